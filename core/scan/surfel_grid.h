// A map's surfels, indexed at three resolutions. The grids are hashed, so memory follows the number
// of surfels and not the area that they span.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/scan/points.h"

namespace driftless {

class SurfelGrid {
 public:
  // Level 0 holds every surfel. Each further level has cells twice as wide, and a sample.
  static constexpr int kLevels = 3;
  static constexpr int kNone = -1;
  static constexpr size_t kMaxSurfels = 30000;

  // Empties the grid. It stays quick up to about `expected` surfels.
  void Reset(float cell, size_t expected);
  void Reset(float cell, const Surfels& surfels);

  // Returns the new surfel's index, or kNone if the grid is full.
  int Add(float x, float y, float nx, float ny, float weight);

  float cell() const { return cell_; }
  const Surfels& surfels() const { return surfels_; }
  // A surfel may be moved by a fraction of a cell.
  Surfels& surfels() { return surfels_; }

  // The nearest surfel within `radius` that has `min_weight` and does not face another way, or
  // kNone. The search covers one cell of `level` on each side.
  int Nearest(int level, float x, float y, float nx, float ny, float radius,
              float min_weight) const {
    const Points& points = surfels_.points;
    const float sureness = nx * nx + ny * ny;
    float least = radius * radius;
    int nearest = kNone;
    ForEachNear<1>(level, x, y, [&](int i) {
      const float dx = points.x[i] - x;
      const float dy = points.y[i] - y;
      const float square = dx * dx + dy * dy;
      const float agreement = nx * points.nx[i] + ny * points.ny[i];
      const float both = sureness * (points.nx[i] * points.nx[i] + points.ny[i] * points.ny[i]);
      const bool better = (square < least) & (agreement >= kMinAgreement * both) &
                          (surfels_.weight[i] >= min_weight);
      least = better ? square : least;
      nearest = better ? i : nearest;
    });
    return nearest;
  }

  // Visits the surfels within kRings cells of a point's own, and now and then one from far away.
  template <int kRings, typename Visit>
  void ForEachNear(int level, float x, float y, Visit visit) const {
    const Level& grid = levels_[level];
    const uint32_t centre = Slot(grid, x, y);
    // Which slots are empty cannot be predicted, so the lists are walked through a queue that is
    // filled without branches. Its size also bounds the work in a crowded spot.
    constexpr int kMaxVisits = 32 * kRings + 16;
    std::array<int16_t, kMaxVisits + 1> queue;
    int count = 0;
    for (int row = -kRings; row <= kRings; ++row) {
      for (int column = -kRings; column <= kRings; ++column) {
        queue[count] = grid.first[(centre + row * kRowStride + column) & grid.mask];
        count += queue[count] != kNone;
      }
    }
    for (int k = 0; k < count; ++k) {
      queue[count] = grid.next[queue[k]];
      count += (queue[count] != kNone) & (count < kMaxVisits);
      visit(queue[k]);
    }
  }

  void Fields(auto& archive) { archive(cell_, surfels_, levels_); }

 private:
  // The cosine of the widest angle between two normals of one surface.
  static constexpr float kMinAgreement = 0.5;
  // 2^16 over the golden ratio, which spreads walls of any direction evenly over the slots.
  static constexpr uint32_t kRowStride = 40503;

  struct Level {
    float cells_per_metre = 1;
    uint32_t mask = 0;
    // Linked lists of surfels, by slot.
    std::vector<int16_t> first = {kNone};
    std::vector<int16_t> next;

    void Fields(auto& archive) { archive(cells_per_metre, mask, first, next); }
  };

  static uint32_t Slot(const Level& grid, float x, float y) {
    return FloorToInt(y * grid.cells_per_metre) * kRowStride + FloorToInt(x * grid.cells_per_metre);
  }

  float cell_ = 1;
  Surfels surfels_;
  std::array<Level, kLevels> levels_;
};

}  // namespace driftless
