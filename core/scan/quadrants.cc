#include "core/scan/quadrants.h"

#include <zstd.h>

#include <algorithm>
#include <cstdint>

namespace driftless {
namespace {

constexpr float kUnitsPerCell = 40;
constexpr float kMaxUnits = 32000;
// Normals and weights lie within [-1, 1].
constexpr float kFractionUnits = 100;

using PackedSurfel = std::array<int16_t, 5>;

}  // namespace

void Quadrants::Store(const Surfels& surfels, float cell) {
  unit_ = cell / kUnitsPerCell;
  const auto round = [](float value) { return static_cast<int16_t>(FloorToInt(value + 0.5F)); };
  const Points& points = surfels.points;
  std::array<std::vector<PackedSurfel>, 4> parts;
  for (size_t i = 0; i < surfels.size(); ++i) {
    const float x = points.x[i] / unit_;
    const float y = points.y[i] / unit_;
    if (std::max(std::abs(x), std::abs(y)) > kMaxUnits) continue;
    parts[(x < 0 ? 1 : 0) + (y < 0 ? 2 : 0)].push_back(
        {round(x), round(y), round(points.nx[i] * kFractionUnits),
         round(points.ny[i] * kFractionUnits), round(surfels.weight[i] * kFractionUnits)});
  }
  for (size_t quadrant = 0; quadrant < parts.size(); ++quadrant) {
    const size_t size = parts[quadrant].size() * sizeof(PackedSurfel);
    std::string& bytes = packed_[quadrant].bytes;
    bytes.resize(ZSTD_compressBound(size));
    const size_t written =
        ZSTD_compress(bytes.data(), bytes.size(), parts[quadrant].data(), size, 1);
    const bool failed = ZSTD_isError(written) != 0;
    packed_[quadrant].count = failed ? 0 : parts[quadrant].size();
    bytes.resize(failed ? 0 : written);
    bytes.shrink_to_fit();
  }
}

std::array<int, 4> Quadrants::Rank(const Eigen::Vector2d& direction) {
  const int ahead = (direction.x() < 0 ? 1 : 0) + (direction.y() < 0 ? 2 : 0);
  const int nearer_side = std::abs(direction.x()) < std::abs(direction.y()) ? 1 : 2;
  return {ahead, ahead ^ nearer_side, ahead ^ nearer_side ^ 3, ahead ^ 3};
}

bool Quadrants::Unpack(int quadrant, Surfels& surfels) const {
  const Packed& packed = packed_[quadrant];
  if (packed.count == 0) return false;
  std::vector<PackedSurfel> part(packed.count);
  const size_t size = part.size() * sizeof(PackedSurfel);
  if (ZSTD_decompress(part.data(), size, packed.bytes.data(), packed.bytes.size()) != size) {
    return false;
  }
  for (const auto& [x, y, nx, ny, weight] : part) {
    surfels.points.Add(x * unit_, y * unit_, nx / kFractionUnits, ny / kFractionUnits);
    surfels.weight.push_back(weight / kFractionUnits);
  }
  return true;
}

}  // namespace driftless
