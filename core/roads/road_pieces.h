// The roads around a vehicle as straight pieces, whether the layer has them as lines or as areas.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "core/geometry/pose2.h"
#include "core/roads/distance_field.h"

namespace driftless {

struct RoadPiece {
  // Along the middle of the road.
  Eigen::Vector2d from;
  Eigen::Vector2d to;
  double width = 0;
  bool one_way = false;
};

struct RoadsNearby {
  std::vector<RoadPiece> pieces;
  // The vehicle is inside an area that is no road: a car park, a square or a wide junction.
  bool open_ground = false;
  // A line is drawn through points of a road that curves between them. This is the most metres by
  // which a road close by would bow away from its line: a measure of the care taken in drawing
  // them.
  double bow = 0;
};

// The lines within `reach` metres of `pose`, and the middle of each even strip of ground that runs
// roughly its way. There is a bound on their number, and the nearest are kept.
RoadsNearby FindRoads(DistanceField& field, const Pose2& pose, double reach);

}  // namespace driftless
