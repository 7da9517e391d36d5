#include "core/mapping/biases/trajectories.h"

#include <algorithm>

namespace driftless {
namespace {

// A vehicle's place is not known between two poses further apart than this.
constexpr absl::Duration kLongestPoseGap = absl::Seconds(2);
constexpr size_t kStretchEntries = 1024;

}  // namespace

void Trajectories::SessionPoses::FinishStretch() {
  if (newest.size() < 2) return;
  const auto stretch = std::make_shared<Stretch>(std::exchange(newest, {newest.back()}));
  finished.emplace_back(stretch->back().time, Paged<Stretch>(stretch));
}

void Trajectories::Add(const Keyframe& keyframe) {
  SessionPoses& poses = trajectories_[keyframe.anchor.session];
  const int index = keyframe.anchor.index;
  for (const LocalPose& pose : keyframe.poses) {
    const bool is_before = keyframe.new_anchor && index > 0 && &pose != &keyframe.poses.back();
    poses.newest.push_back({pose.sequence, pose.time, is_before ? index - 1 : index,
                            pose.local_from_body, pose.height, pose.tilt});
    if (poses.newest.size() == kStretchEntries) poses.FinishStretch();
  }
}

void Trajectories::EndSession(SessionId session) {
  if (trajectories_.contains(session)) trajectories_.at(session).FinishStretch();
}

Trajectories::Hanging Trajectories::Hang(AnchorId before, const Pose2& local_from_body) const {
  AnchorId after{before.session, before.index + 1};
  if (after.index == map_->chains().anchor_count(before.session) || map_->anchor(after).detached) {
    after = before;
  }
  Hanging hanging{before, after, map_->anchor(before).local_from_anchor.inverse() * local_from_body,
                  map_->anchor(after).local_from_anchor.inverse() * local_from_body};
  // A radian counts as a metre, so that a turn on the spot is shared out too.
  const double behind = hanging.before_from_body.vector().norm();
  const double ahead = hanging.after_from_body.vector().norm();
  if (after != before && behind > 0) hanging.fraction = behind / (behind + ahead);
  return hanging;
}

AnchoredPose Trajectories::Nearest(const Hanging& hanging) const {
  const bool is_after = hanging.fraction > 0.5;
  const Motion& motion = map_->anchor(hanging.after).motion;
  const AnchorId anchor = is_after ? hanging.after : hanging.before;
  const Pose2 body =
      Interpolate(map_->Pose(hanging.before) * hanging.before_from_body,
                  map_->Pose(hanging.after) * hanging.after_from_body, hanging.fraction);
  // The share of the drift between two anchors that lies on the way to the nearer one. Past the
  // last anchor, the motion that led to it stands in.
  const double reach = std::max(motion.start_from_end.vector().norm(), 1e-3);
  const double share =
      (is_after ? hanging.after_from_body : hanging.before_from_body).vector().norm() / reach;
  return {anchor, {map_->Pose(anchor).inverse() * body, share * motion.covariance}};
}

absl::StatusOr<std::vector<TrajectoryPose>> Trajectories::Trajectory(
    SessionId session, bool with_covariance,
    const std::function<Eigen::Matrix3d(AnchorId)>& extra) const {
  std::vector<TrajectoryPose> poses;
  if (!trajectories_.contains(session)) return poses;
  Stretch entries;
  const auto append = [&](const Stretch& stretch) {
    entries.insert(entries.end(), stretch.begin() + (entries.empty() ? 0 : 1), stretch.end());
  };
  for (const auto& [end, paged] : trajectories_.at(session).finished) {
    const std::shared_ptr<const Stretch> stretch = paged.Get();
    if (stretch == nullptr)
      return absl::UnavailableError("the stored poses cannot be read just now");
    append(*stretch);
  }
  append(trajectories_.at(session).newest);

  poses.reserve(entries.size());
  std::optional<AnchorId> last_anchor;
  UncertainPose map_from_anchor;
  for (const Entry& entry : entries) {
    AnchoredPose point = Nearest(Hang({session, entry.anchor}, entry.local_from_body));
    if (std::exchange(last_anchor, point.anchor) != point.anchor) {
      map_from_anchor =
          with_covariance ? map_->Marginal(point.anchor) : UncertainPose{map_->Pose(point.anchor)};
      if (with_covariance) map_from_anchor.covariance += extra(point.anchor);
    }
    if (!with_covariance) point.anchor_from_body.covariance.setZero();
    // A lift takes the vehicle to its new level at an anchor, and not half way there.
    const Elevation& elevation = map_->anchor({session, entry.anchor}).elevation;
    poses.push_back({entry.sequence,
                     entry.time,
                     map_from_anchor * point.anchor_from_body,
                     map_->Frame(point.anchor) == map_->map_frame(),
                     {elevation.HeightOf(entry.height), entry.tilt, elevation.level}});
  }
  return poses;
}

std::optional<absl::Time> Trajectories::End(SessionId session) const {
  const auto poses = trajectories_.find(session);
  if (poses == trajectories_.end() || poses->second.newest.empty()) return std::nullopt;
  return poses->second.newest.back().time;
}

std::optional<AnchoredPose> Trajectories::At(SessionId session, absl::Time time) const {
  if (!trajectories_.contains(session)) return std::nullopt;
  const auto& [finished, newest] = trajectories_.at(session);
  auto holder = finished.end();
  while (holder != finished.begin() && std::prev(holder)->first >= time) --holder;
  const std::shared_ptr<const Stretch> old =
      holder == finished.end() ? nullptr : holder->second.Get();
  const Stretch& poses = old ? *old : newest;
  // Stamps may step back a little. The search then ends at one of the places that fit.
  size_t low = 0;
  size_t high = poses.size();
  while (low < high) {
    const size_t middle = (low + high) / 2;
    poses[middle].time < time ? low = middle + 1 : high = middle;
  }
  if (low == poses.size() || (low == 0 && poses[0].time != time)) return std::nullopt;
  const Entry& next = poses[low];
  if (next.time == time) return Nearest(Hang({session, next.anchor}, next.local_from_body));
  const Entry& last = poses[low - 1];
  if (next.time - last.time > kLongestPoseGap) return std::nullopt;
  const double fraction = absl::FDivDuration(time - last.time, next.time - last.time);
  return Nearest(Hang({session, last.anchor},
                      Interpolate(last.local_from_body, next.local_from_body, fraction)));
}

}  // namespace driftless
