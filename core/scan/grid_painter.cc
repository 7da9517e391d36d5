#include "core/scan/grid_painter.h"

#include <algorithm>
#include <cmath>

#include "core/scan/submap_revision.h"
#include "core/scan/surfel_grid.h"

namespace driftless {
namespace {

constexpr uint8_t kSolidPercent = 100;
// Surfels this many of their submap's cells apart are of one wall: they lie about one apart, and a
// single one may be missing.
constexpr float kJoinedWallCells = 2.5;
// A wall's face may lie on the very border of two cells. This share of a cell behind it decides.
constexpr double kBehindFaceCells = 0.1;

Eigen::Vector2i CellHolding(const Eigen::Vector2d& point) {
  return point.array().floor().cast<int>();
}

// The unit vector along which a sector begins.
Eigen::Vector2d SectorEdge(int sector) {
  const double bearing = sector * 4.0 / kSectors;
  const double x = bearing < 2 ? 1 - bearing : bearing - 3;
  return Eigen::Vector2d(x, std::copysign(1 - std::abs(x), 2 - bearing)).normalized();
}

}  // namespace

void GridPainter::Paint(const Eigen::Vector2i& cell, uint8_t percent) {
  if (cell.minCoeff() < 0 || cell.x() >= grid_.width || cell.y() >= grid_.height) return;
  uint8_t& value = grid_.cells[static_cast<size_t>(cell.y()) * grid_.width + cell.x()];
  if (value == OccupancyGrid::kUnknown || value < percent) value = percent;
}

void GridPainter::FreeTriangle(std::array<Eigen::Vector2d, 3> corners) {
  std::ranges::sort(corners, {}, [](const Eigen::Vector2d& corner) { return corner.y(); });
  const auto& [low, middle, high] = corners;
  // The first cell whose centre is at or past a coordinate.
  const auto first_from = [](double coordinate, int count) {
    return static_cast<int>(std::clamp<double>(coordinate + 0.5, 0, count));
  };
  const auto slope = [](const Eigen::Vector2d& from, const Eigen::Vector2d& to) {
    return to.y() > from.y() ? (to.x() - from.x()) / (to.y() - from.y()) : 0;
  };
  const double whole = slope(low, high);
  const double lower = slope(low, middle);
  const double upper = slope(middle, high);
  const int end = first_from(high.y(), grid_.height);
  for (int row = first_from(low.y(), grid_.height); row < end; ++row) {
    const double y = row + 0.5;
    const int one = first_from(low.x() + whole * (y - low.y()), grid_.width);
    const int other =
        first_from(middle.x() + (y < middle.y() ? lower : upper) * (y - middle.y()), grid_.width);
    uint8_t* const cells = &grid_.cells[static_cast<size_t>(row) * grid_.width];
    std::replace(cells + std::min(one, other), cells + std::max(one, other),
                 OccupancyGrid::kUnknown, uint8_t{0});
  }
}

void GridPainter::PaintFree(const View& view, const Pose2& map_from_body) {
  const Eigen::Vector2d sensor = InCells(map_from_body * view.origin);
  const Eigen::Matrix2d to_cells = map_from_body.rotation() / grid_.cell_size;
  Eigen::Vector2d begins = to_cells * SectorEdge(0);
  for (int sector = 0; sector < kSectors; ++sector) {
    const Eigen::Vector2d ends = to_cells * SectorEdge(sector + 1);
    if (const double depth = view.depths[sector]; depth > 0)
      FreeTriangle({sensor, sensor + depth * begins, sensor + depth * ends});
    begins = ends;
  }
}

void GridPainter::PaintSurfels(const Surfels& surfels, const Pose2& map_from_submap) {
  const Eigen::Matrix2d to_cells = map_from_submap.rotation() / grid_.cell_size;
  const Eigen::Vector2d origin = InCells(map_from_submap.position());
  for (size_t i = 0; i < surfels.size(); ++i) {
    const Eigen::Vector2d point(surfels.points.x[i], surfels.points.y[i]);
    Paint(CellHolding(origin + to_cells * point), std::lround(kSolidPercent * surfels.weight[i]));
  }
}

void GridPainter::OccupyLine(const Eigen::Vector2d& from, const Eigen::Vector2d& to) {
  const int steps = 1 + static_cast<int>(2 * (to - from).norm());
  Eigen::Vector2i last = CellHolding(from);
  for (int step = 0; step <= steps; ++step) {
    const Eigen::Vector2i cell = CellHolding(from + (to - from) * step / steps);
    Paint(cell, kSolidPercent);
    Paint({cell.x(), last.y()}, kSolidPercent);
    last = cell;
  }
}

void GridPainter::PaintWalls(const Submap& submap, const Pose2& map_from_submap) {
  SurfelGrid firm;
  firm.Reset(submap.cell, FirmSurfels(submap));
  const Points& points = firm.surfels().points;
  const Eigen::Matrix2d rotation = map_from_submap.rotation();
  const Eigen::Vector2d origin = InCells(map_from_submap.position());
  const auto in_cells = [&](size_t i) -> Eigen::Vector2d {
    return origin + rotation * (Eigen::Vector2d(points.x[i], points.y[i]) / grid_.cell_size -
                                Eigen::Vector2d(points.nx[i], points.ny[i]) * kBehindFaceCells);
  };
  const double joined = kJoinedWallCells * submap.cell / grid_.cell_size;
  for (size_t i = 0; i < points.size(); ++i) {
    const Eigen::Vector2d from = in_cells(i);
    Paint(CellHolding(from), kSolidPercent);
    firm.ForEachNear<3>(0, points.x[i], points.y[i], [&](size_t other) {
      if (other <= i) return;
      if (const Eigen::Vector2d to = in_cells(other); (to - from).norm() <= joined)
        OccupyLine(from, to);
    });
  }
}

}  // namespace driftless
