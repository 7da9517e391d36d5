#include "client/cli/replay_output.h"

#include <algorithm>
#include <filesystem>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/formats/messages.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// Past this many kinds for one vehicle, refusals are told apart by their field alone.
constexpr size_t kMaxRefusalKinds = 32;

}  // namespace

absl::Status ReplayOutput::Open(const std::string& folder, std::span<Recording* const> recordings) {
  for (const Recording* recording : recordings) {
    const v1::OpenSession& header = recording->header();
    const std::string stem = std::filesystem::path(folder) / header.vehicle();
    DRIFTLESS_ASSIGN_OR_RETURN(LiveCsvWriter live, LiveCsvWriter::Create(stem + ".live.csv"));
    DRIFTLESS_ASSIGN_OR_RETURN(TumWriter final, TumWriter::Create(stem + ".tum"));
    vehicles_.push_back({header.vehicle(), std::move(live), std::move(final)});
    if (header.has_station()) {
      picture_.stations.push_back({header.vehicle(), PoseOf(header.station().mean())});
    } else {
      vehicles_.back().drawn = picture_.vehicles.size();
      picture_.vehicles.push_back({header.vehicle()});
    }
  }
  return absl::OkStatus();
}

absl::Status ReplayOutput::Close() {
  progress_.Wipe();
  absl::Status status;
  for (Vehicle& vehicle : vehicles_) {
    status.Update(vehicle.live.Close());
    status.Update(vehicle.final.Close());
  }
  return status;
}

void ReplayOutput::OnEstimate(int vehicle, const v1::Estimate& estimate, bool is_row) {
  Vehicle& output = vehicles_[vehicle];
  output.answered = true;
  if (!is_row) return;
  output.live.Add(estimate);
  ++output.rows_by_state[estimate.state()];
  output.scan_fit_sum += estimate.scan_fit();
  output.scan_fit_count += estimate.has_scan_fit() ? 1 : 0;
  v1::SinceConfirmed& longest = output.longest_unconfirmed;
  longest.set_seconds(std::max(longest.seconds(), estimate.since_confirmed().seconds()));
  longest.set_distance(std::max(longest.distance(), estimate.since_confirmed().distance()));
  for (const v1::Finding& finding : estimate.findings()) output.findings[finding.kind()] = finding;
  if (!output.drawn) return;

  MapPicture::Vehicle& drawn = picture_.vehicles[*output.drawn];
  const Pose2 map_from_body = PoseOf(estimate.map_from_body());
  const Pose2 odom_from_body = PoseOf(estimate.map_from_odom()).inverse() * map_from_body;
  if (!output.first_odom_from_body) output.first_odom_from_body = odom_from_body;
  drawn.uncorrected.push_back(odom_from_body.position());

  if (std::exchange(output.frame_epoch, estimate.frame_epoch()) != estimate.frame_epoch()) {
    drawn.ellipses.clear();
  }
  if (estimate.state() != v1::TRACKING_STATE_TRACKING) return;
  drawn.ellipses.push_back(
      {map_from_body.position(), MatrixOf(estimate.covariance()).topLeftCorner<2, 2>()});
}

void ReplayOutput::OnRefusal(int vehicle, const v1::Refusal& refusal) {
  std::map<std::string, Refusals>& kinds = vehicles_[vehicle].refusals;
  std::string kind = refusal.field() + (kinds.size() < kMaxRefusalKinds ? refusal.reason() : "");
  std::erase_if(kind, [](char c) { return !absl::ascii_isalpha(c); });
  Refusals& refusals = kinds[kind];
  if (refusals.count++ == 0) refusals.first = refusal;
}

void ReplayOutput::OnFinalPose(int vehicle, const v1::TrajectoryPose& pose) {
  Vehicle& output = vehicles_[vehicle];
  output.final.Add(pose);
  if (!output.drawn || !output.first_odom_from_body) return;

  MapPicture::Vehicle& drawn = picture_.vehicles[*output.drawn];
  const Pose2 map_from_body = PoseOf(pose.map_from_body());
  if (drawn.corrected.empty()) {
    const Pose2 map_from_odom = map_from_body * output.first_odom_from_body->inverse();
    for (Eigen::Vector2d& point : drawn.uncorrected) point = map_from_odom * point;
  }
  drawn.corrected.push_back(map_from_body.position());
}

absl::Status ReplayOutput::CheckUsed() const {
  for (const Vehicle& vehicle : vehicles_) {
    if (vehicle.answered || vehicle.refusals.empty()) continue;
    const v1::Refusal& refusal = vehicle.refusals.begin()->second.first;
    return absl::InvalidArgumentError(absl::StrCat(vehicle.name,
                                                   ": every measurement was refused, as for ",
                                                   refusal.field(), ": ", refusal.reason()));
  }
  if (std::ranges::any_of(vehicles_, &Vehicle::answered)) return absl::OkStatus();
  return absl::InvalidArgumentError("the recordings hold no measurement that can be used");
}

void ReplayOutput::PrintStates() const {
  for (const Vehicle& vehicle : vehicles_) {
    int64_t rows = 0;
    for (const auto& [state, count] : vehicle.rows_by_state) rows += count;
    std::vector<std::string> parts;
    parts.reserve(vehicle.rows_by_state.size() + vehicle.findings.size() + 2);
    for (const auto& [state, count] : vehicle.rows_by_state)
      parts.push_back(absl::StrFormat("%.1f%% %s", 100.0 * count / rows, StateWord(state)));
    for (const auto& [kind, finding] : vehicle.findings) parts.push_back(FindingWords(finding));
    if (vehicle.scan_fit_count > 0)
      parts.push_back(
          absl::StrFormat("mean scan fit %.2f", vehicle.scan_fit_sum / vehicle.scan_fit_count));
    if (vehicle.longest_unconfirmed.seconds() > 0)
      parts.push_back("unconfirmed for at most " + SinceWords(vehicle.longest_unconfirmed));
    if (rows > 0) absl::PrintF("%s: %s\n", vehicle.name, absl::StrJoin(parts, ", "));
  }
}

void ReplayOutput::PrintRefusals() const {
  for (const Vehicle& vehicle : vehicles_) {
    for (const auto& [kind, refusals] : vehicle.refusals) {
      absl::PrintF("%s: %d refused, first at measurement %d: %s: %s\n", vehicle.name,
                   refusals.count, refusals.first.sequence(), refusals.first.field(),
                   refusals.first.reason());
    }
  }
}

}  // namespace driftless
