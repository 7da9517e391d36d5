// Relative motion with its errors, integrated from small steps. Each step's error turns about the
// vehicle, so nothing depends on where a frame's origin is.
#pragma once

#include <Eigen/Core>

#include "core/drift/drift_model.h"
#include "core/geometry/pose2.h"
#include "core/geometry/uncertain.h"

namespace driftless {

// The systematic errors, each as (value - mean) / sigma, so that their prior is a unit Gaussian.
using SystematicVector = Eigen::Matrix<double, kSystematicCount, 1>;

struct Motion {
  // With the systematic errors at their means.
  Pose2 start_from_end;
  // The random part of the error, along the start's axes.
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  // Derivative of `start_from_end` with respect to the SystematicVector.
  Eigen::Matrix<double, 3, kSystematicCount> sensitivity =
      Eigen::Matrix<double, 3, kSystematicCount>::Zero();
  // Path length and total absolute turn.
  double distance = 0;
  double turn = 0;

  // One short step as its source reported it.
  static Motion FromStep(const Pose2& step, const DriftModel& model);

  // Extends this motion by one that starts where it ends.
  void Append(const Motion& next);

  // The motion if the systematic errors are `errors`.
  Pose2 Corrected(const SystematicVector& errors) const;

  // The motion when nothing is known of the systematic errors.
  UncertainPose Marginal() const;

  void Fields(auto& archive) { archive(start_from_end, covariance, sensitivity, distance, turn); }
};

// The share of each systematic error that remains after `distance` metres. Each is a Gauss-Markov
// process: next = persistence * last + sqrt(1 - persistence^2) * unit noise.
SystematicVector Persistence(const DriftModel& model, double distance);

}  // namespace driftless
