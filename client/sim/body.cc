#include "client/sim/body.h"

#include <array>

namespace driftless::sim {

Placement PlacementOf(const Mount& mount) {
  const auto about = [](int axis, double angle) {
    const std::array<int, 2> others = {(axis + 1) % 3, (axis + 2) % 3};
    Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
    rotation(others, others) = Rotation(angle);
    return rotation;
  };
  return {about(2, mount.yaw) * about(1, mount.pitch) * about(0, mount.roll),
          {mount.x, mount.y, mount.z}};
}

Placement BodyAt(const Terrain& terrain, const Vehicle& vehicle, double time) {
  const Route& route = vehicle.route;
  Placement body = terrain.Stand(route.At(time));
  if (!route.climbs() && vehicle.rocking == 0) return body;

  // The axles are where the body was and will be this many seconds away.
  constexpr double kAxleSeconds = 0.3;
  const double behind = route.HeightAt(time - kAxleSeconds);
  const double ahead = route.HeightAt(time + kAxleSeconds);
  const double wheelbase =
      (route.At(time - kAxleSeconds).inverse() * route.At(time + kAxleSeconds)).x;
  body.position.z() += (behind + ahead) / 2;
  // Roll and pitch have periods that share no beat, and build up over the first of them.
  constexpr double kRollSeconds = 2.3;
  constexpr double kPitchSeconds = 3.1;
  const double amplitude = vehicle.rocking * std::clamp(time / kRollSeconds, 0.0, 1.0);
  return body *
         PlacementOf({.roll = amplitude * std::sin(2 * kPi * time / kRollSeconds),
                      .pitch = amplitude * std::sin(2 * kPi * time / kPitchSeconds) +
                               (wheelbase == 0 ? 0 : std::atan((behind - ahead) / wheelbase))});
}

}  // namespace driftless::sim
