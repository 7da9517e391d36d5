// The rigid motion that best carries one set of points onto another.
#pragma once

#include <Eigen/Core>
#include <span>

#include "core/geometry/pose2.h"

namespace driftless {

// Minimises the sum of |to[i] - to_from_from * from[i]|^2. The sets have equal sizes, of at least
// one. The rotation is zero where the points leave it undetermined.
Pose2 FitRigid(std::span<const Eigen::Vector2d> from, std::span<const Eigen::Vector2d> to);

}  // namespace driftless
