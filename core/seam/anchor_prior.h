// What is known of a vehicle where a mapper takes its chain over from another: when the map is
// published, frozen or unfrozen, and when a localizer starts a new window.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "core/seam/correction.h"

namespace driftless {

struct AnchorPrior {
  // The pose and the systematic drift, laid out as in a Correction.
  static constexpr int kSize = Correction::kFixOffset;

  using SystematicMatrix = Eigen::Matrix<double, kSystematicCount, kSystematicCount>;

  static AnchorPrior From(const Correction& belief) {
    return {belief.mean.head<kSize>(),
            belief.covariance.topLeftCorner<kSize, kSize>(),
            belief.in_map_frame && !belief.lost,
            belief.lost,
            belief.datum,
            false,
            belief.sensors,
            belief.elevation};
  }

  Pose2 pose() const { return Pose2::FromVector(mean.head<3>()); }

  void Move(const Pose2& new_from_old);

  // The same Gaussian in two parts: the systematic drift, and the pose given that.
  SystematicMatrix SystematicWhitener() const;
  struct PoseGivenDrift {
    // Where the drift is zero.
    UncertainPose pose;
    Eigen::Matrix<double, 3, kSystematicCount> slope;
  };
  PoseGivenDrift Conditional() const;

  Eigen::Matrix<double, kSize, 1> mean = decltype(mean)::Zero();
  Eigen::Matrix<double, kSize, kSize> covariance = decltype(covariance)::Identity();
  // The pose is in the map's frame. If not, it starts a frame of its own.
  bool placed = false;
  bool lost = false;
  // Empty for whichever the map has now.
  std::optional<Datum> datum;
  // The pose rests on published content, and the covariance lacks that content's own error.
  bool lacks_map_error = false;
  SensorModel sensors;
  Elevation elevation;

  void Fields(auto& archive) {
    archive(mean, covariance, placed, lost, datum, lacks_map_error, sensors, elevation);
  }
};

}  // namespace driftless
