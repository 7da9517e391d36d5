#include "core/scan/surfel_grid.h"

#include <algorithm>
#include <bit>

namespace driftless {

void SurfelGrid::Reset(float cell, size_t expected) {
  constexpr size_t kSlotsPerSurfel = 8;
  cell_ = cell;
  surfels_.points.Resize(0);
  surfels_.weight.clear();
  const size_t slots = std::bit_ceil(kSlotsPerSurfel * std::clamp<size_t>(expected, 512, 8192));
  for (int level = 0; level < kLevels; ++level) {
    Level& grid = levels_[level];
    grid.cells_per_metre = 1 / (cell * (1 << level));
    grid.mask = (slots >> level) - 1;
    grid.first.assign(slots >> level, kNone);
    grid.next.clear();
  }
}

void SurfelGrid::Reset(float cell, const Surfels& surfels) {
  Reset(cell, surfels.size());
  const Points& points = surfels.points;
  for (size_t i = 0; i < surfels.size(); ++i) {
    Add(points.x[i], points.y[i], points.nx[i], points.ny[i], surfels.weight[i]);
  }
}

int SurfelGrid::Add(float x, float y, float nx, float ny, float weight) {
  const int index = surfels_.size();
  if (index == kMaxSurfels) return kNone;
  const Points& points = surfels_.points;
  for (int level = 0; level < kLevels; ++level) {
    Level& grid = levels_[level];
    int16_t& first = grid.first[Slot(grid, x, y) & grid.mask];
    // A coarse cell keeps one surfel for each surface that crosses it.
    bool spoken_for = false;
    for (int i = first; level > 0 && i != kNone && !spoken_for; i = grid.next[i]) {
      const float gap = std::max(std::abs(points.x[i] - x), std::abs(points.y[i] - y));
      spoken_for = gap * grid.cells_per_metre < 0.7F &&
                   nx * points.nx[i] + ny * points.ny[i] >= 0 && surfels_.weight[i] >= weight / 2;
    }
    grid.next.push_back(first);
    if (!spoken_for) first = index;
  }
  surfels_.points.Add(x, y, nx, ny);
  surfels_.weight.push_back(weight);
  return index;
}

}  // namespace driftless
