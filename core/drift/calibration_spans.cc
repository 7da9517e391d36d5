#include "core/drift/calibration_spans.h"

#include <algorithm>
#include <optional>

#include "core/geometry/rigid_fit.h"

namespace driftless {
namespace {

// A little under the usual interval between keyframes.
constexpr double kShortestSpanSeconds = 0.35;
// Odometry is not interpolated across a longer silence.
constexpr absl::Duration kLongestOdometryGap = absl::Milliseconds(1500);
// A rough yaw comes from the path ahead: enough to rise above noise, too little to drift.
constexpr double kRoughYawMetres = 10;
constexpr double kRoughYawTurn = 2;
constexpr size_t kRoughYawSpans = 400;
// A filter needs this many spans in a row to find the yaw from positions.
constexpr int kThinnedStretch = 24;

using UnitModels = std::array<DriftModel, kRandomWalkTerms.size()>;

UnitModels MakeUnitModels(const DriftModel& model) {
  UnitModels units;
  for (size_t i = 0; i < units.size(); ++i) {
    units[i].*kRandomWalkTerms[i] = 1;
    for (int k = 0; k < kSystematicCount; ++k) {
      units[i].systematic[k] = {.mean = model.systematic[k].mean, .sigma = 1};
    }
  }
  return units;
}

TruthKnot KnotAt(const CalibrationDrive& drive, size_t index) {
  const CalibrationPose& before = drive.truth[index == 0 ? 0 : index - 1];
  const CalibrationPose& after = drive.truth[std::min(index + 1, drive.truth.size() - 1)];
  TruthKnot knot{drive.truth[index].pose, drive.truth_has_yaw};
  if (after.time > before.time) {
    knot.velocity =
        Difference(after.pose, before.pose) / absl::ToDoubleSeconds(after.time - before.time);
  }
  return knot;
}

void GuessYaws(std::span<CalibrationSpan> spans) {
  for (size_t first = 0; first < spans.size(); ++first) {
    std::vector<Eigen::Vector2d> own = {Eigen::Vector2d::Zero()};
    std::vector<Eigen::Vector2d> truth = {spans[first].start.pose.position()};
    Pose2 reached;
    double turn = 0;
    for (size_t i = first; i < std::min(spans.size(), first + kRoughYawSpans); ++i) {
      if (i > first && spans[i].link != SpanLink::kJoined) break;
      if (turn > kRoughYawTurn || reached.position().norm() > kRoughYawMetres) break;
      reached = reached * spans[i].motion().start_from_end;
      turn += std::abs(spans[i].motion().start_from_end.yaw);
      own.push_back(reached.position());
      truth.push_back(spans[i].end.pose.position());
    }
    spans[first].start.pose.yaw = FitRigid(own, truth).yaw;
  }
}

void CutDrive(const CalibrationDrive& drive, const UnitModels& units, SpanChain& spans) {
  const auto& odometry = drive.odometry;
  SpanLink link = SpanLink::kNewDrive;
  std::optional<CalibrationSpan> open;
  Pose2 reached;
  const auto move_to = [&](const Pose2& pose) {
    const Pose2 step = std::exchange(reached, pose).inverse() * pose;
    for (size_t i = 0; open && i < units.size(); ++i) {
      open->terms[i].Append(Motion::FromStep(step, units[i]));
    }
  };
  const auto interrupt = [&] {
    open.reset();
    if (link == SpanLink::kJoined) link = SpanLink::kAfterGap;
  };

  size_t next = 0;
  for (size_t t = 0; t < drive.truth.size(); ++t) {
    const absl::Time time = drive.truth[t].time;
    const double path_before = open ? open->motion().distance + open->motion().turn : 0;
    for (; next < odometry.size() && odometry[next].time <= time; ++next) {
      if (odometry[next].after_break) interrupt();
      move_to(odometry[next].pose);
    }
    if (next == 0) continue;
    if (const CalibrationPose& last = odometry[next - 1]; last.time < time) {
      if (next == odometry.size() || odometry[next].after_break ||
          odometry[next].time - last.time > kLongestOdometryGap) {
        continue;
      }
      move_to(Interpolate(last.pose, odometry[next].pose,
                          absl::FDivDuration(time - last.time, odometry[next].time - last.time)));
    }
    if (drive.truth[t].after_break) interrupt();
    if (open) {
      constexpr double kAtRest = 1e-6;
      if (open->motion().distance + open->motion().turn < path_before + kAtRest) continue;
      open->seconds += absl::ToDoubleSeconds(time - drive.truth[t - 1].time);
      if (open->seconds < kShortestSpanSeconds) continue;
      open->end = KnotAt(drive, t);
      spans.push_back(*open);
      link = SpanLink::kJoined;
    }
    open = CalibrationSpan{.link = link, .start = KnotAt(drive, t)};
  }
}

}  // namespace

void CalibrationSpan::Append(const CalibrationSpan& next) {
  end = next.end;
  seconds += next.seconds;
  for (size_t i = 0; i < terms.size(); ++i) terms[i].Append(next.terms[i]);
}

Eigen::Matrix3d CalibrationSpan::Covariance(const DriftModel& model) const {
  Eigen::Matrix3d sum = Eigen::Matrix3d::Zero();
  for (size_t i = 0; i < terms.size(); ++i) {
    const double sigma = model.*kRandomWalkTerms[i];
    sum += sigma * sigma * terms[i].covariance;
  }
  return sum;
}

SpanChain CutSpans(const std::vector<CalibrationDrive>& drives, const DriftModel& model) {
  const UnitModels units = MakeUnitModels(model);
  SpanChain spans;
  for (const CalibrationDrive& drive : drives) {
    const size_t first = spans.size();
    CutDrive(drive, units, spans);
    if (!drive.truth_has_yaw) GuessYaws(std::span(spans).subspan(first));
  }
  return spans;
}

SpanChain JoinSpans(const SpanChain& spans, int count) {
  SpanChain joined;
  SpanLink link = SpanLink::kJoined;
  for (size_t i = 0; i < spans.size();) {
    CalibrationSpan span = spans[i++];
    int parts = 1;
    for (; parts < count && i < spans.size() && spans[i].link == SpanLink::kJoined; ++parts) {
      span.Append(spans[i++]);
    }
    link = std::max(link, span.link);
    if (2 * parts < count) continue;
    span.link = std::exchange(link, SpanLink::kJoined);
    joined.push_back(span);
  }
  return joined;
}

SpanChain ThinSpans(const SpanChain& spans, int count) {
  const int period = kThinnedStretch * std::max<int>(std::ssize(spans), count) / count;
  SpanChain kept;
  SpanLink link = SpanLink::kJoined;
  for (int i = 0; i < std::ssize(spans); ++i) {
    link = std::max(link, spans[i].link);
    if (i % period < kThinnedStretch) {
      kept.push_back(spans[i]);
      kept.back().link = std::exchange(link, SpanLink::kJoined);
    } else {
      link = std::max(link, SpanLink::kAfterGap);
    }
  }
  return kept;
}

}  // namespace driftless
