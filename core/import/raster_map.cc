#include "core/import/raster_map.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/geometry/status.h"
#include "core/import/grids.h"

namespace driftless {
namespace {

// What ROS's savers write for an unknown cell.
constexpr int kUnknownShade = 205;
// An occupancy from this percentage on is a wall.
constexpr int kWallPercent = 50;

// The picture's pixels as cells, of no size yet.
template <typename Classify>
OccupancyGrid CellsOf(const Picture& picture, const Classify& classify) {
  OccupancyGrid grid{.width = picture.width, .height = picture.height};
  grid.cells.reserve(picture.shades.size());
  for (size_t row = picture.height; row-- > 0;) {
    for (const int shade : std::span(picture.shades).subspan(row * picture.width, picture.width))
      grid.cells.push_back(classify(shade));
  }
  return grid;
}

uint8_t CellOfYamlShade(const MapYaml& yaml, int shade) {
  if (shade == Picture::kAbsent) return OccupancyGrid::kUnknown;
  if (yaml.negate) shade = Picture::kWhite - shade;
  const bool is_raw = yaml.mode == MapYaml::Mode::kRaw;
  const double occupancy = is_raw ? shade / 100.0 : 1 - 1.0 * shade / Picture::kWhite;
  if (occupancy > 1 || (yaml.mode == MapYaml::Mode::kTrinary && shade == kUnknownShade))
    return OccupancyGrid::kUnknown;
  if (occupancy > yaml.occupied_threshold) return OccupancyLayer::kOccupied;
  return occupancy < yaml.free_threshold ? OccupancyLayer::kFree : OccupancyGrid::kUnknown;
}

OccupancyGrid CellsOfUndescribed(const Picture& picture) {
  // A plan's anti-aliased lines have a few pixels of every shade.
  constexpr double kLeastUnknownShare = 0.02;
  const bool has_unknown = std::ranges::count(picture.shades, kUnknownShade) >
                           kLeastUnknownShare * picture.shades.size();
  return CellsOf(picture, [&](int shade) {
    if (picture.is_percentages) {
      if (shade == Picture::kAbsent) return OccupancyGrid::kUnknown;
      return shade >= kWallPercent ? OccupancyLayer::kOccupied : OccupancyLayer::kFree;
    }
    if (has_unknown && shade == kUnknownShade) return OccupancyGrid::kUnknown;
    const bool is_ink = shade != Picture::kAbsent && shade <= Picture::kWhite / 2;
    return is_ink ? OccupancyLayer::kOccupied : OccupancyLayer::kFree;
  });
}

// Gives the cells their place. `corners` are the lower left, lower right and upper left ones, in
// the map's frame. Pixels that are oblong, sheared or mirrored there are sampled into squares.
absl::StatusOr<OccupancyLayer> LayOut(const OccupancyGrid& pixels,
                                      const std::array<Eigen::Vector2d, 3>& corners) {
  const Eigen::Vector2d along = corners[1] - corners[0];
  OccupancyLayer layer{
      .map_from_grid = {corners[0].x(), corners[0].y(), std::atan2(along.y(), along.x())}};
  Eigen::Matrix2d grid_from_pixel;
  grid_from_pixel << along / pixels.width, (corners[2] - corners[0]) / pixels.height;
  grid_from_pixel = layer.map_from_grid.rotation().transpose() * grid_from_pixel;
  const Eigen::Array2d sides = grid_from_pixel.diagonal().cwiseAbs();
  if (!(sides.minCoeff() > 0 && sides.maxCoeff() <= kCoarsestImportedCell)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("its pixels are %g m by %g m, and must be above zero and at most %g m",
                        sides.x(), sides.y(), kCoarsestImportedCell));
  }
  Eigen::AlignedBox2d box;
  for (const int x : {0, pixels.width}) {
    for (const int y : {0, pixels.height}) box.extend(grid_from_pixel * Eigen::Vector2d(x, y));
  }
  OccupancyGrid& grid = layer.grid;
  grid.cell_size = sides.minCoeff();
  const Eigen::Array2d size = (box.sizes() / grid.cell_size).array().round();
  DRIFTLESS_RETURN_IF_ERROR(CheckGridSize(size.x(), size.y()));
  grid.width = size.x();
  grid.height = size.y();
  layer.map_from_grid = layer.map_from_grid * Pose2{box.min().x(), box.min().y(), 0};

