#include "core/scan/points.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <utility>

#include "core/scan/scan_kernels.h"

namespace driftless {

void Points::Append(const Points& other, const Pose2& this_from_other) {
  const size_t first = size();
  Resize(first + other.size());
  MovePoints(this_from_other, other.x, other.y, x.data() + first, y.data() + first);
  MovePoints({0, 0, this_from_other.yaw}, other.nx, other.ny, nx.data() + first, ny.data() + first);
}

void Points::Resize(size_t count) {
  for (std::vector<float>* values : {&x, &y, &nx, &ny}) values->resize(count);
}

void Points::Copy(size_t from, size_t to) {
  for (std::vector<float>* values : {&x, &y, &nx, &ny}) (*values)[to] = (*values)[from];
}

float RangeQuantile(const Points& points, double share) {
  std::array<float, 64> squares{};
  const size_t count = std::min(squares.size(), points.size());
  if (count == 0) return 0;
  for (size_t k = 0; k < count; ++k) {
    const size_t i = k * points.size() / count;
    squares[k] = points.x[i] * points.x[i] + points.y[i] * points.y[i];
  }
  const size_t rank = std::min(count - 1, static_cast<size_t>(share * count));
  std::nth_element(squares.begin(), squares.begin() + rank, squares.begin() + count);
  return std::sqrt(squares[rank]);
}

const std::vector<uint32_t>& PointThinner::Select(const Points& points, float spacing,
                                                  size_t limit) {
  kept_.resize(points.size());
  std::iota(kept_.begin(), kept_.end(), 0);
  while (true) {
    squares_.assign(std::bit_ceil(2 * kept_.size() + 2), 0);
    const int shift = std::countl_zero(static_cast<uint32_t>(squares_.size() - 1));
    const float per_metre = 1 / spacing;
    std::erase_if(kept_, [&](uint32_t i) {
      const uint32_t column = FloorToInt(points.x[i] * per_metre) & 0x7fff;
      const uint32_t row = FloorToInt(points.y[i] * per_metre) & 0x7fff;
      const uint32_t square = (1U << 31) | (row << 15) | column;
      size_t slot = (square * 0x9e3779b1U) >> shift;
      while (squares_[slot] != 0 && squares_[slot] != square) {
        slot = (slot + 1) & (squares_.size() - 1);
      }
      return std::exchange(squares_[slot], square) == square;
    });
    // Four squares meet at the origin however large they grow.
    if (kept_.size() <= std::max<size_t>(limit, 4)) return kept_;
    spacing *= std::max(1.2F, std::sqrt(static_cast<float>(kept_.size()) / limit));
  }
}

void PointThinner::Thin(Points& points, float spacing, size_t limit) {
  size_t count = 0;
  for (const uint32_t i : Select(points, spacing, limit)) points.Copy(i, count++);
  points.Resize(count);
}

}  // namespace driftless
