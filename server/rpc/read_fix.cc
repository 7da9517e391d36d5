#include "server/rpc/read_fix.h"

#include <algorithm>
#include <cmath>

#include "core/geometry/status.h"
#include "server/rpc/fields.h"

namespace driftless::server {
namespace {

constexpr double kUnmeasuredVariance = kUnmeasuredSigma * kUnmeasuredSigma;

// Infinity is welcome here: it is one of the ways in which drivers say "not measured".
absl::StatusOr<double> ReadSpread(absl::string_view field, double value, double floor, double cap) {
  if (!(value >= 0)) return BadField(field, "must be zero or more");
  return std::clamp(value, floor, cap);
}

absl::StatusOr<Eigen::Matrix2d> ReadFixCovariance(const v1::Fix& fix) {
  if (!fix.has_covariance()) return BadField("covariance", "is required");
  const v1::PointCovariance& given = fix.covariance();
  constexpr double kFloor = kMinFixSigma * kMinFixSigma;
  DRIFTLESS_ASSIGN_OR_RETURN(const double xx,
                             ReadSpread("covariance.xx", given.xx(), kFloor, kUnmeasuredVariance));
  DRIFTLESS_ASSIGN_OR_RETURN(const double yy,
                             ReadSpread("covariance.yy", given.yy(), kFloor, kUnmeasuredVariance));
  if (std::isnan(given.xy())) return BadField("covariance.xy", "must be a number");
  const double xy = std::max(xx, yy) == kUnmeasuredVariance ? 0 : given.xy();
  Eigen::Matrix2d covariance;
  covariance << xx, xy, xy, yy;
  DRIFTLESS_RETURN_IF_ERROR(CheckCorrelation("covariance", covariance));
  return covariance;
}

// Places `antenna`, whose yaw and covariance are given against true east and north.
absl::Status Project(const LatLon& position, std::shared_ptr<const Projection>& projection,
                     UncertainPose& antenna) {
  DRIFTLESS_RETURN_IF_ERROR(CheckLatLon(position));
  if (position.latitude == 0 && position.longitude == 0) {
    return absl::InvalidArgumentError(
        "is exactly 0, 0, which a receiver gives before it has a fix");
  }
  if (projection == nullptr) {
    DRIFTLESS_ASSIGN_OR_RETURN(projection, Projection::UtmAround(position));
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const Eigen::Vector2d point, projection->ToMap(position));
  DRIFTLESS_ASSIGN_OR_RETURN(const GeoPoint ground, projection->FromMap(point));
  antenna.mean = {point.x(), point.y(), WrapAngle(antenna.mean.yaw - ground.convergence)};

  auto covariance = antenna.covariance.topLeftCorner<2, 2>();
  // An axis that was not measured must keep its mark, and turning it would spread that to both.
  if (covariance.maxCoeff() < kUnmeasuredVariance) {
    const Eigen::Matrix2d map_from_ground = ground.scale * Rotation(-ground.convergence);
    covariance = map_from_ground * covariance * map_from_ground.transpose();
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::optional<Fix>> ReadFix(const v1::Fix& fix, const Mounts& mounts,
                                           std::shared_ptr<const Projection>& projection) {
  if (fix.position_case() == v1::Fix::POSITION_NOT_SET) {
    return BadField("", "needs map_position or lat_lon");
  }
  Fix read;
  DRIFTLESS_ASSIGN_OR_RETURN(const Mount mount, FindMount(mounts, fix.sensor()));
  read.carrier_from_antenna.mean = {mount.translation.x(), mount.translation.y(), 0};

  UncertainPose& antenna = read.map_from_antenna;
  DRIFTLESS_ASSIGN_OR_RETURN(const Eigen::Matrix2d covariance, ReadFixCovariance(fix));
  antenna.covariance.topLeftCorner<2, 2>() = covariance;
  double sigma_yaw = kUnmeasuredSigma;
  if (fix.has_yaw()) {
    DRIFTLESS_RETURN_IF_ERROR(CheckMagnitude("yaw", fix.yaw(), kMaxAngle));
    DRIFTLESS_ASSIGN_OR_RETURN(
        sigma_yaw, ReadSpread("sigma_yaw", fix.sigma_yaw(), kMinFixSigmaYaw, kUnmeasuredSigma));
    antenna.mean.yaw = WrapAngle(fix.yaw());
  }
  antenna.covariance(2, 2) = sigma_yaw * sigma_yaw;
  read.has_yaw = sigma_yaw < kUnmeasuredSigma;
  if (antenna.covariance.diagonal().minCoeff() == kUnmeasuredVariance) return std::nullopt;

  if (fix.has_altitude()) {
    DRIFTLESS_RETURN_IF_ERROR(CheckMagnitude("altitude", fix.altitude(), kMaxRange));
    const double stated =
        fix.sigma_altitude() == 0 ? 2 * MajorSigma(covariance) : fix.sigma_altitude();
    DRIFTLESS_ASSIGN_OR_RETURN(
        const double sigma, ReadSpread("sigma_altitude", stated, kMinFixSigma, kUnmeasuredSigma));
    if (sigma < kUnmeasuredSigma)
      read.altitude = {fix.altitude() - mount.translation.z(), sigma * sigma};
  }

  if (fix.has_lat_lon()) {
    const LatLon position{fix.lat_lon().latitude_degrees(), fix.lat_lon().longitude_degrees()};
    DRIFTLESS_RETURN_IF_ERROR(Within("lat_lon", Project(position, projection, antenna)));
  } else {
    DRIFTLESS_ASSIGN_OR_RETURN(const Eigen::Vector2d point,
                               ReadPoint("map_position", fix.map_position(), kMaxCoordinate));
    antenna.mean = {point.x(), point.y(), antenna.mean.yaw};
  }
  return read;
}

}  // namespace driftless::server
