#include "core/import/grids.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// Metres. Cells below the first are joined into ones of about the second.
constexpr double kFinestKeptCell = 0.02;
constexpr double kJoinedCell = 0.05;
// A closed space without a square of this side, in metres, is inside a wall or a column.
constexpr double kNarrowestRoom = 0.6;

// For each row, the least x of the convex hull of points that are given as each row's least x.
std::vector<double> LeftOfHull(const std::vector<double>& least) {
  std::vector<int> hull;
  for (int row = 0; row < std::ssize(least); ++row) {
    if (std::isinf(least[row])) continue;
    while (hull.size() >= 2) {
      const int first = hull.end()[-2];
      const int middle = hull.back();
      if ((least[middle] - least[first]) * (row - first) <
          (least[row] - least[first]) * (middle - first))
        break;
      hull.pop_back();
    }
    hull.push_back(row);
  }
  std::vector<double> edge = least;
  for (size_t i = 1; i < hull.size(); ++i) {
    const int from = hull[i - 1];
    for (int row = from; row < hull[i]; ++row)
      edge[row] = std::lerp(least[from], least[hull[i]], 1.0 * (row - from) / (hull[i] - from));
  }
  return edge;
}

void ForgetOutsideHull(OccupancyGrid& grid) {
  std::vector<double> left(grid.height, INFINITY);
  std::vector<double> negated_right = left;
  const auto row_of = [&](int row) {
    return std::span(grid.cells).subspan(static_cast<size_t>(row) * grid.width, grid.width);
  };
  for (int row = 0; row < grid.height; ++row) {
    const std::span<uint8_t> cells = row_of(row);
    for (int column = 0; column < grid.width; ++column) {
      if (cells[column] != OccupancyLayer::kOccupied) continue;
      left[row] = std::min<double>(left[row], column);
      negated_right[row] = -column;
    }
  }
  left = LeftOfHull(left);
  negated_right = LeftOfHull(negated_right);
  for (int row = 0; row < grid.height; ++row) {
    const std::span<uint8_t> cells = row_of(row);
    for (int column = 0; column < grid.width; ++column) {
      const bool outside = column < left[row] || -column < negated_right[row];
      if (outside && cells[column] == OccupancyLayer::kFree)
        cells[column] = OccupancyGrid::kUnknown;
    }
  }
}

// Marks every cell but a wall's that is joined to `seed`, a run of one row at a time.
void Flood(const OccupancyGrid& grid, size_t seed, std::vector<bool>& reached) {
  const size_t width = grid.width;
  const auto is_open = [&](size_t i) {
    return i < reached.size() && !reached[i] && grid.cells[i] != OccupancyLayer::kOccupied;
  };
  for (std::vector<size_t> seeds = {seed}; !seeds.empty();) {
    size_t first = seeds.back();
    seeds.pop_back();
    while (is_open(first) && first % width > 0 && is_open(first - 1)) --first;
    const size_t row_end = (first / width + 1) * width;
    for (size_t i = first; i < row_end && is_open(i); ++i) {
      reached[i] = true;
      // Below the first row an index wraps round to one that is out of range.
      for (const size_t beside : {i - width, i + width}) {
        if (is_open(beside) && (i == first || !is_open(beside - 1))) seeds.push_back(beside);
      }
    }
  }
}

void FillCavities(OccupancyGrid& grid) {
  const int room = std::ceil(kNarrowestRoom / grid.cell_size);
  std::vector<bool> reached(grid.cells.size());
  // By column: the side of the largest square without a wall that ends at that cell.
  std::vector<int> sides(grid.width + 1);
  std::vector<int> below = sides;
  for (size_t i = 0; i < grid.cells.size(); sides.swap(below)) {
    for (int column = 1; column <= grid.width; ++column, ++i) {
      sides[column] = grid.cells[i] == OccupancyLayer::kOccupied
                          ? 0
                          : 1 + std::min({sides[column - 1], below[column], below[column - 1]});
      const bool is_open = sides[column] >= room || grid.cells[i] == OccupancyGrid::kUnknown;
      if (is_open && !reached[i]) Flood(grid, i, reached);
    }
  }
  for (size_t i = 0; i < grid.cells.size(); ++i) {
    if (!reached[i]) grid.cells[i] = OccupancyLayer::kOccupied;
  }
}

}  // namespace

absl::Status CheckGridSize(double width, double height) {
  if (std::max(width, height) <= kMaxImportedSide && width * height <= kMaxImportedCells)
    return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrFormat("it has %.0f by %.0f cells, and the limits are %d in all and %d on a side",
                      width, height, kMaxImportedCells, kMaxImportedSide));
}

absl::StatusOr<OccupancyLayer> BlankLayer(const Eigen::AlignedBox2d& box, double cell_size) {
  // The box's edges run through the middles of cells, and so do walls at round distances from them.
  const Eigen::Vector2d corner = box.min().array() - 1.5 * cell_size;
  const Eigen::Array2d size = ((box.max() - corner) / cell_size).array().floor() + 2;
  if (const absl::Status fits = CheckGridSize(size.x(), size.y()); !fits.ok()) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("it spans %.0f m by %.0f m, so %s. If its unit is not the metre, give "
                        "--scale",
                        box.sizes().x(), box.sizes().y(), fits.message()));
  }
  OccupancyLayer layer{.grid = {.cell_size = cell_size,
                                .width = static_cast<int>(size.x()),
                                .height = static_cast<int>(size.y())},
                       .map_from_grid = {corner.x(), corner.y(), 0}};
  layer.grid.cells.assign(static_cast<size_t>(size.prod()), OccupancyGrid::kUnknown);
  return layer;
}

size_t CellAt(const OccupancyLayer& layer, const Eigen::Vector2d& point) {
  const Eigen::Vector2d cell = (point - layer.map_from_grid.position()) / layer.grid.cell_size;
  return static_cast<size_t>(cell.y()) * layer.grid.width + static_cast<size_t>(cell.x());
}

void CoarsenIfFine(OccupancyGrid& grid) {
  if (grid.cell_size >= kFinestKeptCell) return;
  const int factor = std::min<double>(std::round(kJoinedCell / grid.cell_size), kMaxImportedSide);
  OccupancyGrid coarse{.cell_size = grid.cell_size * factor,
                       .width = (grid.width + factor - 1) / factor,
                       .height = (grid.height + factor - 1) / factor};
  coarse.cells.assign(static_cast<size_t>(coarse.width) * coarse.height, OccupancyGrid::kUnknown);
  for (size_t row = 0; std::cmp_less(row, grid.height); ++row) {
    for (int column = 0; column < grid.width; ++column) {
      const uint8_t fine = grid.cells[row * grid.width + column];
      uint8_t& joined = coarse.cells[row / factor * coarse.width + column / factor];
      if (joined == OccupancyGrid::kUnknown || fine == OccupancyLayer::kOccupied) joined = fine;
    }
  }
  grid = std::move(coarse);
}

void KeepFloorOnly(OccupancyGrid& grid) {
  ForgetOutsideHull(grid);
  FillCavities(grid);
}

}  // namespace driftless
