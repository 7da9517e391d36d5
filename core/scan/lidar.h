// What a tracker knows of one of a vehicle's lidars. They are told apart by their stated mounts.
#pragma once

#include "core/geometry/polygon.h"
#include "core/scan/beam_reader.h"
#include "core/scan/cloud_reader.h"
#include "core/scan/lidar_calibration.h"
#include "core/scan/lidar_monitors.h"
#include "core/scan/self_filter.h"

namespace driftless {

struct Lidar {
  // Reads `scan` with all that has been learnt. Returns the share of its points that were left out
  // because they travel with the vehicle.
  double Read(const Scan& scan, const Polygon& footprint, float cell, Sweep& sweep);

  // Takes up a newly learnt yaw. Returns the turn of the body that leaves the lidar where it was.
  Pose2 Remount();

  // Sets what `health` says of the calibration and the mirror.
  void Report(ScanHealth& health) const;

  Mount mount;
  // Since one of its scans was last inserted, if one has been.
  Pose2 inserted_from_odometer;
  int scans = 0;
  bool mapped = false;

  DriverMonitor driver;
  MirrorMonitor mirror;
  SelfFilter self_filter;
  LidarCalibration calibration;
  // The calibration's yaw, as far as the tracked pose already allows for it.
  double yaw_applied = 0;

  // The sweep's duration according to the last scan.
  double stated_seconds = 0;
  BeamReader beam_reader;
  CloudReader cloud_reader;

  void Fields(auto& archive) {
    archive(mount, inserted_from_odometer, scans, mapped, driver, mirror, self_filter, calibration,
            yaw_applied);
  }
};

}  // namespace driftless
