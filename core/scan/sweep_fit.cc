#include "core/scan/sweep_fit.h"

#include <Eigen/LU>
#include <array>

#include "core/scan/surfel_grid.h"

namespace driftless {
namespace {

// The grid's level at each Gauss-Newton step. The robust scale is half a cell of that level.
constexpr std::array kFitLevels = {2, 2, 1, 1, 0, 0};
// The share of the points that must lie on each other's surfaces in the end, and their least count.
constexpr double kLeastOverlap = 0.3;
constexpr double kFewestPairs = 20;
// Neighbouring points share their errors, so that about this many make one measurement.
constexpr double kPointsPerMeasurement = 10;
// Sigmas that hold a step where the points do not: in cells, radians and seconds.
constexpr double kStepCells = 2;
constexpr double kStepYaw = 0.2;
constexpr double kStepSeconds = 0.2;

// A sweep in the body's frame at its middle.
class StraightSweep {
 public:
  explicit StraightSweep(const MovingSweep& moving)
      : sweep_(moving.sweep), velocity_(moving.velocity) {}

  void Straighten(double seconds) {
    for (size_t i = 0; i < sweep_.times.size(); ++i) sweep_.times[i] = seconds * FromMiddle(i);
    sweep_.Deskew(velocity_, points_);
  }

  const Points& points() const { return points_; }
  Eigen::Vector2d At(size_t i) const { return {points_.x[i], points_.y[i]}; }
  // How far a point moves for each second added to the duration.
  Eigen::Vector2d Rate(size_t i) const {
    return FromMiddle(i) * (velocity_.head<2>() + velocity_.z() * Perpendicular(At(i)));
  }

 private:
  double FromMiddle(size_t i) const { return sweep_.phases[i] - 0.5; }

  Sweep sweep_;
  Eigen::Vector3d velocity_;
  Points points_;
};

// Over x, y, yaw and the duration.
struct DurationSums {
  Eigen::Matrix4d hessian = Eigen::Matrix4d::Zero();
  Eigen::Vector4d gradient = Eigen::Vector4d::Zero();
  double squared_error = 0;
  double weight = 0;
};

DurationSums SumOverlap(const StraightSweep& first, const StraightSweep& second,
                        const Pose2& first_from_second, float cell, SurfelGrid& grid) {
  const Points& targets = first.points();
  grid.Reset(cell, {targets, std::vector<float>(targets.size(), 1)});
  Points placed;
  placed.Append(second.points(), first_from_second);
  const Eigen::Matrix2d rotation = first_from_second.rotation();
  DurationSums sums;
  for (size_t i = 0; i < placed.size(); ++i) {
    const int k =
        grid.Nearest(0, placed.x[i], placed.y[i], placed.nx[i], placed.ny[i], 1.5F * cell, 0);
    if (k == SurfelGrid::kNone) continue;
    const Eigen::Vector2d normal(targets.nx[k], targets.ny[k]);
    if (normal.isZero()) continue;
    const Eigen::Vector2d point(placed.x[i], placed.y[i]);
    const double error = normal.dot(point - first.At(k));
    const double weight = std::pow(1 + 4 * error * error / (cell * cell), -2);
    const Eigen::Vector4d slope(normal.x(), normal.y(),
                                normal.dot(Perpendicular(point - first_from_second.position())),
                                normal.dot(rotation * second.Rate(i) - first.Rate(k)));
    sums.hessian += weight * slope * slope.transpose();
    sums.gradient += weight * error * slope;
    sums.squared_error += weight * error * error;
    sums.weight += weight;
  }
  return sums;
}

}  // namespace

std::optional<SweepDuration> FitSweepDuration(const MovingSweep& first, const MovingSweep& second,
                                              Pose2 first_from_second, double seconds, float cell) {
  StraightSweep straight_first(first);
  StraightSweep straight_second(second);
  const Eigen::Vector4d step_sigmas(kStepCells * cell, kStepCells * cell, kStepYaw, kStepSeconds);
  SurfelGrid grid;
  DurationSums sums;
  double variance = 0;
  for (const int level : kFitLevels) {
    straight_first.Straighten(seconds);
    straight_second.Straighten(seconds);
    sums =
        SumOverlap(straight_first, straight_second, first_from_second, cell * (1 << level), grid);
    if (sums.weight < kFewestPairs) return std::nullopt;
    const double noise = sums.squared_error / sums.weight + 1e-4 * cell * cell;
    Eigen::Matrix4d information = sums.hessian / noise;
    information.diagonal() += step_sigmas.cwiseAbs2().cwiseInverse();
    const Eigen::Matrix4d covariance = information.inverse();
    const Eigen::Vector4d change = covariance * sums.gradient / noise;
    first_from_second = Pose2::FromVector(first_from_second.vector() - change.head<3>());
    seconds -= change[3];
    if (!(std::abs(seconds) < 1)) return std::nullopt;
    variance = kPointsPerMeasurement * covariance(3, 3) + change[3] * change[3];
  }
  if (sums.weight < kLeastOverlap * second.sweep.points.size()) return std::nullopt;
  return SweepDuration{seconds, std::sqrt(variance)};
}

}  // namespace driftless
