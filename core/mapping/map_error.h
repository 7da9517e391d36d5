// Published content is held still, as if it were exact. This adds how far from exact it is, so that
// a vehicle's covariance includes the map's own error.
#pragma once

#include <map>
#include <vector>

#include "core/mapping/biases/bias_map.h"
#include "core/revision/revision.h"

namespace driftless {

class MapError {
 public:
  MapError(BiasMap* map, const Revision* base) : map_(map), base_(base) {}

  // Only a session with scans, landmarks or ranges rests on the map's content.
  void Add(const Keyframe& keyframe);
  bool Concerns(SessionId session) const { return last_place_.contains(session); }
  bool Reaches(const Eigen::Vector2d& position) const {
    return base_->ErrorNear(position, kMapReach) >= 0;
  }

  // Adds the error of the nearest part of the map, which moves the pose and the landmarks as one.
  // A vehicle that has left the map keeps that of the place where it left, unless it `has_fixes`.
  void AddTo(Correction& correction, bool has_fixes);
  // The same for an anchor's pose alone.
  Eigen::Matrix3d At(AnchorId anchor) const;

  // The base's errors, and those of the ground that this mapper has added.
  std::vector<UncertainPose> Publish() const;

  void Fields(auto& archive) { archive(last_place_); }

 private:
  BiasMap* map_;
  const Revision* base_;
  // Of the base's errors, or -1.
  std::map<SessionId, int> last_place_;
};

}  // namespace driftless
