#include "client/report/map_view.h"

#include <algorithm>
#include <array>
#include <limits>

namespace driftless {
namespace {

constexpr int kUnknownCell = 255;
constexpr int kWallPercentage = 50;
// What frames a map of so few scans that no cell has yet become a wall.
constexpr int kFaintWallPercentage = 20;

struct Extent {
  void Add(const Eigen::Vector2d& point) {
    // Farther than any map reaches, and still safe to subtract and scale.
    constexpr double kFarthest = 1e12;
    if (!point.allFinite() || point.cwiseAbs().maxCoeff() > kFarthest) return;
    low = low.cwiseMin(point);
    high = high.cwiseMax(point);
  }
  void Add(const MapPicture::Line& points) {
    for (const Eigen::Vector2d& point : points) Add(point);
  }
  bool empty() const { return low.x() > high.x(); }

  Eigen::Vector2d low = Eigen::Vector2d::Constant(std::numeric_limits<double>::infinity());
  Eigen::Vector2d high = -low;
};

bool IsDrawable(const MapPicture::Occupancy& grid) {
  return grid.width > 0 && grid.height > 0 && grid.cell_size > 0 &&
         std::isfinite(grid.cell_size + grid.origin.sum()) &&
         std::ssize(grid.cells) == int64_t{grid.width} * grid.height;
}

// Leaves out the few stray returns, through windows and off mirrors, that would shrink the rest.
// False if no cell has the least percentage.
bool AddWalls(const MapPicture::Occupancy& grid, int least_percentage, Extent* extent) {
  constexpr double kStrayShare = 0.004;
  std::array<std::vector<int64_t>, 2> counts = {std::vector<int64_t>(grid.width),
                                                std::vector<int64_t>(grid.height)};
  int64_t total = 0;
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      const auto cell = static_cast<uint8_t>(grid.cells[int64_t{y} * grid.width + x]);
      if (cell < least_percentage || cell == kUnknownCell) continue;
      ++counts[0][x];
      ++counts[1][y];
      ++total;
    }
  }
  if (total == 0) return false;
  for (const double share : {kStrayShare, 1 - kStrayShare}) {
    Eigen::Vector2d corner;
    for (int axis = 0; axis < 2; ++axis) {
      int index = 0;
      for (int64_t passed = counts[axis][0]; passed < share * total; passed += counts[axis][index])
        ++index;
      corner[axis] = index + 0.5;
    }
    extent->Add(grid.origin + grid.cell_size * corner);
  }
  return true;
}

Extent ExtentOf(const MapPicture& picture) {
  Extent extent;
  for (const MapPicture::Vehicle& vehicle : picture.vehicles) {
    extent.Add(vehicle.corrected);
    extent.Add(vehicle.truth);
  }
  for (const MapPicture::Station& station : picture.stations) extent.Add(station.pose.position());
  if (IsDrawable(picture.occupancy) && !AddWalls(picture.occupancy, kWallPercentage, &extent))
    AddWalls(picture.occupancy, kFaintWallPercentage, &extent);

  // Odometry can wander so far that showing all of it would hide the map.
  constexpr double kMostWidening = 0.15;
  const bool framed = !extent.empty();
  const Eigen::Vector2d room =
      Eigen::Vector2d::Constant(kMostWidening * (extent.high - extent.low).maxCoeff());
  const Extent limit{extent.low - room, extent.high + room};
  for (const MapPicture::Vehicle& vehicle : picture.vehicles) {
    for (const Eigen::Vector2d& point : vehicle.uncorrected) {
      if (!framed || point == point.cwiseMax(limit.low).cwiseMin(limit.high)) extent.Add(point);
    }
  }
  if (extent.empty()) {
    extent.Add(picture.landmarks);
    for (const MapPicture::Road& road : picture.roads) extent.Add(road.points);
  }
  if (extent.empty()) extent.Add(Eigen::Vector2d::Zero());
  return extent;
}

