#include "core/scan/window_search.h"

#include <algorithm>
#include <array>

#include "core/scan/scan_kernels.h"

namespace driftless {
namespace {

// What a point scores in each kind of raster cell.
constexpr uint8_t kEmptyScore = 0;
constexpr uint8_t kUnknownScore = 2;
constexpr uint8_t kCornerScore = 3;
constexpr uint8_t kBesideScore = 4;
constexpr uint8_t kSurfaceScore = kMaxCellScore;

// Unknown cells surround the map, so that any window that touches it can be read whole.
constexpr int kBorder = kScoreColumns + 2;
// The map is cut down to this many raster cells each way from its origin.
constexpr float kMaxRasterReach = 400;
constexpr size_t kMaxSearchPoints = 128;
// A step in yaw moves a typical far point by this many raster cells.
constexpr double kYawStepCells = 1.3;
// A peak under this share of the best one's score is not worth finding.
constexpr double kWorthwhilePeak = 0.6;
constexpr int kMaxYawSteps = 90;
// Peaks closer than this many raster cells are one.
constexpr int kPeakCells = 3;

// Removes the best peak from `scores` and returns its place.
int TakeBest(std::span<uint16_t> scores, int rows, int columns, uint16_t& value) {
  const int place = BestScore(scores.data(), rows, columns);
  value = scores[place];
  const int best_row = place / kScoreColumns;
  const int best_column = place % kScoreColumns;
  for (int row = std::max(0, best_row - kPeakCells);
       row <= std::min(rows - 1, best_row + kPeakCells); ++row) {
    std::fill(&scores[row * kScoreColumns + std::max(0, best_column - kPeakCells)],
              &scores[row * kScoreColumns + std::min(columns, best_column + kPeakCells + 1)], 0);
  }
  return place;
}

std::vector<Peak> BestDistinct(std::vector<Peak> peaks, size_t count, double distance,
                               double lever) {
  std::ranges::stable_sort(peaks, std::greater(), &Peak::score);
  std::vector<Peak> best;
  for (const Peak& peak : peaks) {
    if (best.size() == count) break;
    const bool is_new = std::ranges::all_of(best, [&](const Peak& better) {
      return Separation(peak.map_from_body, better.map_from_body, lever) > distance;
    });
    if (is_new) best.push_back(peak);
  }
  return best;
}

}  // namespace

SearchRaster::SearchRaster(const Points& surfaces, std::span<const Viewpoint> viewpoints,
                           float resolution)
    : resolution_(resolution) {
  Eigen::Vector2f least = Eigen::Vector2f::Zero();
  Eigen::Vector2f most = Eigen::Vector2f::Zero();
  for (size_t i = 0; i < surfaces.size(); ++i) {
    least = least.cwiseMin(Eigen::Vector2f(surfaces.x[i], surfaces.y[i]));
    most = most.cwiseMax(Eigen::Vector2f(surfaces.x[i], surfaces.y[i]));
  }
  least = least.cwiseMax(-kMaxRasterReach * resolution);
  most = most.cwiseMin(kMaxRasterReach * resolution);
  origin_ = least.array() - (kBorder + 0.5F) * resolution;
  width_ = static_cast<int>((most.x() - least.x()) / resolution) + 2 + 2 * kBorder;
  height_ = static_cast<int>((most.y() - least.y()) / resolution) + 2 + 2 * kBorder;
  cells_.assign(width_ * height_, kUnknownScore);

  for (const Viewpoint& viewpoint : viewpoints) {
    viewpoint.view->Trace(viewpoint.submap_from_anchor, resolution, 0, [&](float x, float y) {
      if (const int cell = CellAt(x, y); cell >= 0) cells_[cell] = kEmptyScore;
    });
  }
  constexpr std::array<uint8_t, 3> kScoreByDistance = {kSurfaceScore, kBesideScore, kCornerScore};
  for (size_t i = 0; i < surfaces.size(); ++i) {
    const int centre = CellAt(surfaces.x[i], surfaces.y[i]);
    if (centre < 0 || cells_[centre] == kSurfaceScore) continue;
    for (int row = -1; row <= 1; ++row) {
      for (int column = -1; column <= 1; ++column) {
        uint8_t& cell = cells_[centre + row * width_ + column];
        cell = std::max(cell, kScoreByDistance[std::abs(row) + std::abs(column)]);
      }
    }
  }
}

int SearchRaster::CellAt(float x, float y) const {
  const int column = static_cast<int>((x - origin_.x()) / resolution_);
  const int row = static_cast<int>((y - origin_.y()) / resolution_);
  const bool inside =
      column >= kBorder && row >= kBorder && column < width_ - kBorder && row < height_ - kBorder;
  return inside ? row * width_ + column : -1;
}

std::vector<Peak> SearchRaster::Search(const Points& points, const Window& window,
                                       size_t count) const {
  if (points.empty()) return {};
  const auto steps = [](double reach, double step, int most) {
    return static_cast<int>(std::min<double>(std::ceil(reach / step), most));
  };
  const double lever = std::max(RangeQuantile(points, 0.75), 4 * resolution_);
  const double turn = std::min(window.turn, kPi);
  const int yaw_steps = steps(turn, kYawStepCells * resolution_ / lever, kMaxYawSteps);
  const int half_columns = steps(window.reach.x(), resolution_, kMaxReach);
  const int half_rows = steps(window.reach.y(), resolution_, kMaxReach);
  const int columns = 2 * half_columns + 1;
  const int rows = 2 * half_rows + 1;
  const Eigen::Vector2d corner =
      window.centre.position() - resolution_ * Eigen::Vector2d(half_columns, half_rows);

  Points sample;
  const size_t size = std::min(points.size(), kMaxSearchPoints);
  for (size_t k = 0; k < size; ++k) sample.Add(points, k * points.size() / size);
  std::vector<float> x(size);
  std::vector<float> y(size);
  std::vector<int32_t> offsets;
  std::vector<uint16_t> scores(rows * kScoreColumns + 1);
  std::vector<Peak> peaks;
  double best_gain = 0;
  for (int step = -yaw_steps; step <= yaw_steps; ++step) {
    const double yaw = WrapAngle(window.centre.yaw + turn * step / std::max(yaw_steps, 1));
    MovePoints({corner.x() - origin_.x(), corner.y() - origin_.y(), yaw}, sample.x, sample.y,
               x.data(), y.data());
    offsets.clear();
    for (size_t i = 0; i < size; ++i) {
      const float column = x[i] / resolution_;
      const float row = y[i] / resolution_;
      if (column >= 0 && row >= 0 && column < width_ - kScoreColumns && row < height_ - rows) {
        offsets.push_back(static_cast<int>(row) * width_ + static_cast<int>(column));
      }
    }
    ScoreShifts(cells_.data(), width_, offsets, rows, columns, scores.data());
    for (size_t k = 0; k < std::min<size_t>(count, 3); ++k) {
      uint16_t value = 0;
      const int place = TakeBest(scores, rows, columns, value);
      const int row = place / kScoreColumns;
      const double gain = value - static_cast<double>(kUnknownScore * offsets.size());
      best_gain = std::max(best_gain, gain);
      if (gain <= kWorthwhilePeak * best_gain) break;
      peaks.push_back({{corner.x() + resolution_ * (place % kScoreColumns),
                        corner.y() + resolution_ * row, yaw},
                       gain / ((kSurfaceScore - kUnknownScore) * size)});
    }
  }
  return BestDistinct(std::move(peaks), count, kPeakCells * resolution_, lever / 2);
}

}  // namespace driftless
