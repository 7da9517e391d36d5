// One Gaussian over a vehicle's pose and all else in the model of road_model.h: an extended Kalman
// filter that is told which road it is on.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "core/drift/motion.h"
#include "core/geometry/uncertain.h"
#include "core/roads/road_model.h"

namespace driftless {

// A scalar residual and its variance.
struct Innovation {
  double value = 0;
  double variance = 0;
};

class RoadBelief {
 public:
  // A belief starts from the pose, the SystematicVector, the layer's shift and the side.
  static constexpr int kSeedSize = 3 + kSystematicCount + 2 + 1;

  RoadBelief() = default;
  RoadBelief(const Eigen::Matrix<double, kSeedSize, 1>& mean,
             const Eigen::Matrix<double, kSeedSize, kSeedSize>& covariance);

  UncertainPose pose() const {
    return {Pose2::FromVector(mean_.head<3>()), covariance_.topLeftCorner<3, 3>()};
  }
  // Where the vehicle is on the map as drawn.
  Eigen::Vector2d mapped_position() const { return mean_.head<2>() - mean_.segment<2>(kShift); }
  double offset() const { return mean_[kOffset]; }

  void Move(const Motion& motion, const SystematicVector& persistence);
  void Loosen(const Eigen::Vector2d& slack);

  // How far the pose is from where `match` puts it.
  Innovation Compare(const RoadMatch& match) const;
  void Apply(const RoadMatch& match);

  // Takes in a measurement of the pose. Returns its squared Mahalanobis distance.
  double Apply(const UncertainPose& measured);

  void Fields(auto& archive) { archive(mean_, covariance_, cell_); }

 private:
  static constexpr int kSystematic = 3;
  static constexpr int kShift = kSystematic + kSystematicCount;
  static constexpr int kSide = kShift + 2;
  // The map error here, less the shift.
  static constexpr int kCellError = kSide + 1;
  static constexpr int kOffset = kCellError + 2;
  static constexpr int kSize = kOffset + 1;
  using Vector = Eigen::Matrix<double, kSize, 1>;

  // The derivative of the residual with respect to the state.
  static Vector Gradient(const RoadMatch& match);
  // Of the state with the residual that has this gradient.
  Vector CovarianceWith(const Vector& gradient) const;
  double Residual(const Vector& gradient, const RoadMatch& match) const;
  // state[index] = persistence * state[index] + noise of `variance`.
  void Fade(int index, double persistence, double variance);

  Vector mean_ = Vector::Zero();
  Eigen::Matrix<double, kSize, kSize> covariance_ = decltype(covariance_)::Zero();
  std::optional<RoadCell> cell_;
};

}  // namespace driftless
