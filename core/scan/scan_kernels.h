// The inner loops of scan SLAM, compiled for several instruction sets and chosen at run time.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "core/geometry/pose2.h"

namespace driftless {

// out = pose * (x, y). The outputs may be the inputs.
void MovePoints(const Pose2& pose, std::span<const float> x, std::span<const float> y, float* out_x,
                float* out_y);

// Sectors are counted from +x towards +y, evenly along a square's edge instead of a circle's, which
// needs no arctangent.
inline constexpr int kSectors = 256;
inline int SectorOf(float x, float y) {
  const float share = x / (std::abs(x) + std::abs(y) + 1e-20F);
  return static_cast<int>((y < 0 ? 3 + share : 1 - share) * (kSectors / 4.0F)) % kSectors;
}

// How far short of `depths`, in its sector, each point falls once moved by `pose`.
void Clearances(const std::array<float, kSectors>& depths, const Pose2& pose,
                std::span<const float> x, std::span<const float> y, float* clearances);

// A cloud is sorted into a square of upright columns, each cut into slices.
inline constexpr int kColumnsPerSide = 256;
inline constexpr int kSlices = 64;
struct ColumnLayout {
  // Row by row, from the sensor's axes to level ones.
  std::array<float, 9> rotation{};
  float columns_per_metre = 0;
  float slices_per_metre = 0;
};

// For `count` records that begin `stride` floats apart: the level position about the sensor, and
// column * kSlices + slice, or -1 for a point that is outside the columns or not finite.
void SortIntoColumns(const ColumnLayout& layout, const float* records, size_t stride, size_t count,
                     float* x, float* y, int32_t* keys);

// Scan points, each with the part of the map that it is taken to lie on.
struct Pairs {
  // The arrays' length is a multiple of this, made up with pairs that have no weight.
  static constexpr size_t kBlock = 16;

  // The point in the body's frame, and its target in the map's.
  std::vector<float> x, y, target_x, target_y;
  // The target's normal n, and a second estimate m of it, along the map's axes.
  std::vector<float> nx, ny, mx, my;
  // An offset d from the target has the squared error (n.d)^2 + roundness * |d|^2.
  std::vector<float> roundness;
  // The share of the pair's information that may be mere noise in its normals.
  std::vector<float> doubt;
  std::vector<float> weight;
};

// Gauss-Newton sums over (x, y, yaw). Symmetric matrices are xx, xy, xyaw, yy, yyaw, yawyaw.
struct PairSums {
  std::array<float, 6> hessian{};
  // The part of `hessian` on which both normals agree, less the doubt.
  std::array<float, 6> confirmed{};
  std::array<float, 3> gradient{};
  float squared_error = 0;
  float weight = 0;
};

// Each pair's weight is multiplied by Geman and McClure's 1 / (1 + error^2 / scale^2)^2.
PairSums SumPairs(const Pairs& pairs, const Pose2& pose, float scale);

// scores[row * kScoreColumns + column] = the sum over `offsets` of
// cells[offset + row * stride + column]. No cell may exceed kMaxCellScore, and whole rows of
// kScoreColumns must be readable, though only the first `columns` are sure to be scored.
inline constexpr int kScoreColumns = 64;
inline constexpr uint8_t kMaxCellScore = 7;
void ScoreShifts(const uint8_t* cells, int stride, std::span<const int32_t> offsets, int rows,
                 int columns, uint16_t* scores);

// The place of the first highest among the scores of that many rows and columns.
int BestScore(const uint16_t* scores, int rows, int columns);

}  // namespace driftless
