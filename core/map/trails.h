// Every pose of every session, as it came. A pose hangs between two anchors, and follows them.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "core/map/bias_map.h"
#include "core/map/map.h"

namespace driftless {

// A vehicle at some time, in the frame of the anchor nearest to it.
struct TrailPoint {
  AnchorId anchor;
  UncertainPose anchor_from_body;
};

class Trails {
 public:
  explicit Trails(BiasMap* map) : map_(map) {}

  void Add(const Keyframe& keyframe);

  // `extra` gives what is added to the covariance of each anchor.
  std::vector<TrajectoryPose> Trajectory(
      SessionId session, bool with_covariance,
      const std::function<Eigen::Matrix3d(AnchorId)>& extra) const;

  // The time of the session's newest pose.
  std::optional<absl::Time> End(SessionId session) const;

  // Between the poses on either side of `time`. Empty if the trail does not span it closely.
  std::optional<TrailPoint> At(SessionId session, absl::Time time) const;

 private:
  struct Entry {
    int64_t sequence = 0;
    absl::Time time;
    // The anchor at or before this pose.
    int anchor = 0;
    Pose2 local_from_body;
  };

  // A pose by the anchor before it and by the one after, and how far it lies towards the latter.
  struct Hanging {
    AnchorId before;
    AnchorId after;
    Pose2 before_from_body;
    Pose2 after_from_body;
    double fraction = 0;
  };

  Hanging Hang(AnchorId before, const Pose2& local_from_body) const;
  TrailPoint Nearest(const Hanging& hanging) const;

  BiasMap* map_;
  std::map<SessionId, std::vector<Entry>> trails_;
};

}  // namespace driftless
