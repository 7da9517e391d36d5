#include <ogrsf_frmts.h>

#include <algorithm>

#include "absl/strings/str_format.h"
#include "core/geo/layers.h"
#include "core/geo/mask_roads.h"
#include "core/geo/osm_roads.h"
#include "core/geo/road_shapes.h"
#include "core/geo/upload.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

std::vector<Eigen::Vector2d> VerticesOf(const OGRSimpleCurve& curve) {
  std::vector<Eigen::Vector2d> points;
  points.reserve(curve.getNumPoints());
  for (int i = 0; i < curve.getNumPoints(); ++i) points.emplace_back(curve.getX(i), curve.getY(i));
  return points;
}

absl::Status AddRoadGeometry(const OGRGeometry& geometry, const WayTags& tags, RoadShapes& shapes) {
  const OGRwkbGeometryType type = wkbFlatten(geometry.getGeometryType());
  if (type == wkbLineString) return shapes.AddLine(VerticesOf(*geometry.toLineString()), tags);
  if (type == wkbPolygon) {
    bool hole = false;
    for (const OGRLinearRing* ring : *geometry.toPolygon()) {
      DRIFTLESS_RETURN_IF_ERROR(shapes.AddRing(VerticesOf(*ring), std::exchange(hole, true)));
    }
  } else if (OGR_GT_IsSubClassOf(type, wkbGeometryCollection)) {
    for (const OGRGeometry* part : *geometry.toGeometryCollection()) {
      DRIFTLESS_RETURN_IF_ERROR(AddRoadGeometry(*part, tags, shapes));
    }
  }
  return absl::OkStatus();
}

absl::Status ReadGisRoads(Upload& upload, RoadProfile profile, RoadShapes& shapes,
                          std::vector<std::string>& warnings) {
  DRIFTLESS_ASSIGN_OR_RETURN(GDALDataset* const dataset, upload.Open());
  if (dataset->GetLayerCount() == 0 && dataset->GetRasterCount() > 0) {
    return ReadMaskRoads(*dataset, shapes);
  }
  int64_t features = 0;
  int64_t left_out = 0;
  for (OGRLayer* source : dataset->GetLayers()) {
    for (const auto& feature : *source) {
      DRIFTLESS_RETURN_IF_ERROR(CheckRoadPoints(++features));
      const auto tags = ReadWayTags(AttributesOf(*feature), profile);
      std::unique_ptr<OGRGeometry> geometry(feature->StealGeometry());
      if (geometry && geometry->hasCurveGeometry()) geometry.reset(geometry->getLinearGeometry());
      left_out += !tags || !geometry || geometry->getDimension() == 0;
      if (tags && geometry) DRIFTLESS_RETURN_IF_ERROR(AddRoadGeometry(*geometry, *tags, shapes));
    }
    DRIFTLESS_RETURN_IF_ERROR(upload.CheckRead());
    DRIFTLESS_RETURN_IF_ERROR(shapes.Place(source->GetSpatialRef()));
  }
  if (left_out > 0) warnings.push_back(LeftOutWarning("features", left_out, profile));
  return absl::OkStatus();
}

absl::Status CheckRoadGeometry(const RoadGeometry& geometry, RoadProfile profile) {
  if (geometry.lines.empty() && geometry.ground.empty()) {
    return absl::InvalidArgumentError(
        absl::StrFormat("it has no way or area that %s can use", TravellerOf(profile)));
  }
  double length = 0;
  for (const RoadLine& line : geometry.lines) length += line.length();
  for (const GroundEdge& edge : geometry.ground) length += (edge.to - edge.from).norm();
  if (length > kMaxRoadLength) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("its lines and outlines are %.0f km long, and the limit is %.0f km",
                        length / 1000, kMaxRoadLength / 1000));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<RoadLayer> ReadRoadLayer(std::span<const LayerFile> files, RoadProfile profile,
                                        std::shared_ptr<const Projection> projection) {
  DRIFTLESS_ASSIGN_OR_RETURN(const auto upload, Upload::Unpack(files));
  RoadLayer layer;
  DRIFTLESS_ASSIGN_OR_RETURN(
      Placement placement, Placement::For(std::move(projection),
                                          IsOsm(*upload) ? "" : upload->hints().coordinate_system));
  RoadShapes shapes(std::move(placement));
  absl::Status status = IsOsm(*upload) ? ReadOsmRoads(*upload, profile, shapes, layer.warnings)
                                       : ReadGisRoads(*upload, profile, shapes, layer.warnings);
  if (status.ok()) status = CheckRoadGeometry(shapes.geometry(), profile);
  if (!status.ok()) return upload->Blame(status);
  layer.network = std::make_shared<const RoadNetwork>(std::move(shapes.geometry()), profile);
  if (layer.network->densest() > kMaxRoadDensity) {
    return upload->Blame(absl::ResourceExhaustedError(absl::StrFormat(
        "it has over %d segments within 64 m; is it in degrees, without a coordinate system?",
        kMaxRoadDensity)));
  }
  layer.projection = shapes.placement().projection();
  std::ranges::copy(shapes.placement().notes(), std::back_inserter(layer.warnings));
  return layer;
}

}  // namespace driftless
