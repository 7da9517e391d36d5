// A frozen map is held still, as if it were exact. This remembers how far from exact it was, so
// that a visitor's covariance still includes the map's own error.
#pragma once

#include <vector>

#include "core/geometry/point_index.h"
#include "core/mapping/biases/bias_map.h"

namespace driftless {

class FrozenError {
 public:
  FrozenError() = default;
  // Call just before freezing, with every session of the map.
  FrozenError(BiasMap& map, std::span<const SessionId> sessions);

  // Adds the error of the nearest part of the map, which moves the pose and the landmarks as one.
  void AddTo(Correction& correction) const;

  void Fields(auto& archive) { archive(anchors_, index_); }

 private:
  std::vector<UncertainPose> anchors_;
  PointIndex index_{10};
};

}  // namespace driftless
