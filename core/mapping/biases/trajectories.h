// Every pose of every session, as it came. A pose hangs between two anchors, and follows them.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/archive/blob_store.h"
#include "core/mapping/biases/bias_map.h"
#include "core/seam/trajectory_pose.h"

namespace driftless {

// A vehicle at some time, in the frame of the anchor nearest to it.
struct AnchoredPose {
  AnchorId anchor;
  UncertainPose anchor_from_body;

  void Fields(auto& archive) { archive(anchor, anchor_from_body); }
};

class Trajectories {
 public:
  explicit Trajectories(BiasMap* map) : map_(map) {}

  void Add(const Keyframe& keyframe);
  void EndSession(SessionId session);

  // `extra` gives what is added to the covariance of each anchor. Unavailable if the blob store
  // fails.
  absl::StatusOr<std::vector<TrajectoryPose>> Trajectory(
      SessionId session, bool with_covariance,
      const std::function<Eigen::Matrix3d(AnchorId)>& extra) const;

  // The time of the session's newest pose.
  std::optional<absl::Time> End(SessionId session) const;

  // Between the poses on either side of `time`. Empty if the trajectory does not span it closely.
  std::optional<AnchoredPose> At(SessionId session, absl::Time time) const;

  void Fields(auto& archive) { archive(trajectories_); }

 private:
  struct Entry {
    int64_t sequence = 0;
    absl::Time time;
    // The anchor at or before this pose.
    int anchor = 0;
    Pose2 local_from_body;
    std::optional<Height> height;
    std::optional<Tilt> tilt;

    void Fields(auto& archive) { archive(sequence, time, anchor, local_from_body, height, tilt); }
  };

  // Each stretch but a trajectory's first begins with the last entry of the one before it.
  using Stretch = std::vector<Entry>;

  struct SessionPoses {
    // With the time of each one's last entry.
    std::vector<std::pair<absl::Time, Paged<Stretch>>> finished;
    Stretch newest;

    void FinishStretch();
    void Fields(auto& archive) { archive(finished, newest); }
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
  AnchoredPose Nearest(const Hanging& hanging) const;

  BiasMap* map_;
  std::map<SessionId, SessionPoses> trajectories_;
};

}  // namespace driftless
