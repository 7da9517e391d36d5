#include "core/geo/placement.h"

#include <ogr_spatialref.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "core/geometry/status.h"
#include "core/table/plausibility.h"
#include "core/table/text.h"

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

// In metres, nothing is mapped so small and so far from the origin. And in a map that is on the
// Earth, it is no chance if they fall within it.
bool LookLikeDegrees(std::span<Eigen::Vector2d* const> points, const Eigen::Vector2d& middle,
                     const Projection* projection) {
  // Metres between neighbours, if they are spread evenly.
  constexpr double kLeastSpacing = 0.05;
  // Degrees across the largest site.
  constexpr double kWidestSite = 1;
  std::vector<Eigen::Vector2d> values;
  values.reserve(points.size());
  for (const Eigen::Vector2d* point : points) values.push_back(*point);
  const double extent = ExtentAsDegrees(values);
  if (!(extent < kWidestSite)) return false;
  if (projection != nullptr && projection->ToMap({middle.y(), middle.x()}).ok()) return true;
  return extent > 0 && extent < kLeastSpacing * std::sqrt(values.size()) &&
         middle.norm() > kWidestSite;
}

}  // namespace

absl::StatusOr<Placement> Placement::For(std::shared_ptr<const Projection> projection,
                                         const std::string& stated_system) {
  Placement placement;
  placement.projection_ = std::move(projection);
  if (stated_system.empty()) return placement;
  placement.stated_ = std::make_shared<OGRSpatialReference>();
  if (stated_system == "map") return placement;
  DRIFTLESS_RETURN_IF_ERROR(CheckAuthorityCode(stated_system));
  OGRSpatialReference& system = *placement.stated_;
  if (system.SetFromUserInput(stated_system.c_str(),
                              OGRSpatialReference::SET_FROM_USER_INPUT_LIMITATIONS_get()) !=
          OGRERR_NONE ||
      !IsOnEarth(system)) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "the coordinate system %s is unknown, or is neither geographic nor projected",
        stated_system));
  }
  system.SetAxisMappingStrategy(OAMS_TRADITIONAL_GIS_ORDER);
  return placement;
}

void Placement::PreferOwnSystem(const OGRSpatialReference* source) {
  if (stated_ != nullptr) source = stated_.get();
  if (projection_ == nullptr && source != nullptr && source->IsProjected())
    projection_ = Projection::Named(AuthorityName(*source)).value_or(nullptr);
}

double Placement::metres_per_unit() const {
  return stated_ != nullptr && stated_->IsProjected() ? stated_->GetLinearUnits() : 1;
}

void Placement::Note(std::string note) {
  if (std::ranges::find(notes_, note) == notes_.end()) notes_.push_back(std::move(note));
}

absl::Status Placement::PlaceLonLat(std::span<Eigen::Vector2d* const> points) {
  DRIFTLESS_RETURN_IF_ERROR(CheckInRange(points));
  return Project(points, "WGS 84");
}

absl::Status Placement::Project(std::span<Eigen::Vector2d* const> points,
                                const std::string& source_name) {
  if (points.empty()) return absl::OkStatus();
  if (projection_ == nullptr) {
    DRIFTLESS_ASSIGN_OR_RETURN(projection_, Projection::UtmAround({MedianCoordinate(points, 1),
                                                                   MedianCoordinate(points, 0)}));
  }
  for (Eigen::Vector2d* point : points) {
    DRIFTLESS_ASSIGN_OR_RETURN(*point, projection_->ToMap({point->y(), point->x()}));
  }
  if (source_name != "WGS 84")
    Note(absl::StrFormat("its coordinates are converted from %s to %s", Quoted(source_name),
                         projection_->name()));
  return absl::OkStatus();
}

absl::Status Placement::CheckFitsMap(std::span<Eigen::Vector2d* const> points) {
  const Eigen::Vector2d middle(MedianCoordinate(points, 0), MedianCoordinate(points, 1));
  const std::string subject =
      absl::StrFormat("it names no coordinate system, and its x and y, such as (%.9g, %.9g),",
                      middle.x(), middle.y());
  if (LookLikeDegrees(points, middle, projection_.get())) {
    return absl::InvalidArgumentError(
        subject +
        " look like degrees. If they are longitude and latitude, give "
        "--layer-coordinate-system EPSG:4326; if they are metres, --layer-coordinate-system map");
  }
  if (projection_ == nullptr) return absl::OkStatus();
  // Metres. A site's own frame serves vehicles whose fixes are in it too, whatever the map names.
  constexpr double kWidestLocalFrame = 1e5;
  if (!projection_->Covers(middle) && middle.norm() < kWidestLocalFrame) {
    Note(absl::StrFormat(
        "%s lie outside the map's %s, so they will not agree with latitudes and longitudes",
        subject, projection_->name()));
    return absl::OkStatus();
  }
  if (!projection_->Covers(middle)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("%s cannot be in the map's %s. %s", subject, projection_->name(),
                        projection_->Covers(middle.reverse())
                            ? "Easting and northing are probably swapped"
                            : "Name their system with --layer-coordinate-system"));
  }
  Note(absl::StrFormat("it names no coordinate system, so it is taken to be in the map's %s",
                       projection_->name()));
  return absl::OkStatus();
}

absl::Status Placement::Place(const OGRSpatialReference* source,
                              std::span<Eigen::Vector2d* const> points) {
  if (points.empty()) return absl::OkStatus();
  DRIFTLESS_RETURN_IF_ERROR(CheckInRange(points));
  if (stated_ != nullptr) source = stated_.get();
  if (source == nullptr || !IsOnEarth(*source))
    return stated_ != nullptr ? absl::OkStatus() : CheckFitsMap(points);
  if (projection_ != nullptr && AuthorityName(*source) == projection_->name()) {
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
  return Project(points, source->GetName() == nullptr ? "" : source->GetName());
}

}  // namespace driftless
