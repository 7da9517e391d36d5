// Reads a point cloud: removes the ground and ceilings, drops z and thins what is left.
//
// A point is kept if another lies a little way below it in the same upright column. That is true of
// walls, trunks and poles, and false of any surface that a vehicle could drive on or under,
// whatever its height and slope and however the vehicle leans.
#pragma once

#include <cstdint>
#include <vector>

#include "core/scan/scan.h"
#include "core/scan/sweep.h"

namespace driftless {

class CloudReader {
 public:
  // `cell` is the map's cell size in metres. Points that cannot be used are skipped.
  void Read(const PointCloud& cloud, const Mount& body_from_sensor, float cell, Sweep& sweep);

 private:
  struct Column {
    int32_t square = 0;
    // A bit for each slice that holds a point; later, for each whose points are kept.
    uint64_t slices = 0;
    float x = 0;
    float y = 0;
    float time = 0;
    int count = 0;
  };

  void ReadUpright(const PointCloud& cloud, size_t skip, const Mount& body_from_sensor, float cell,
                   Sweep& sweep);

  std::vector<float> x_;
  std::vector<float> y_;
  std::vector<int32_t> keys_;
  // For each square of the ground, its place in `columns_`, or zero. Zero between scans.
  std::vector<uint16_t> column_of_;
  std::vector<Column> columns_;
  PointThinner thinner_;
};

}  // namespace driftless
