// What the readers of maps do to a grid. Its cells are those of an OccupancyLayer.
#pragma once

#include <Eigen/Geometry>

#include "core/import/occupancy_layer.h"

namespace driftless {

// ResourceExhausted past the bounds on an import.
absl::Status CheckGridSize(double width, double height);

// A layer of unknown cells whose grid holds `box`, which is in the map's frame, with a margin.
absl::StatusOr<OccupancyLayer> BlankLayer(const Eigen::AlignedBox2d& box, double cell_size);

// The index of the cell that holds `point`, for a layer from BlankLayer and a point of its box.
size_t CellAt(const OccupancyLayer& layer, const Eigen::Vector2d& point);

// Joins cells that are finer than any lidar needs. A wall wins, so none is lost.
void CoarsenIfFine(OccupancyGrid& grid);

// For a plan, which shows walls and says nothing of the space between. Free cells outside the
// walls' convex hull become unknown, and closed spaces too narrow for a vehicle, such as that
// between the two faces of a wall, become solid.
void KeepFloorOnly(OccupancyGrid& grid);

}  // namespace driftless
