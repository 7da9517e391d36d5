// An extended Kalman filter over one vehicle's odometry and fixes, under one run of verdicts. Its
// model is the bias map's, with room for the receiver's calibration, one fault and the slip.
#pragma once

#include <Eigen/Core>
#include <span>

#include "core/mapping/fixes/fix_verdict.h"

namespace driftless {

class FixFilter {
 public:
  // What a fix is expected to say, before its offset is scaled. It serves all the verdicts that
  // differ only in the fix's sigmas.
  struct Prediction {
    // The log density of the position, if it has `persistence` of the last offset.
    struct Fit {
      double log_density = 0;
      double surprise = 0;
      // The squared distance that would be an ordinary error.
      double variance = 0;
    };
    Fit Compare(const SensorMode& mode, double persistence) const;

    // The antenna's expected position less the fix, and the offset.
    Eigen::Vector4d mean;
    Eigen::Matrix4d covariance;
    // At the stated sigma.
    Eigen::Matrix2d of_offset;
    Eigen::Matrix2d white;
    double yaw_error = 0;
    double yaw_variance = 0;
  };

  FixFilter() = default;
  // With nothing known of the drift, and the receiver as it states.
  explicit FixFilter(const UncertainPose& pose);

  // Takes the motions since the last fix. In a stall, this fills in the verdict's sigmas.
  void Move(std::span<const TimedMotion> motions, const DriftModel& drift, FixVerdict& verdict);
  // The vehicle is somewhere within `sigma`, and has turned by about `turn`.
  void Relocate(double sigma, double turn, double sigma_turn);
  // Starts a fault's own two numbers afresh: the fixes' displacement, or the velocity in a stall.
  void BeginFault(double sigma);
  // The fixes are not displaced after all: the vehicle is.
  void BelieveDisplacement();
  // From now on the calibration is about `mean`. The pose has been following fixes like `last`.
  void BeginCalibrating(const Eigen::Vector3d& mean, const Eigen::Vector3d& sigma, const Fix& last);

  // The fix is as stated, and its carrier is the pose of the filter, `age` seconds from it.
  Prediction Predict(const Fix& fix, double age, const FixVerdict& verdict) const;
  void Observe(const Fix& fix, double age, const FixVerdict& verdict, double persistence);

  UncertainPose pose() const {
    return {Pose2::FromVector(mean_.head<3>()), covariance_.topLeftCorner<3, 3>()};
  }
  // The same if the calibration were known, as the bias map takes it to be.
  UncertainPose PoseGivenCalibration() const;
  SystematicVector systematic() const { return mean_.segment<kSystematicCount>(kSystematic); }
  Eigen::Vector3d calibration() const { return mean_.segment<3>(kCalibration); }
  // The same, or zero if that fits as well.
  Eigen::Vector3d SignificantCalibration() const;
  Eigen::Vector2d displacement() const { return mean_.segment<2>(kFault); }
  bool is_finite() const { return mean_.allFinite() && covariance_.diagonal().allFinite(); }

  void Fields(auto& archive) { archive(mean_, covariance_); }

 private:
  // Where each part of the state begins, after the pose.
  static constexpr int kSystematic = 3;
  static constexpr int kOffset = kSystematic + kSystematicCount;
  static constexpr int kCalibration = kOffset + 3;
  static constexpr int kFault = kCalibration + 3;
  // In units of the mode's sigma.
  static constexpr int kSlip = kFault + 2;
  static constexpr int kSize = kSlip + 1;

  // The antenna's position, and its derivative.
  struct Antenna {
    Eigen::Vector2d position;
    Eigen::Matrix<double, 2, kSize> jacobian;
    // Of the way from the carrier.
    Eigen::Matrix2d covariance;
  };

  Antenna Locate(const Fix& fix, double age, const FixVerdict& verdict) const;
  void Drive(const Motion& motion, const Eigen::Matrix3d& slack);
  // Call before Drive.
  void Slip(const TimedMotion& timed, double sigma);
  void Coast(double seconds, FixVerdict& verdict);
  void Fade(int index, double persistence);
  template <int Rows>
  void Fuse(const Eigen::Matrix<double, Rows, 1>& residual,
            const Eigen::Matrix<double, Rows, kSize>& jacobian,
            const Eigen::Matrix<double, Rows, Rows>& noise);

  Eigen::Matrix<double, kSize, 1> mean_ = decltype(mean_)::Zero();
  Eigen::Matrix<double, kSize, kSize> covariance_ = decltype(covariance_)::Zero();
};

}  // namespace driftless
