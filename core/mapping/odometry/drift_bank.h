// Finds how noisy a vehicle's odometry really is, from points whose places are known.
//
// One small Kalman filter runs for each of a grid of scales on the drift model, and each is weighed
// by how well it predicts the evidence. Heading and position have a scale each: a gyro leaves the
// heading far better than any preset for wheels, and commanded speeds leave it far worse.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <vector>

#include "core/drift/motion.h"

namespace driftless {

// Factors on the sigmas of the random walk.
struct DriftScales {
  double position = 1;
  double heading = 1;

  // The heading's factor also applies to the part of the position's error that follows from it.
  Eigen::Matrix3d Apply(const Eigen::Matrix3d& covariance) const;
  // The factor on the distance over which the systematic errors of the heading change.
  double Steadiness() const { return heading < 1 ? 1 / (heading * heading) : 1; }
  // Factors on the sigmas of the systematic errors: a heading that is noisier is also more biased.
  SystematicVector Biases() const {
    const double yaw = std::max(heading, 1.0);
    return {1, yaw, yaw, 1};
  }

  bool operator==(const DriftScales&) const = default;
  void Fields(auto& archive) { archive(position, heading); }
};

class DriftBank {
 public:
  using State = Eigen::Matrix<double, 3 + kSystematicCount, 1>;
  using Covariance = Eigen::Matrix<double, 3 + kSystematicCount, 3 + kSystematicCount>;

  DriftBank();

  // Has every filter find its state afresh, from near this one. They keep their weights.
  void Restart(const Pose2& pose, const SystematicVector& errors);
  void Move(const Motion& motion, const DriftModel& model);
  // Whether the likeliest filter could be at this pose.
  bool Admits(const Pose2& pose) const;

  // `seen` and `antenna` are in the body's frame.
  void ObservePoint(const UncertainPoint& seen, const Eigen::Vector2d& point);
  void ObserveRange(const Eigen::Vector2d& antenna, const Eigen::Vector2d& beacon, double range,
                    double variance);

  // Each is above one once that is more likely than not, and below only once that is nearly sure.
  DriftScales Scales() const;

  void Fields(auto& archive) { archive(filters_); }

 private:
  struct Filter {
    DriftScales scales;
    double prior = 0;
    double probability = 0;
    State mean = State::Zero();
    Covariance covariance = Covariance::Identity();

    Pose2 pose() const { return Pose2::FromVector(mean.head<3>()); }
    // `error` is what was measured less what was expected.
    template <int Rows>
    void Update(const Eigen::Matrix<double, Rows, 1>& error,
                const Eigen::Matrix<double, Rows, 3>& of_pose,
                const Eigen::Matrix<double, Rows, Rows>& noise);

    void Fields(auto& archive) { archive(scales, prior, probability, mean, covariance); }
  };

  const Filter& Likeliest() const;
  void Normalize();
  double Quantile(double DriftScales::*scale, double share) const;

  std::vector<Filter> filters_;
};

}  // namespace driftless
