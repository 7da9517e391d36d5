// The live cell of LPG-SLAM: a reflection map of the vehicle's surroundings.
//
// Each cell counts the scans that hit it and the scans that saw through it, and one that reflects
// too few carries no weight, which removes moving objects. A cell also keeps the mean of its hits
// and the direction of the surface, so that matching is much finer than the cell size. Cells are
// centred on their hits rather than on a lattice, so no wall is split between two rows.
#pragma once

#include <vector>

#include "core/scan/surfel_grid.h"
#include "core/scan/view.h"

namespace driftless {

class ReflectionMap {
 public:
  // Empties the map.
  void Reset(float cell);

  // `points` and `view` are one scan's, in the body's frame. A point that is `moving` starts its
  // cell with misses to work off.
  void Insert(const Points& points, const std::vector<bool>& moving, const View& view,
              const Pose2& map_from_body);

  // Moves the map to a new frame and cell size, and forgets the cells that are empty or that no
  // scan has hit since the last `ages` calls.
  void Age(const Pose2& new_from_old, float cell, int ages);

  // The cells that reflect.
  Surfels Solid() const;

  // The metres that the vehicle travelled between a cell's first hit and its latest.
  float Baseline(int index) const { return tallies_[index].baseline; }

  const SurfelGrid& grid() const { return grid_; }
  float cell() const { return grid_.cell(); }

  void Fields(auto& archive) { archive(grid_, tallies_, scan_, map_from_last_, travel_); }

 private:
  struct Tally {
    // Sums over `count` points.
    float count = 0;
    float x = 0;
    float y = 0;
    float nx = 0;
    float ny = 0;
    // In scans.
    float hits = 0;
    float misses = 0;
    int last_scan = -1;
    int age = 0;
    // The map's `travel_` at the first hit, and what had been added to it by the latest.
    float first_travel = 0;
    float baseline = 0;

    void Fields(auto& archive) {
      archive(count, x, y, nx, ny, hits, misses, last_scan, age, first_travel, baseline);
    }
  };

  void Hit(size_t point, bool moving);
  void Miss(const View& view, const Pose2& map_from_body);
  void Weigh(int index);
  void Shape(int index, const Eigen::Vector2f& sensor);

  SurfelGrid grid_;
  std::vector<Tally> tallies_;
  int scan_ = 0;
  // The pose of the last scan, and the metres travelled from scan to scan since the last ageing.
  Pose2 map_from_last_;
  float travel_ = 0;

  Points placed_;
  std::vector<int> touched_;
  std::vector<float> clearances_;
};

}  // namespace driftless