  const Eigen::Matrix2d pixel_from_grid = grid_from_pixel.inverse();
  grid.cells.reserve(static_cast<size_t>(size.prod()));
  for (int row = 0; row < grid.height; ++row) {
    for (int column = 0; column < grid.width; ++column) {
      const Eigen::Vector2d at =
          pixel_from_grid * (box.min() + grid.cell_size * Eigen::Vector2d(column + 0.5, row + 0.5));
      const bool inside = at.minCoeff() >= 0 && at.x() < pixels.width && at.y() < pixels.height;
      grid.cells.push_back(inside ? pixels.cells[static_cast<size_t>(at.y()) * pixels.width +
                                                 static_cast<size_t>(at.x())]
                                  : OccupancyGrid::kUnknown);
    }
  }
  CoarsenIfFine(grid);
  return layer;
}

std::array<Eigen::Vector2d, 3> CornersOf(const Picture& picture, const Pose2& origin,
                                         double scale) {
  return {origin.position(), origin * Eigen::Vector2d(scale * picture.width, 0),
          origin * Eigen::Vector2d(0, scale * picture.height)};
}

absl::Status PlaceCorners(const OGRSpatialReference* system, Placement& placement,
                          std::array<Eigen::Vector2d, 3>& corners) {
  placement.PreferOwnSystem(system);
  return placement.Place(system, std::array{corners.data(), &corners[1], &corners[2]});
}

}  // namespace

absl::StatusOr<OccupancyLayer> MapOfYaml(const MapYaml& yaml, const Picture& picture,
                                         Placement& placement) {
  std::array<Eigen::Vector2d, 3> corners = CornersOf(picture, yaml.origin, yaml.resolution);
  if (placement.has_stated_system() || placement.projection())
    DRIFTLESS_RETURN_IF_ERROR(PlaceCorners(nullptr, placement, corners));
  DRIFTLESS_ASSIGN_OR_RETURN(
      OccupancyLayer layer,
      LayOut(CellsOf(picture, [&](int shade) { return CellOfYamlShade(yaml, shade); }), corners));
  layer.warnings = yaml.warnings;
  return layer;
}

absl::StatusOr<OccupancyLayer> MapOfPlacedPicture(const Picture& picture,
                                                  const OGRSpatialReference* system,
                                                  Placement& placement) {
  const auto corner = [&t = *picture.file_from_pixel](double x, double y) {
    return Eigen::Vector2d(t[0] + x * t[1] + y * t[2], t[3] + x * t[4] + y * t[5]);
  };
  std::array corners = {corner(0, picture.height), corner(picture.width, picture.height),
                        corner(0, 0)};
  DRIFTLESS_RETURN_IF_ERROR(PlaceCorners(system, placement, corners));
  DRIFTLESS_ASSIGN_OR_RETURN(OccupancyLayer layer, LayOut(CellsOfUndescribed(picture), corners));
  if (!picture.is_percentages) KeepFloorOnly(layer.grid);
  return layer;
}

absl::StatusOr<OccupancyLayer> MapOfPlan(const Picture& picture, const OccupancyOptions& options) {
  if (!options.scale) {
    return absl::InvalidArgumentError(
        "the image does not say how large it is; give its map_server YAML instead, or the metres "
        "to a pixel as --scale");
  }
  DRIFTLESS_ASSIGN_OR_RETURN(
      OccupancyLayer layer,
      LayOut(CellsOfUndescribed(picture),
             CornersOf(picture, options.map_from_file.value_or(Pose2{}), *options.scale)));
  if (!picture.is_percentages) KeepFloorOnly(layer.grid);
  return layer;
}

}  // namespace driftless
