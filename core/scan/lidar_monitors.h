// Notices what a lidar's driver or set-up gets wrong. ScanHealth names the faults.
#pragma once

#include <cstdint>
#include <optional>

#include "absl/time/time.h"
#include "core/geometry/pose2.h"
#include "core/scan/scan.h"
#include "core/scan/scan_health.h"

namespace driftless {

// The same scan or the same stamp again, or ranges in the wrong unit.
class DriverMonitor {
 public:
  // `path_from_body` is the predicted pose in any fixed frame: at rest, a scan may well repeat.
  void Inspect(absl::Time time, const Scan& scan, const Pose2& path_from_body, ScanHealth& health);

  void Fields(auto& archive) { archive(digest_, path_from_fresh_, time_, equal_stamps_); }

 private:
  // Of the last scan that was new.
  uint64_t digest_ = 0;
  Pose2 path_from_fresh_;
  std::optional<absl::Time> time_;
  int equal_stamps_ = 0;
};

// Scans that turn the other way from the odometry.
class MirrorMonitor {
 public:
  // The radians of one step, by each.
  void Add(double by_scans, double by_wheels);
  bool mirrored() const;

  void Fields(auto& archive) { archive(agreement_, turned_); }

 private:
  // Fading sums of the scans' turn in the wheels' direction, and of the wheels' own.
  double agreement_ = 0;
  double turned_ = 0;
};

}  // namespace driftless
