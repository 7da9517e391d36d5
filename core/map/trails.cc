#include "core/map/trails.h"

#include <algorithm>

namespace driftless {
namespace {

// A vehicle's place is not known between two poses further apart than this.
constexpr absl::Duration kLongestTrailGap = absl::Seconds(2);
constexpr size_t kStretchEntries = 1024;

}  // namespace

void Trails::Trail::FinishStretch() {
  if (newest.size() < 2) return;
  const auto stretch = std::make_shared<Stretch>(std::exchange(newest, {newest.back()}));
  finished.emplace_back(stretch->back().time, Shelved<Stretch>(stretch));
}

void Trails::Add(const Keyframe& keyframe) {
  Trail& trail = trails_[keyframe.anchor.session];
  const int index = keyframe.anchor.index;
  for (const TrailPose& pose : keyframe.trail) {
    const bool is_before = keyframe.new_anchor && index > 0 && &pose != &keyframe.trail.back();
    trail.newest.push_back(
        {pose.sequence, pose.time, is_before ? index - 1 : index, pose.local_from_body});
    if (trail.newest.size() == kStretchEntries) trail.FinishStretch();
  }
}

void Trails::EndSession(SessionId session) {
  if (trails_.contains(session)) trails_.at(session).FinishStretch();
}

Trails::Hanging Trails::Hang(AnchorId before, const Pose2& local_from_body) const {
  AnchorId after{before.session, before.index + 1};
  if (after.index == map_->anchor_count(before.session) || map_->anchor(after).detached) {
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

TrailPoint Trails::Nearest(const Hanging& hanging) const {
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

absl::StatusOr<std::vector<TrajectoryPose>> Trails::Trajectory(
    SessionId session, bool with_covariance,
    const std::function<Eigen::Matrix3d(AnchorId)>& extra) const {
  std::vector<TrajectoryPose> poses;
  if (!trails_.contains(session)) return poses;
  Stretch entries;
  const auto append = [&](const Stretch& stretch) {
    entries.insert(entries.end(), stretch.begin() + (entries.empty() ? 0 : 1), stretch.end());
  };
  for (const auto& [end, shelved] : trails_.at(session).finished) {
    const std::shared_ptr<const Stretch> stretch = shelved.Get();
    if (stretch == nullptr)
      return absl::UnavailableError("the stored poses cannot be read just now");
    append(*stretch);
  }
  append(trails_.at(session).newest);

  poses.reserve(entries.size());
  std::optional<AnchorId> last_anchor;
  UncertainPose map_from_anchor;
  for (const Entry& entry : entries) {
    TrailPoint point = Nearest(Hang({session, entry.anchor}, entry.local_from_body));
    if (std::exchange(last_anchor, point.anchor) != point.anchor) {
      map_from_anchor =
          with_covariance ? map_->Marginal(point.anchor) : UncertainPose{map_->Pose(point.anchor)};
      if (with_covariance) map_from_anchor.covariance += extra(point.anchor);
    }
    if (!with_covariance) point.anchor_from_body.covariance.setZero();
    poses.push_back({entry.sequence, entry.time, map_from_anchor * point.anchor_from_body,
                     map_->Frame(point.anchor) == map_->map_frame()});
  }
  return poses;
}

std::optional<absl::Time> Trails::End(SessionId session) const {
  const auto trail = trails_.find(session);
  if (trail == trails_.end() || trail->second.newest.empty()) return std::nullopt;
  return trail->second.newest.back().time;
}

std::optional<TrailPoint> Trails::At(SessionId session, absl::Time time) const {
  if (!trails_.contains(session)) return std::nullopt;
  const auto& [finished, newest] = trails_.at(session);
  auto holder = finished.end();
  while (holder != finished.begin() && std::prev(holder)->first >= time) --holder;
  const std::shared_ptr<const Stretch> old =
      holder == finished.end() ? nullptr : holder->second.Get();
  const Stretch& trail = old ? *old : newest;
  // Stamps may step back a little. The search then ends at one of the places that fit.
  size_t low = 0;
  size_t high = trail.size();
  while (low < high) {
    const size_t middle = (low + high) / 2;
    trail[middle].time < time ? low = middle + 1 : high = middle;
  }
  if (low == trail.size() || (low == 0 && trail[0].time != time)) return std::nullopt;
  const Entry& next = trail[low];
  if (next.time == time) return Nearest(Hang({session, next.anchor}, next.local_from_body));
  const Entry& last = trail[low - 1];
  if (next.time - last.time > kLongestTrailGap) return std::nullopt;
  const double fraction = absl::FDivDuration(time - last.time, next.time - last.time);
  return Nearest(Hang({session, last.anchor},
                      Interpolate(last.local_from_body, next.local_from_body, fraction)));
}

}  // namespace driftless
