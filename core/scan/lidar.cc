#include "core/scan/lidar.h"

#include <utility>

namespace driftless {

double Lidar::Read(const Scan& scan, const Polygon& footprint, float cell, Sweep& sweep) {
  Mount corrected = scan.level_from_sensor.value_or(mount);
  corrected.rotation.topRows<2>() = Rotation(yaw_applied) * corrected.rotation.topRows<2>();
  if (const auto* beams = std::get_if<RangeScan>(&scan.data)) {
    beam_reader.Read(*beams, corrected, cell, sweep);
  } else {
    cloud_reader.Read(std::get<PointCloud>(scan.data), corrected, cell, sweep);
  }
  if (!footprint.corners.empty()) {
    std::vector<bool> inside(sweep.points.size());
    for (size_t i = 0; i < inside.size(); ++i)
      inside[i] = footprint.Contains({sweep.points.x[i], sweep.points.y[i]});
    sweep.Remove(inside);
  }
  stated_seconds = sweep.seconds;
  if (const std::optional<double> learnt = calibration.sweep_seconds()) sweep.SetDuration(*learnt);
  return self_filter.Apply(sweep);
}

Pose2 Lidar::Remount() {
  const double yaw = calibration.mount_yaw().value_or(0);
  const double turn = std::exchange(yaw_applied, yaw) - yaw;
  if (turn == 0) return {};
  const Pose2 body_from_sensor{mount.translation.x(), mount.translation.y(), 0};
  return body_from_sensor * Pose2{0, 0, turn} * body_from_sensor.inverse();
}

void Lidar::Report(ScanHealth& health) const {
  health.mirrored = mirror.mirrored();
  health.sweep_seconds = calibration.sweep_seconds();
  health.clock_offset = calibration.clock_offset();
  health.mount_yaw = calibration.mount_yaw();
}

}  // namespace driftless
