// What a planar pose leaves out.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <optional>

namespace driftless {

// Levels run from minus this to this.
inline constexpr int kHighestLevel = 1000;

struct Height {
  double z = 0;
  double variance = 0;

  void Fields(auto& archive) { archive(z, variance); }
};

// Roll and pitch. The level frame is the body's without them: it has the same origin and yaw.
struct Tilt {
  // `up` is against gravity, along the body's axes, and of any length.
  static Tilt OfUp(const Eigen::Vector3d& up, double variance = 0) {
    return {std::atan2(up.y(), up.z()), std::atan2(-up.x(), up.tail<2>().norm()), variance};
  }

  Eigen::Matrix3d level_from_body() const {
    const double cr = std::cos(roll), sr = std::sin(roll);
    const double cp = std::cos(pitch), sp = std::sin(pitch);
    Eigen::Matrix3d rotation;
    rotation << cp, sp * sr, sp * cr, 0, cr, -sr, -sp, cp * sr, cp * cr;
    return rotation;
  }
  Eigen::Vector3d up() const { return level_from_body().row(2); }

  double roll = 0;
  double pitch = 0;
  // Of each.
  double variance = 0;

  void Fields(auto& archive) { archive(roll, pitch, variance); }
};

struct Vertical {
  std::optional<Height> height;
  std::optional<Tilt> tilt;
  int level = 0;

  void Fields(auto& archive) { archive(height, tilt, level); }
};

}  // namespace driftless
