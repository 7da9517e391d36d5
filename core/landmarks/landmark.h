// Points that stay put, as vehicles detect them and as surveyors list them.
#pragma once

#include <string>

#include "core/geometry/uncertain.h"

namespace driftless {

// What is claimed about a landmark besides its position. Either text may be empty.
struct LandmarkLabel {
  // The same for every observer, but sometimes misread.
  std::string id;
  std::string category;
  // A session leaves it at zero, and its map sets it.
  int level = 0;

  // Whether two labels could belong to one landmark.
  bool Admits(const LandmarkLabel& other) const {
    const auto agree = [](const std::string& a, const std::string& b) {
      return a.empty() || b.empty() || a == b;
    };
    return level == other.level && agree(id, other.id) && agree(category, other.category);
  }

  void Fields(auto& archive) { archive(id, category, level); }
};

// The frame of `position` depends on what holds the landmark.
struct Landmark {
  UncertainPoint position;
  LandmarkLabel label;

  void Fields(auto& archive) { archive(position, label); }
};

// A landmark that a session has followed from one detection to the next.
struct TrackObservation {
  // Unique within the session.
  int track = 0;
  // The covariance is that of one detection.
  Landmark landmark;
  // How many independent detections this is worth in range and in bearing: often far less than one.
  Eigen::Vector2d weight = {1, 1};
  // The vehicle's own SLAM has tracked it, and this is its one report of this pass.
  bool finished = false;

  // The position, with the covariance that it is worth.
  UncertainPoint Weighted() const {
    const UncertainPoint& seen = landmark.position;
    const Eigen::Matrix2d axes = Rotation(std::atan2(seen.mean.y(), seen.mean.x()));
    constexpr double kLeast = 1e-4;
    const Eigen::Matrix2d stretch =
        axes * weight.cwiseMax(kLeast).cwiseSqrt().cwiseInverse().asDiagonal() * axes.transpose();
    return {seen.mean, stretch * seen.covariance * stretch};
  }

  void Fields(auto& archive) { archive(track, landmark, weight, finished); }
};

}  // namespace driftless
