#include "client/report/score_sheet.h"

#include <algorithm>
#include <limits>
#include <nlohmann/json.hpp>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/formats/text.h"

namespace driftless {
namespace {

constexpr double kNotApplicable = std::numeric_limits<double>::quiet_NaN();
constexpr double kToDegrees = 180 / kPi;

VehicleEvaluation Pooled(const std::vector<VehicleEvaluation>& vehicles) {
  VehicleEvaluation all{.name = "all"};
  for (const VehicleEvaluation& vehicle : vehicles) {
    all.replies_left_out += vehicle.replies_left_out;
    all.truth_count += vehicle.truth_count;
    for (const auto part :
         {&VehicleEvaluation::final, &VehicleEvaluation::live, &VehicleEvaluation::odometry}) {
      (all.*part).insert((all.*part).end(), (vehicle.*part).begin(), (vehicle.*part).end());
    }
  }
  return all;
}

}  // namespace

void ScoreSheet::AddEvaluation(const Evaluation& evaluation, double truth_sigma) {
  for (const VehicleEvaluation& vehicle : evaluation.vehicles)
    AddColumn(vehicle, truth_sigma, false);
  last_is_pooled_ = evaluation.vehicles.size() > 1;
  if (last_is_pooled_) AddColumn(Pooled(evaluation.vehicles), truth_sigma, true);
  without_truth_ = evaluation.without_truth;
}

void ScoreSheet::AddColumn(const VehicleEvaluation& vehicle, double truth_sigma, bool pooled) {
  columns_.push_back(vehicle.name);
  const Consistency live = ScoreConsistency(vehicle.live, truth_sigma);
  const auto share_of_truth = [&](size_t count) {
    return static_cast<double>(count) / vehicle.truth_count;
  };
  const auto closing = [&](const std::vector<TruthMatch>& matches) {
    return pooled ? kNotApplicable : ClosingDistance(matches);
  };
  const auto per_metre = [&](double length) {
    return ErrorPerMetre(
        pooled || !vehicle.truth_has_yaw ? std::span<const TruthMatch>() : vehicle.final, length);
  };
  Set("uncorrected", "uncorrected RMSE (m)", 3, PositionRmse(vehicle.odometry));
  Set("live", "live RMSE (m)", 3, live.rmse);
  Set("final", "final RMSE (m)", 3, PositionRmse(vehicle.final));
  Set("ate", "ATE (m)", 3, AbsoluteTrajectoryError(vehicle.final));
  Set("uncorrected_closing", "uncorrected closing (m)", 3, closing(vehicle.odometry));
  Set("closing", "closing distance (m)", 3, closing(vehicle.final));
  const RelativeError near = per_metre(10);
  const RelativeError far = per_metre(100);
  Set("shift_over_10m", "shift over 10 m (%)", 2, 100 * near.shift);
  Set("shift_over_100m", "shift over 100 m (%)", 2, 100 * far.shift);
  Set("turn_over_10m", "turn over 10 m (deg/m)", 4, kToDegrees * near.turn);
  Set("turn_over_100m", "turn over 100 m (deg/m)", 4, kToDegrees * far.turn);
  Set("matched", "share of truth matched", 3, share_of_truth(vehicle.final.size()));
  Set("tracked", "share tracked", 3,
      vehicle.live.empty() ? kNotApplicable : share_of_truth(live.count));
  Set("left_out", "replies in another frame", 0,
      vehicle.live.empty() && vehicle.replies_left_out == 0 ? kNotApplicable
                                                            : vehicle.replies_left_out);
  Set("coverage", "coverage of 95% ellipse", 3, live.coverage);
  Set("nees", "mean NEES (ideal 2)", 2, live.mean_nees);
  Set("consistency_index", "mean consistency index", 2, live.mean_index);
  Set("worst_consistency_index", "worst consistency index", 2, live.worst_index);
  Set("misled", "time misled (s)", 1,
      pooled || vehicle.live.empty()
          ? kNotApplicable
          : SecondsMisled(vehicle.live, vehicle.truth_has_yaw, truth_sigma));
  Set("spread", "spread (ideal 1)", 2, live.spread);
}

void ScoreSheet::AddRelations(const std::string& vehicle, const RelativeError& error,
                              size_t relation_count) {
  if (columns_.empty()) columns_.push_back(vehicle);
  Set("shift", "relations: shift (m)", 4, error.shift);
  Set("turn", "relations: turn (deg)", 3, kToDegrees * error.turn);
  Set("relations_matched", "share of relations matched", 3,
      static_cast<double>(error.count) / relation_count);
}

void ScoreSheet::Set(const char* key, const char* label, int decimals, double value) {
  auto score = std::ranges::find_if(
      scores_, [&](const Score& known) { return absl::string_view(known.key) == key; });
  if (score == scores_.end()) score = scores_.insert(score, {key, label, decimals});
  score->values.resize(columns_.size(), kNotApplicable);
  score->values.back() = value;
}

std::string ScoreSheet::Text() const {
  constexpr int kLabelWidth = 26;
  constexpr size_t kColumnsAcross = 6;
  const auto width = [&](size_t column) {
    return std::max<int>(9, Printable(columns_[column]).size());
  };
  std::string text;
  for (size_t first = 0; first < columns_.size(); first += kColumnsAcross) {
    const size_t end = std::min(columns_.size(), first + kColumnsAcross);
    absl::StrAppendFormat(&text, "%s%*s", first == 0 ? "" : "\n", kLabelWidth, "");
    for (size_t i = first; i < end; ++i)
      absl::StrAppendFormat(&text, "  %*s", width(i), Printable(columns_[i]));
    text += '\n';
    for (const Score& score : scores_) {
      if (std::ranges::all_of(score.values, [](double value) { return std::isnan(value); }))
        continue;
      absl::StrAppendFormat(&text, "%-*s", kLabelWidth, score.label);
      for (size_t i = first; i < end; ++i) {
        const double value = score.values[i];
        absl::StrAppendFormat(
            &text, "  %*s", width(i),
            std::isnan(value) ? "-" : absl::StrFormat("%.*f", score.decimals, value));
      }
      text += '\n';
    }
  }
  if (!without_truth_.empty())
    text += "no truth for: " + Printable(absl::StrJoin(without_truth_, ", ")) + "\n";
  return text;
}

std::string ScoreSheet::Json() const {
  nlohmann::ordered_json json;
  for (size_t i = 0; i < columns_.size(); ++i) {
    nlohmann::ordered_json column = nlohmann::ordered_json::object();
    for (const Score& score : scores_) {
      if (std::isfinite(score.values[i])) column[score.key] = score.values[i];
    }
    const bool last = i + 1 == columns_.size();
    if (!(last && last_is_pooled_)) json["vehicles"][columns_[i]] = column;
    if (last) json["all"] = column;
  }
  return json.dump(2, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + "\n";
}

}  // namespace driftless
