#include "core/geo/placement.h"

#include <ogr_spatialref.h>

#include <algorithm>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// No projection of the Earth reaches this far, in metres.
constexpr double kMaxLayerCoordinate = 1e8;

absl::Status CheckInRange(std::span<Eigen::Vector2d* const> points) {
  for (const Eigen::Vector2d* point : points) {
    if (!(point->array().abs() <= kMaxLayerCoordinate).all()) {
      return absl::InvalidArgumentError(
          absl::StrFormat("the point (%g, %g) is out of range", point->x(), point->y()));
    }
  }
  return absl::OkStatus();
}

// Unlike the mean, it ignores a stray point.
double MedianCoordinate(std::span<Eigen::Vector2d* const> points, int axis) {
  std::vector<double> values;
  values.reserve(points.size());
  for (const Eigen::Vector2d* point : points) values.push_back((*point)[axis]);
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

std::string AuthorityName(const OGRSpatialReference& system) {
  const char* authority = system.GetAuthorityName(nullptr);
  const char* code = system.GetAuthorityCode(nullptr);
  return authority != nullptr && code != nullptr ? absl::StrFormat("%s:%s", authority, code) : "";
}

// GeoPackage has placeholder systems for data that has none.
bool IsOnEarth(const OGRSpatialReference& system) {
  const char* name = system.GetName();
  return (system.IsGeographic() || system.IsProjected()) &&
         (name == nullptr || !absl::StartsWith(name, "Undefined"));
}

}  // namespace

absl::Status PlaceLonLat(std::span<Eigen::Vector2d* const> points,
                         std::shared_ptr<const Projection>& projection) {
  DRIFTLESS_RETURN_IF_ERROR(CheckInRange(points));
  if (projection == nullptr && !points.empty()) {
    DRIFTLESS_ASSIGN_OR_RETURN(projection, Projection::UtmAround({MedianCoordinate(points, 1),
                                                                  MedianCoordinate(points, 0)}));
  }
  for (Eigen::Vector2d* point : points) {
    DRIFTLESS_ASSIGN_OR_RETURN(*point, projection->ToMap({point->y(), point->x()}));
  }
  return absl::OkStatus();
}

absl::Status PlacePoints(const OGRSpatialReference* source,
                         std::span<Eigen::Vector2d* const> points,
                         std::shared_ptr<const Projection>& projection) {
  DRIFTLESS_RETURN_IF_ERROR(CheckInRange(points));
  if (source == nullptr || !IsOnEarth(*source)) return absl::OkStatus();
  if (projection != nullptr && AuthorityName(*source) == projection->name()) {
    return absl::OkStatus();
  }
  const std::unique_ptr<OGRCoordinateTransformation> to_globe(
      OGRCreateCoordinateTransformation(source, OGRSpatialReference::GetWGS84SRS()));
  if (to_globe == nullptr) {
    return absl::InvalidArgumentError("its coordinate system cannot be related to WGS 84");
  }
  for (Eigen::Vector2d* point : points) {
    const Eigen::Vector2d given = *point;
    if (!to_globe->Transform(1, &point->x(), &point->y())) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "the point (%.9g, %.9g) is outside its coordinate system", given.x(), given.y()));
    }
  }
  return PlaceLonLat(points, projection);
}

}  // namespace driftless
