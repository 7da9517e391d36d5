// How a path relates to a mapped road. The hypotheses and the bias map share this one model:
//
//   metres left of the mapped centreline = map error + side * lane + offset + noise
//
// The map error belongs to the place, and is the same for every vehicle: a shift of the whole
// layer, plus a part for each cell. `side` is the vehicle's habit, near -1 if it keeps right. The
// offset is the rest, and persists along a road.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>
#include <utility>

namespace driftless {

// Sigmas, in metres on each axis, as OpenStreetMap shows them on the KITTI drives.
inline constexpr double kLayerShiftSigma = 0.5;
inline constexpr double kCellErrorSigma = 0.5;
inline constexpr double kSideSigma = 0.5;

using RoadCell = std::pair<int64_t, int64_t>;

inline RoadCell RoadCellOf(const Eigen::Vector2d& point) {
  constexpr double kCellMetres = 150;
  const Eigen::Array2d cell = (point / kCellMetres).array().floor();
  return {std::llround(cell.x()), std::llround(cell.y())};
}

// The claim that a pose is on one road.
struct RoadMatch {
  // Whether both claims are of one road.
  bool Agrees(const RoadMatch& other) const {
    constexpr double kSameRoadMetres = 2;
    constexpr double kSameRoadCosine = 0.9;
    return std::abs(left.dot(other.centre - centre)) < kSameRoadMetres &&
           left.dot(other.left) > kSameRoadCosine;
  }

  // On the mapped centreline, beside the pose.
  Eigen::Vector2d centre;
  // Across the road, to the vehicle's left. A unit vector.
  Eigen::Vector2d left;
  // Metres from the centreline to the middle of a lane.
  double lane = 0;
  // Of the noise.
  double sigma = 0;

  // offset = persistence * the last step's offset + offset_sigma * unit noise.
  double persistence = 0;
  double offset_sigma = 0;
  // The part of the offset's sigma that comes from how coarsely the road is drawn.
  double coarseness = 0;

  void Fields(auto& archive) {
    archive(centre, left, lane, sigma, persistence, offset_sigma, coarseness);
  }
};

// What is believed to have happened in one step of some metres.
struct RoadStep {
  // Nothing if it ended off the map.
  std::optional<RoadMatch> match;
  // Variances, beyond the drift model's, of each axis of the position and of the yaw.
  Eigen::Vector2d slack = Eigen::Vector2d::Zero();

  void Fields(auto& archive) { archive(match, slack); }
};

inline Eigen::Matrix3d SlackCovariance(const Eigen::Vector2d& slack) {
  return Eigen::Vector3d(slack[0], slack[0], slack[1]).asDiagonal();
}

}  // namespace driftless
