#include "core/geo/projection.h"

#include <ogr_spatialref.h>

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <mutex>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "core/geo/gdal_scope.h"
#include "core/geometry/pose2.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

constexpr double kDegree = kPi / 180;
// WGS 84.
constexpr double kEquatorRadius = 6378137;
constexpr double kEccentricitySquared = 6.69437999014e-3;

// How far past its area of use a system still serves. UTM's scale is off by about 1% there.
constexpr double kMaxMetresOutside = 600e3;
// A point this far from where the map began is taken for a swap, if the swap is ten times nearer.
constexpr double kMinSwapMetres = 100e3;
// Web Mercator and its like stretch distances far more than any odometry is wrong.
constexpr double kMaxScaleError = 0.1;

// Great-circle distance, good to half a percent.
double MetresBetween(const LatLon& a, const LatLon& b) {
  const double cosine = std::sin(a.latitude * kDegree) * std::sin(b.latitude * kDegree) +
                        std::cos(a.latitude * kDegree) * std::cos(b.latitude * kDegree) *
                            std::cos((a.longitude - b.longitude) * kDegree);
  return kEquatorRadius * std::acos(std::clamp(cosine, -1.0, 1.0));
}

// East and north metres between two points that are close together.
Eigen::Vector2d GroundStep(const LatLon& from, const LatLon& to) {
  const double sine = std::sin(from.latitude * kDegree);
  const double w = 1 - kEccentricitySquared * sine * sine;
  const double east_radius = kEquatorRadius / std::sqrt(w);
  const double north_radius = east_radius * (1 - kEccentricitySquared) / w;
  return {east_radius * std::cos(from.latitude * kDegree) *
              WrapAngle((to.longitude - from.longitude) * kDegree),
          north_radius * (to.latitude - from.latitude) * kDegree};
}

std::string UtmName(const LatLon& point) {
  if (point.latitude > 84) return "EPSG:5041";
  if (point.latitude < -80) return "EPSG:5042";
  const int zone = std::min(60, static_cast<int>((point.longitude + 180) / 6) + 1);
  return absl::StrFormat("EPSG:%d", (point.latitude < 0 ? 32700 : 32600) + zone);
}

}  // namespace

struct Projection::Impl {
  std::optional<Eigen::Vector2d> Forward(const LatLon& point) const {
    return Apply(*forward, {point.longitude, point.latitude});
  }

  std::optional<LatLon> Backward(const Eigen::Vector2d& point) const {
    const auto result = Apply(*backward, point);
    if (!result) return std::nullopt;
    return LatLon{result->y(), result->x()};
  }

  std::optional<Eigen::Vector2d> Apply(OGRCoordinateTransformation& transformation,
                                       Eigen::Vector2d point) const {
    const std::lock_guard lock(mutex);
    if (!transformation.Transform(1, &point.x(), &point.y()) || !point.allFinite()) {
      return std::nullopt;
    }
    return point;
  }

  // Whether map metres are close to ground metres at `point`, and the axes are right-handed.
  bool IsTrueToScale(const LatLon& point) const {
    const auto centre = Forward(point);
    if (!centre) return false;
    Eigen::Matrix2d ground_from_map;
    for (int axis = 0; axis < 2; ++axis) {
      const auto here = Backward(*centre);
      const auto there = Backward(*centre + Eigen::Vector2d::Unit(axis));
      if (!here || !there) return false;
      ground_from_map.col(axis) = GroundStep(*here, *there);
    }
    return ground_from_map.determinant() > 0 &&
           (ground_from_map.colwise().norm().array() - 1).abs().maxCoeff() < kMaxScaleError;
  }

  // An area of use may straddle the antimeridian.
  double middle_longitude() const { return west + (east - west + (east < west ? 360 : 0)) / 2; }

  double MetresOutside(const LatLon& point) const {
    const double half = middle_longitude() - west;
    const double offset = std::remainder(point.longitude - middle_longitude(), 360);
    return MetresBetween(point, {std::clamp(point.latitude, south, north),
                                 middle_longitude() + std::clamp(offset, -half, half)});
  }

  std::string name;
  // The area of use, in degrees.
  double west = -180;
  double south = -90;
  double east = 180;
  double north = 90;
  // The point that chose the zone, if one did.
  std::optional<LatLon> home;

  mutable std::mutex mutex;
  std::unique_ptr<OGRCoordinateTransformation> forward;
  std::unique_ptr<OGRCoordinateTransformation> backward;
};

absl::Status CheckLatLon(const LatLon& point) {
  if (std::abs(point.latitude) <= 90 && std::abs(point.longitude) <= 180) return absl::OkStatus();
  const bool swapped = std::abs(point.longitude) <= 90 && std::abs(point.latitude) <= 180;
  return absl::InvalidArgumentError(absl::StrFormat(
      "latitude %.9g, longitude %.9g is not on the globe; %s", point.latitude, point.longitude,
      swapped ? "latitude and longitude are probably swapped" : "both must be in degrees"));
}

