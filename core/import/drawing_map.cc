#include "core/import/drawing_map.h"

#include <ogrsf_frmts.h>

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/geometry/status.h"
#include "core/import/dxf_facts.h"
#include "core/import/grids.h"
#include "core/table/text.h"

namespace driftless {
namespace {

// Metres.
constexpr double kDrawingCell = 0.05;
constexpr double kLongestDrawing = 2e6;
// The most layers that a message names.
constexpr size_t kMostNamedLayers = 40;

using Polyline = std::vector<Eigen::Vector2d>;

absl::string_view TextOf(const OGRFeature& feature, const char* field) {
  const int index = feature.GetFieldIndex(field);
  return index < 0 ? "" : feature.GetFieldAsString(index);
}

class WallCollector {
 public:
  WallCollector(const OccupancyOptions& options, const DxfFacts& dxf)
      : wanted_(options.wall_layers), dxf_(dxf) {}

  // In the layer's own coordinates.
  absl::StatusOr<std::vector<Polyline>> Read(OGRLayer& source) {
    std::vector<Polyline> lines;
    for (const auto& feature : source) {
      DRIFTLESS_RETURN_IF_ERROR(Count(1));
      std::unique_ptr<OGRGeometry> geometry(feature->StealGeometry());
      if (!geometry || geometry->getDimension() == 0 || IsAnnotation(*feature)) continue;
      const absl::string_view own = TextOf(*feature, "Layer");
      if (!Wants(own.empty() ? source.GetName() : own)) continue;
      if (geometry->hasCurveGeometry()) geometry.reset(geometry->getLinearGeometry());
      if (geometry) DRIFTLESS_RETURN_IF_ERROR(Add(*geometry, lines));
    }
    return lines;
  }

  absl::Status CheckLayers(std::vector<std::string>& warnings) const {
    const std::string names = absl::StrJoin(seen_, ", ");
    for (const std::string& name : wanted_) {
      if (found_.contains(absl::AsciiStrToLower(name))) continue;
      return absl::InvalidArgumentError(
          absl::StrCat("it has no lines on a layer ", Quoted(name), "; its layers are ", names));
    }
    if (wanted_.empty() && seen_.size() > 1) {
      warnings.push_back(absl::StrCat("the lines of all its layers are taken as walls: ", names,
                                      ". Choose among them with --wall-layer"));
    }
    return absl::OkStatus();
  }

 private:
  bool IsAnnotation(const OGRFeature& feature) const {
    const absl::string_view classes = TextOf(feature, "SubClasses");
    return absl::StrContains(classes, "Dimension") || absl::StrContains(classes, "Leader") ||
           !TextOf(feature, "PaperSpace").empty() ||
           dxf_.dimensions.contains(TextOf(feature, "EntityHandle"));
  }

  bool Wants(absl::string_view layer) {
    if (seen_.size() < kMostNamedLayers) seen_.insert(Quoted(layer));
    const auto is_it = [&](const std::string& name) { return absl::EqualsIgnoreCase(name, layer); };
    if (std::ranges::none_of(wanted_, is_it)) return wanted_.empty();
    found_.insert(absl::AsciiStrToLower(layer));
    return true;
  }

  absl::Status Count(int64_t points) {
    if ((points_ += points) <= kMaxDrawingPoints) return absl::OkStatus();
    return absl::ResourceExhaustedError(
        absl::StrCat("a drawing may have ", kMaxDrawingPoints, " features and points at most"));
  }

  absl::Status Add(const OGRGeometry& geometry, std::vector<Polyline>& lines) {
    const OGRwkbGeometryType type = wkbFlatten(geometry.getGeometryType());
    if (type == wkbLineString) {
      DRIFTLESS_RETURN_IF_ERROR(Count(geometry.toLineString()->getNumPoints()));
      Polyline& line = lines.emplace_back();
      for (const OGRPoint& point : *geometry.toLineString())
        line.emplace_back(point.getX(), point.getY());
    } else if (type == wkbPolygon) {
      for (const OGRLinearRing* ring : *geometry.toPolygon())
        DRIFTLESS_RETURN_IF_ERROR(Add(*ring, lines));
    } else if (OGR_GT_IsSubClassOf(type, wkbGeometryCollection)) {
      for (const OGRGeometry* part : *geometry.toGeometryCollection())
        DRIFTLESS_RETURN_IF_ERROR(Add(*part, lines));
    }
    return absl::OkStatus();
  }

