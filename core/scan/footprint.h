// The outline of a vehicle and its load, inside which a lidar sees only them.
#pragma once

#include <Eigen/Core>
#include <span>

#include "core/scan/sweep.h"

namespace driftless {

// `corners` are in the body's frame, in order around the outline. It need not be convex.
void RemoveInside(std::span<const Eigen::Vector2d> corners, Sweep& sweep);

}  // namespace driftless
