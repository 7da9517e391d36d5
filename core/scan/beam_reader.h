// Reads a planar lidar's beams. Their order tells which points are neighbours on a surface, so each
// point gets a normal even where a wall is met at a grazing angle.
#pragma once

#include <vector>

#include "core/scan/scan.h"
#include "core/scan/sweep.h"

namespace driftless {

class BeamReader {
 public:
  // `cell` is the map's cell size in metres. Beams that cannot be used are skipped.
  void Read(const RangeScan& scan, const Mount& body_from_sensor, float cell, Sweep& sweep);

 private:
  void Aim(double first, double step, size_t count);

  // The beams' directions, kept for as long as the scans' geometry stays the same.
  double first_ = 0;
  double step_ = 0;
  std::vector<Eigen::Vector2f> directions_;
  PointThinner thinner_;
};

}  // namespace driftless