absl::Status CheckAuthorityCode(absl::string_view name) {
  constexpr size_t kMaxLength = 64;
  const auto allowed = [](char c) { return absl::ascii_isalnum(c) || c == '_' || c == ':'; };
  if (name.size() <= kMaxLength && std::ranges::count(name, ':') == 1 &&
      std::ranges::all_of(name, allowed)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      "a coordinate system is named by an authority and a code, such as EPSG:32632");
}

absl::StatusOr<std::unique_ptr<Projection::Impl>> Projection::Load(absl::string_view name) {
  DRIFTLESS_RETURN_IF_ERROR(CheckAuthorityCode(name));
  const GdalScope gdal;
  auto impl = std::make_unique<Impl>();
  impl->name = absl::AsciiStrToUpper(name);
  const auto refuse = [&](absl::string_view reason) {
    return absl::InvalidArgumentError(
        absl::StrFormat("the coordinate system %s %s", impl->name, reason));
  };

  OGRSpatialReference map;
  if (map.SetFromUserInput(impl->name.c_str(),
                           OGRSpatialReference::SET_FROM_USER_INPUT_LIMITATIONS_get()) !=
      OGRERR_NONE) {
    return refuse("is unknown");
  }
  if (!map.IsProjected() || map.GetLinearUnits() != 1) {
    return refuse("is not a projection in metres; a UTM zone is");
  }
  map.SetAxisMappingStrategy(OAMS_TRADITIONAL_GIS_ORDER);
  const OGRSpatialReference* globe = OGRSpatialReference::GetWGS84SRS();
  impl->forward.reset(OGRCreateCoordinateTransformation(globe, &map));
  impl->backward.reset(OGRCreateCoordinateTransformation(&map, globe));
  if (!impl->forward || !impl->backward ||
      !map.GetAreaOfUse(&impl->west, &impl->south, &impl->east, &impl->north, nullptr)) {
    return refuse("cannot be related to WGS 84");
  }
  for (const double share : {0.1, 0.5, 0.9}) {
    if (!impl->IsTrueToScale(
            {std::lerp(impl->south, impl->north, share), impl->middle_longitude()})) {
      return refuse("stretches or mirrors the ground; a UTM zone does not");
    }
  }
  return impl;
}

absl::StatusOr<std::shared_ptr<const Projection>> Projection::Named(absl::string_view name) {
  DRIFTLESS_ASSIGN_OR_RETURN(auto impl, Load(name));
  return std::shared_ptr<const Projection>(new Projection(std::move(impl)));
}

absl::StatusOr<std::shared_ptr<const Projection>> Projection::UtmAround(const LatLon& point) {
  DRIFTLESS_RETURN_IF_ERROR(CheckLatLon(point));
  DRIFTLESS_ASSIGN_OR_RETURN(auto impl, Load(UtmName(point)));
  impl->home = point;
  return std::shared_ptr<const Projection>(new Projection(std::move(impl)));
}

Projection::Projection(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Projection::~Projection() = default;

const std::string& Projection::name() const { return impl_->name; }

absl::StatusOr<Eigen::Vector2d> Projection::ToMap(const LatLon& point) const {
  DRIFTLESS_RETURN_IF_ERROR(CheckLatLon(point));
  const LatLon swap{point.longitude, point.latitude};
  const double from_home = impl_->home ? MetresBetween(*impl_->home, point) : 0;
  const double outside = impl_->MetresOutside(point);
  const bool swapped =
      std::abs(swap.latitude) <= 90 &&
      ((outside > kMaxMetresOutside && impl_->MetresOutside(swap) <= kMaxMetresOutside) ||
       (from_home > kMinSwapMetres && 10 * MetresBetween(*impl_->home, swap) < from_home));

  if (!swapped && outside <= kMaxMetresOutside) {
    const GdalScope gdal;
    if (const auto result = impl_->Forward(point)) return *result;
  }
  return absl::InvalidArgumentError(
      absl::StrFormat("latitude %.6f, longitude %.6f is %.0f km from the map, which is in %s%s",
                      point.latitude, point.longitude, std::max(from_home, outside) / 1000,
                      impl_->name, swapped ? "; latitude and longitude are probably swapped" : ""));
}

bool Projection::Covers(const Eigen::Vector2d& point) const {
  const GdalScope gdal;
  const std::optional<LatLon> position = impl_->Backward(point);
  return position && impl_->MetresOutside(*position) <= kMaxMetresOutside;
}

absl::StatusOr<GeoPoint> Projection::FromMap(const Eigen::Vector2d& point) const {
  const GdalScope gdal;
  const auto here = impl_->Backward(point);
  const auto east = impl_->Backward(point + Eigen::Vector2d::UnitX());
  const Eigen::Vector2d step = here && east ? GroundStep(*here, *east) : Eigen::Vector2d::Zero();
  if (!here || step.isZero()) {
    return absl::InvalidArgumentError(
        absl::StrFormat("x %.9g, y %.9g is outside %s", point.x(), point.y(), impl_->name));
  }
  return GeoPoint{*here, std::atan2(step.y(), step.x()), 1 / step.norm()};
}

}  // namespace driftless
