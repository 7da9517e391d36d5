// A spatial index of things that follow anchors. When the solution moves, it drops only what may
// have moved, for its owner to add again. Most moves are of the newest anchors, so that is little.
#pragma once

#include <algorithm>
#include <vector>

#include "core/geometry/point_index.h"
#include "core/mapping/biases/bias_map.h"

namespace driftless {

class SolutionIndex {
 public:
  explicit SolutionIndex(double cell_size) : points_(cell_size) {}

  // Returns how many things are left. They are those that were added first.
  size_t DropMoved(const BiasMap& map) {
    const Solver& solver = map.solver();
    if (const auto moved = solver.OldestMovedSince(std::exchange(generation_, solver.generation())))
      Truncate(std::ranges::lower_bound(newest_pose_, *moved) - newest_pose_.begin());
    return newest_pose_.size();
  }

  void Add(int id, const Eigen::Vector2d& point, const Anchor& follows) {
    points_.Add(id, point);
    newest_pose_.push_back(newest_pose_.empty() ? follows.pose
                                                : std::max(newest_pose_.back(), follows.pose));
  }

  void Truncate(size_t size) {
    points_.Truncate(size);
    newest_pose_.resize(size);
  }

  const PointIndex& points() const { return points_; }

  void Fields(auto& archive) { archive(points_, newest_pose_, generation_); }

 private:
  PointIndex points_;
  // That each thing, or any before it, follows.
  std::vector<VariableId> newest_pose_;
  int64_t generation_ = 0;
};

}  // namespace driftless
