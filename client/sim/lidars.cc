#include "client/sim/lidars.h"

#include <limits>

#include "client/sim/body.h"

namespace driftless::sim {
namespace {

// Casts a sensor's rays from wherever it is at each moment of a sweep.
class RayCaster {
 public:
  RayCaster(const Scene& scene, const Vehicle& vehicle, const Mount& mount, double time)
      : scene_(scene),
        vehicle_(vehicle),
        body_from_sensor_(PlacementOf(mount)),
        movers_(scene.MoversAt(vehicle.start_time + time)) {
    MoveTo(time);
  }

  void MoveTo(double time) {
    world_from_sensor_ = BodyAt(scene_.terrain(), vehicle_, time) * body_from_sensor_;
  }

  double Cast(const Eigen::Vector3d& in_sensor, double limit) const {
    return scene_.Cast(world_from_sensor_.position, world_from_sensor_.rotation * in_sensor, limit,
                       movers_);
  }

 private:
  const Scene& scene_;
  const Vehicle& vehicle_;
  Placement body_from_sensor_;
  Placement world_from_sensor_;
  std::vector<Scene::Box> movers_;
};

void AppendFloat(std::string* bytes, double value) {
  const auto single = static_cast<float>(value);
  bytes->append(reinterpret_cast<const char*>(&single), sizeof single);
}

}  // namespace

void Sweep(const Scene& scene, const Vehicle& vehicle, const PlanarLidar& lidar, double time,
           Random& random, v1::RangeScan* scan) {
  const double span = lidar.clockwise ? -lidar.field_of_view : lidar.field_of_view;
  const int steps = std::max(1, lidar.beams - 1);
  scan->set_angle_min(-span / 2);
  scan->set_angle_increment(span / steps);
  const double beam_seconds = lidar.sweep_time / steps;
  if (lidar.states_times) scan->set_time_increment(beam_seconds);
  scan->set_range_max(static_cast<float>(lidar.max_range));
  const double start = time - lidar.latency;
  RayCaster caster(scene, vehicle, lidar.true_mount.value_or(lidar.mount), start);
  for (int beam = 0; beam < lidar.beams; ++beam) {
    if (lidar.sweep_time != 0) caster.MoveTo(start + beam * beam_seconds);
    const double angle = scan->angle_min() + beam * scan->angle_increment();
    const double range = caster.Cast({std::cos(angle), std::sin(angle), 0}, lidar.max_range);
    scan->add_ranges(range < lidar.max_range
                         ? static_cast<float>(range + random.Normal(lidar.sigma))
                         : std::numeric_limits<float>::infinity());
  }
}

void Sweep(const Scene& scene, const Vehicle& vehicle, const SpinningLidar& lidar, double time,
           Random& random, v1::PointCloud* cloud) {
  // The level and the upward part of each ring's direction.
  std::vector<Eigen::Vector2d> rings;
  for (int ring = 0; ring < lidar.rings; ++ring) {
    const double elevation = std::lerp(lidar.lowest_elevation, lidar.highest_elevation,
                                       ring / std::max(1.0, lidar.rings - 1.0));
    rings.emplace_back(std::cos(elevation), std::sin(elevation));
  }
  RayCaster caster(scene, vehicle, lidar.true_mount.value_or(lidar.mount), time);
  for (int column = 0; column < lidar.columns; ++column) {
    const double share = static_cast<double>(column) / lidar.columns;
    if (lidar.sweep_time != 0) caster.MoveTo(time + share * lidar.sweep_time);
    const Eigen::Vector2d azimuth = Rotation(kPi - 2 * kPi * share).col(0);
    for (const Eigen::Vector2d& ring : rings) {
      const Eigen::Vector3d direction(ring.x() * azimuth.x(), ring.x() * azimuth.y(), ring.y());
      const double range = caster.Cast(direction, lidar.max_range);
      if (range >= lidar.max_range) continue;
      const Eigen::Vector3d point = (range + random.Normal(lidar.sigma)) * direction;
      for (const double coordinate : point) AppendFloat(cloud->mutable_points(), coordinate);
      if (lidar.sweep_time != 0) AppendFloat(cloud->mutable_times(), share * lidar.sweep_time);
    }
  }
}

}  // namespace driftless::sim
