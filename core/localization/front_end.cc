#include "core/localization/front_end.h"

#include <algorithm>

#include "core/geometry/status.h"

namespace driftless {
namespace {

// A vehicle's path is straight enough between poses that are this far apart.
constexpr absl::Duration kReportInterval = absl::Milliseconds(90);

}  // namespace

bool FrontEnd::Follow(std::shared_ptr<const Revision> revision, const MapOptions& options) {
  const bool is_as_wanted = revision ? revision.get() == this->revision() : !session_.localizing();
  if (is_as_wanted || session_.repeating()) return false;
  session_.Flush();
  Route();
  if (localizer_) CloseWindow();
  localizer_ =
      revision ? std::make_unique<Localizer>(info_, options, std::move(revision)) : nullptr;
  session_.Restart(/*localizing=*/localizer_ != nullptr);
  Route();
  return true;
}

absl::StatusOr<Estimate> FrontEnd::Process(const Measurement& measurement) {
  DRIFTLESS_ASSIGN_OR_RETURN(Estimate estimate, session_.Process(measurement));
  if (Route()) {
    const std::optional<double> innovation = estimate.innovation;
    estimate = session_.Latest();
    estimate.innovation = innovation;
  }
  if (localizer_ == nullptr) return estimate;
  Report(measurement, estimate);
  if (localizer_->window_is_full()) CloseWindow();
  return estimate;
}

void FrontEnd::Report(const Measurement& measurement, const Estimate& estimate) {
  const bool gives_pose = measurement.odometry || measurement.scan;
  const bool tracking = estimate.state == TrackingState::kTracking;
  if (gives_pose)
    replied_.push_back({measurement.sequence, measurement.time, estimate.map_from_body, tracking,
                        estimate.vertical});

  Traffic news{.sightings = measurement.sightings};
  for (Sighting& sighting : news.sightings) sighting.time = measurement.time;
  if (gives_pose && absl::AbsDuration(measurement.time - last_reported_) >= kReportInterval) {
    last_reported_ = measurement.time;
    news.poses.push_back({measurement.time, estimate.map_from_body, tracking});
  }
  output_.traffic.Append(news);
}

void FrontEnd::Finish() {
  session_.Finish();
  Route();
  if (localizer_) CloseWindow();
}

void FrontEnd::Apply(const Correction& correction) {
  if (!session_.localizing()) session_.Apply(correction);
}

void FrontEnd::Flush() {
  if (session_.localizing()) return;
  session_.Flush();
  Route();
}

void FrontEnd::Add(const SightedFix& sighted) {
  if (localizer_) localizer_->Add(sighted);
}

bool FrontEnd::Route() {
  std::vector<Keyframe> keyframes = session_.TakeKeyframes();
  const std::vector<SideInput> side_inputs = session_.TakeSideInputs();
  if (!session_.localizing()) {
    std::ranges::move(keyframes, std::back_inserter(output_.keyframes));
    std::ranges::copy(side_inputs, std::back_inserter(output_.side_inputs));
    return false;
  }
  // Without a localizer it has just been read from a checkpoint, which holds these poses already.
  if (keyframes.empty() || localizer_ == nullptr) return false;
  const std::optional<Correction> correction = localizer_->Localize(keyframes);
  if (correction) session_.Apply(*correction);
  session_.TakeSideInputs();
  if (correction) LookForChanges(keyframes.back(), *correction);
  return correction.has_value();
}

void FrontEnd::LookForChanges(const Keyframe& keyframe, const Correction& correction) {
  if (!keyframe.scan || !keyframe.new_anchor || !correction.in_map_frame || correction.lost) return;
  const Pose2 map_from_anchor = Pose2::FromVector(correction.mean.head<3>());
  if (auto report = change_detector_.Compare(*revision(), *keyframe.scan, map_from_anchor,
                                             correction.elevation.level))
    output_.reports.push_back(*std::move(report));
}

void FrontEnd::CloseWindow() {
  TrajectoryPiece piece = localizer_->CloseWindow();
  if (piece.poses.empty()) return;
  std::erase_if(replied_, [&](const TrajectoryPose& pose) {
    return pose.sequence <= piece.poses.back().sequence;
  });
  output_.trajectory.push_back(std::move(piece));
}

FrontEnd::Output FrontEnd::TakeOutput() {
  Route();
  return std::exchange(output_, {});
}

TrajectoryPiece FrontEnd::RecentPoses(bool smoothed) {
  if (localizer_ == nullptr) return {};
  TrajectoryPiece piece = smoothed ? localizer_->Poses() : TrajectoryPiece{};
  piece.datum = revision()->content().datum.value_or(Datum{});
  const int64_t last = piece.poses.empty() ? 0 : piece.poses.back().sequence;
  std::ranges::copy_if(replied_, std::back_inserter(piece.poses),
                       [&](const TrajectoryPose& pose) { return pose.sequence > last; });
  return piece;
}

}  // namespace driftless