// From white for free to nearly black. Even true walls reflect well under all beams.
uint32_t Shade(int percentage) {
  constexpr double kFaintest = 12;
  constexpr double kDarkest = 65;
  constexpr uint32_t kWall = 0x262c36;
  const double darkness = std::clamp((percentage - kFaintest) / (kDarkest - kFaintest), 0.0, 1.0);
  uint32_t rgb = 0;
  for (const int shift : {16, 8, 0}) {
    rgb |= static_cast<uint32_t>(std::lerp(255.0, (kWall >> shift) & 0xff, darkness)) << shift;
  }
  return rgb;
}

// For each pixel along one axis, the first cell under it and the one after the last.
std::vector<std::pair<int, int>> CellsUnderPixels(int pixels, double first_edge,
                                                  double cells_per_pixel, int cells) {
  std::vector<std::pair<int, int>> spans;
  for (int pixel = 0; pixel < pixels; ++pixel) {
    const double centre = first_edge + (pixel + 0.5) * cells_per_pixel;
    const double half = std::max(1.0, std::abs(cells_per_pixel)) / 2;
    const auto edge = [&](double at) {
      return static_cast<int>(std::clamp<double>(std::floor(at + 0.5), 0, cells));
    };
    spans.emplace_back(edge(centre - half), edge(centre + half));
  }
  return spans;
}

}  // namespace

MapView MapView::Framing(const MapPicture& picture, int longest_side) {
  constexpr double kMargin = 0.06;
  constexpr double kLeastMetres = 4;
  constexpr double kLeastAspect = 0.45;
  const Extent extent = ExtentOf(picture);
  Eigen::Vector2d span = extent.high - extent.low;
  span.array() += 2 * kMargin * span.maxCoeff();
  span = span.cwiseMax(std::max(kLeastMetres, kLeastAspect * span.maxCoeff()));

  MapView view;
  view.pixels_per_metre = longest_side / span.maxCoeff();
  view.size = (span * view.pixels_per_metre).array().round().cast<int>();
  view.top_left = (extent.low + extent.high + Eigen::Vector2d(-span.x(), span.y())) / 2;
  return view;
}

MapPicture::Line MapView::ToPixels(const MapPicture::Line& points) const {
  MapPicture::Line pixels;
  pixels.reserve(points.size());
  for (const Eigen::Vector2d& point : points) pixels.push_back(ToPixel(point));
  return pixels;
}

std::vector<uint32_t> OccupancyPixels(const MapPicture::Occupancy& grid, const MapView& view) {
  std::vector<uint32_t> pixels(view.size.prod(), kUnknownGround);
  if (!IsDrawable(grid)) return pixels;
  const Eigen::Vector2d corner = (view.top_left - grid.origin) / grid.cell_size;
  const double cells_per_pixel = 1 / (view.pixels_per_metre * grid.cell_size);
  const auto columns = CellsUnderPixels(view.size.x(), corner.x(), cells_per_pixel, grid.width);
  const auto rows = CellsUnderPixels(view.size.y(), corner.y(), -cells_per_pixel, grid.height);
  std::array<uint32_t, kUnknownCell> shades{};
  for (int percentage = 0; percentage < kUnknownCell; ++percentage)
    shades[percentage] = Shade(percentage);

  uint32_t* pixel = pixels.data();
  for (const auto& [first_row, end_row] : rows) {
    for (const auto& [first_column, end_column] : columns) {
      int fullest = -1;
      for (int64_t y = first_row; y < end_row; ++y) {
        for (int x = first_column; x < end_column; ++x) {
          const auto cell = static_cast<uint8_t>(grid.cells[y * grid.width + x]);
          if (cell != kUnknownCell) fullest = std::max<int>(fullest, cell);
        }
      }
      if (fullest >= 0) *pixel = shades[fullest];
      ++pixel;
    }
  }
  return pixels;
}

}  // namespace driftless
