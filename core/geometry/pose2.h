// Rigid motion in the plane. A pose named `a_from_b` takes points in frame b to frame a, so that
// a_from_c = a_from_b * b_from_c.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <numbers>

namespace driftless {

inline constexpr double kPi = std::numbers::pi;

// The same angle within [-pi, pi].
inline double WrapAngle(double angle) {
  return std::abs(angle) <= kPi ? angle : std::remainder(angle, 2 * kPi);
}

inline Eigen::Matrix2d Rotation(double angle) {
  const double c = std::cos(angle);
  const double s = std::sin(angle);
  Eigen::Matrix2d rotation;
  rotation << c, -s, s, c;
  return rotation;
}

// `v` turned a quarter to the left: the derivative of Rotation(a) * v at a = 0.
inline Eigen::Vector2d Perpendicular(const Eigen::Vector2d& v) { return {-v.y(), v.x()}; }

struct Pose2 {
  double x = 0;
  double y = 0;
  double yaw = 0;

  static Pose2 FromVector(const Eigen::Vector3d& v) { return {v.x(), v.y(), WrapAngle(v.z())}; }

  Eigen::Vector3d vector() const { return {x, y, yaw}; }
  Eigen::Vector2d position() const { return {x, y}; }
  Eigen::Matrix2d rotation() const { return Rotation(yaw); }

  Pose2 inverse() const {
    const Eigen::Vector2d p = -(rotation().transpose() * position());
    return {p.x(), p.y(), -yaw};
  }

  Eigen::Vector2d operator*(const Eigen::Vector2d& point) const {
    return rotation() * point + position();
  }

  Pose2 operator*(const Pose2& other) const {
    const Eigen::Vector2d p = *this * other.position();
    return {p.x(), p.y(), WrapAngle(yaw + other.yaw)};
  }

  void Fields(auto& archive) { archive(x, y, yaw); }
};

// a - b by component, with the yaw wrapped. Covariances of poses describe this difference.
inline Eigen::Vector3d Difference(const Pose2& a, const Pose2& b) {
  return {a.x - b.x, a.y - b.y, WrapAngle(a.yaw - b.yaw)};
}

// `a` at fraction 0 and `b` at 1, along the straight line and the shorter turn.
inline Pose2 Interpolate(const Pose2& a, const Pose2& b, double fraction) {
  return Pose2::FromVector(a.vector() + fraction * Difference(b, a));
}

}  // namespace driftless
