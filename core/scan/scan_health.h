// How well a scan fitted, and what the tracker has learnt or suspects about the lidar that sent it.
#pragma once

#include <optional>

namespace driftless {

struct ScanHealth {
  // The share of the scan's points that lie on the local map, from 0 to 1. Absent if the scan was
  // not matched: it was the first, held nothing usable, was a repeat or showed another place.
  std::optional<double> fit;
  // The share of the scan's points that were left out because they travel with the vehicle.
  double attached_share = 0;

  // Scans and odometry disagree, and neither has won yet.
  bool disputed = false;
  // The scans have just overruled the odometry.
  bool wheel_slip = false;
  // The odometry has just overruled the scans, because much of what they show is moving.
  bool moving_scene = false;

  // The scan repeats the one before it exactly, although the vehicle moves.
  bool stale_driver = false;
  // The scans turn left when the odometry turns right: the lidar is upside down, or its angles are
  // listed the wrong way round.
  bool mirrored = false;
  // The ranges are too long for metres, and would suit millimetres.
  bool millimetres = false;
  // The lidar's stamps do not advance.
  bool equal_stamps = false;

  // Each is present once it has been found to differ from what was stated, and is then corrected.
  // Seconds from the first beam to the last, negative if the last was measured first.
  std::optional<double> sweep_seconds;
  // Seconds to add to a scan's stamp to get its time on the odometry's clock.
  std::optional<double> clock_offset;
  // Radians to add to the yaw of the lidar's mount.
  std::optional<double> mount_yaw;
  // Radians by which it leans.
  std::optional<double> mount_lean;

  void Fields(auto& archive) {
    archive(fit, attached_share, disputed, wheel_slip, moving_scene, stale_driver, mirrored,
            millimetres, equal_stamps, sweep_seconds, clock_offset, mount_yaw, mount_lean);
  }
};

}  // namespace driftless