  const std::vector<std::string>& wanted_;
  const DxfFacts& dxf_;
  std::set<std::string> seen_;
  std::set<std::string> found_;
  int64_t points_ = 0;
};

absl::StatusOr<OccupancyLayer> DrawWalls(const std::vector<Polyline>& walls) {
  Eigen::AlignedBox2d box;
  double length = 0;
  for (const Polyline& wall : walls) {
    for (size_t i = 0; i < wall.size(); ++i) {
      box.extend(wall[i]);
      if (i > 0) length += (wall[i] - wall[i - 1]).norm();
    }
  }
  if (length == 0) return absl::InvalidArgumentError("it has no lines");
  DRIFTLESS_ASSIGN_OR_RETURN(OccupancyLayer layer, BlankLayer(box, kDrawingCell));
  if (length > kLongestDrawing) {
    return absl::ResourceExhaustedError(
        absl::StrCat("a drawing may have ", kLongestDrawing / 1000, " km of lines at most"));
  }
  std::ranges::fill(layer.grid.cells, OccupancyLayer::kFree);
  for (const Polyline& wall : walls) {
    for (size_t i = 1; i < wall.size(); ++i) {
      const Eigen::Vector2d span = wall[i] - wall[i - 1];
      const int steps = 1 + static_cast<int>(2 * span.norm() / kDrawingCell);
      for (int step = 0; step <= steps; ++step)
        layer.grid.cells[CellAt(layer, wall[i - 1] + span * step / steps)] =
            OccupancyLayer::kOccupied;
    }
  }
  KeepFloorOnly(layer.grid);
  return layer;
}

}  // namespace

absl::StatusOr<OccupancyLayer> MapOfDrawing(const Upload& upload, GDALDataset& drawing,
                                            const OccupancyOptions& options, Placement& placement) {
  const bool is_dxf = absl::string_view(drawing.GetDriverName()) == "DXF";
  const DxfFacts dxf = is_dxf ? ReadDxfFacts(upload.bytes()) : DxfFacts{};
  const std::optional<double> scale = options.scale ? options.scale : dxf.unit;
  std::vector<std::string> warnings;
  if (is_dxf && !scale && !placement.has_stated_system())
    warnings.emplace_back("it states no unit, and is taken to be in metres; if not, give --scale");
  const bool placed_by_hand = options.scale || options.map_from_file;
  const Pose2 map_from_file = options.map_from_file.value_or(Pose2{});

  WallCollector collector(options, dxf);
  std::vector<Polyline> walls;
  for (OGRLayer* source : drawing.GetLayers()) {
    DRIFTLESS_ASSIGN_OR_RETURN(std::vector<Polyline> lines, collector.Read(*source));
    DRIFTLESS_RETURN_IF_ERROR(upload.CheckRead());
    std::vector<Eigen::Vector2d*> points;
    for (Polyline& line : lines) {
      for (Eigen::Vector2d& point : line) {
        if (placed_by_hand || !placement.has_stated_system())
          point = map_from_file * Eigen::Vector2d(point * scale.value_or(1));
        points.push_back(&point);
      }
    }
    const OGRSpatialReference* const system = placed_by_hand ? nullptr : source->GetSpatialRef();
    placement.PreferOwnSystem(system);
    DRIFTLESS_RETURN_IF_ERROR(placement.Place(system, points));
    std::ranges::move(lines, std::back_inserter(walls));
  }
  DRIFTLESS_RETURN_IF_ERROR(collector.CheckLayers(warnings));
  DRIFTLESS_ASSIGN_OR_RETURN(OccupancyLayer layer, DrawWalls(walls));
  layer.warnings = std::move(warnings);
  return layer;
}

}  // namespace driftless
