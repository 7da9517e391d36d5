#include "server/rpc/read_session.h"

#include <tuple>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/ops/limits.h"
#include "server/rpc/fields.h"

namespace driftless::server {
namespace {

// Metres from a body's origin to its sensors: a long ship.
constexpr double kMaxLeverArm = 500;
constexpr int kMaxFootprintCorners = 64;
// A source that drifts more than this says nothing about motion.
constexpr double kMaxRandomWalk = 10;
constexpr double kMaxSystematicSigma = 10;
// At a scale error of -1 every distance or turn would vanish.
constexpr double kMinScaleError = -0.99;
constexpr double kMaxScaleError = 100;
constexpr double kMinCorrelationDistance = 0.01;
constexpr double kMaxCorrelationDistance = 1e12;

absl::StatusOr<SystematicError> ReadSystematic(const v1::SystematicError& error, double least_mean,
                                               double most_mean) {
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("mean", error.mean(), least_mean, most_mean));
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("sigma", error.sigma(), 0, kMaxSystematicSigma));
  SystematicError read{error.mean(), error.sigma()};
  // An error that is known exactly has no use for a distance.
  if (error.sigma() == 0 && error.correlation_distance() == 0) return read;
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("correlation_distance", error.correlation_distance(),
                                       kMinCorrelationDistance, kMaxCorrelationDistance));
  read.correlation_distance = error.correlation_distance();
  return read;
}

absl::StatusOr<DriftModel> ReadDriftModel(const v1::DriftModel& model) {
  DriftModel read{model.along_per_sqrt_metre(), model.across_per_sqrt_metre(),
                  model.yaw_per_sqrt_metre(), model.position_per_sqrt_radian(),
                  model.yaw_per_sqrt_radian()};
  for (const auto& [field, value] :
       {std::pair("along_per_sqrt_metre", read.along_per_sqrt_metre),
        std::pair("across_per_sqrt_metre", read.across_per_sqrt_metre),
        std::pair("yaw_per_sqrt_metre", read.yaw_per_sqrt_metre),
        std::pair("position_per_sqrt_radian", read.position_per_sqrt_radian),
        std::pair("yaw_per_sqrt_radian", read.yaw_per_sqrt_radian)}) {
    DRIFTLESS_RETURN_IF_ERROR(CheckRange(field, value, 0, kMaxRandomWalk));
  }
  for (const auto& [field, index, error, least, most] :
       {std::tuple("scale", kScale, &model.scale(), kMinScaleError, kMaxScaleError),
        std::tuple("yaw_per_metre", kYawPerMetre, &model.yaw_per_metre(), -kPi, kPi),
        std::tuple("turn_scale", kTurnScale, &model.turn_scale(), kMinScaleError, kMaxScaleError),
        std::tuple("mount_yaw", kMountYaw, &model.mount_yaw(), -2 * kPi, 2 * kPi)}) {
    DRIFTLESS_ASSIGN_OR_RETURN(read.systematic[index],
                               Within(field, ReadSystematic(*error, least, most)));
  }
  return read;
}

absl::StatusOr<DriftModel> ReadDrift(const v1::OpenSession& open) {
  if (open.has_drift_model()) return Within("drift_model", ReadDriftModel(open.drift_model()));
  switch (open.drift_preset()) {
    case v1::DRIFT_PRESET_UNSPECIFIED:
    case v1::DRIFT_PRESET_WHEEL:
      return WheelDrift();
    case v1::DRIFT_PRESET_VISUAL:
      return VisualDrift();
    case v1::DRIFT_PRESET_LIDAR:
      return LidarDrift();
    default:
      return BadField("drift_preset", "is not one that this server knows");
  }
}

absl::Status AddMount(const v1::Sensor& sensor, Mounts& mounts) {
  DRIFTLESS_RETURN_IF_ERROR(CheckName("name", sensor.name(), kMaxNameBytes));
  if (sensor.name().empty()) return BadField("name", "is required");
  DRIFTLESS_ASSIGN_OR_RETURN(const Mount mount,
                             ReadPose("body_from_sensor", sensor.body_from_sensor(), kMaxLeverArm));
  if (!mounts.emplace(sensor.name(), mount).second) return BadField("name", "is used twice");
  return absl::OkStatus();
}

absl::Status ReadFootprint(const v1::OpenSession& open, SessionInfo& info) {
  DRIFTLESS_RETURN_IF_ERROR(CheckCount("footprint", open.footprint_size(), kMaxFootprintCorners));
  if (open.footprint_size() == 1 || open.footprint_size() == 2)
    return BadField("footprint", "needs at least 3 corners");
  for (int i = 0; i < open.footprint_size(); ++i) {
    DRIFTLESS_ASSIGN_OR_RETURN(
        info.footprint.corners.emplace_back(),
        ReadPoint(absl::StrCat("footprint[", i, "]"), open.footprint(i), kMaxLeverArm));
  }
  return absl::OkStatus();
}

// Zero leaves each at its default.
absl::Status ReadLimits(const v1::OpenSession& open, SessionInfo& info) {
  for (const auto& [field, value] :
       {std::pair("alert_limit", open.alert_limit()),
        {"max_correction_speed", open.max_correction_speed()},
        {"max_correction_turn_rate", open.max_correction_turn_rate()}}) {
    DRIFTLESS_RETURN_IF_ERROR(CheckRange(field, value, 0, kMaxSigma));
  }
  if (open.alert_limit() > 0) info.alert_limit = open.alert_limit();
  if (open.max_correction_speed() > 0) info.correction_rate.speed = open.max_correction_speed();
  if (open.max_correction_turn_rate() > 0)
    info.correction_rate.turn_rate = open.max_correction_turn_rate();
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<SessionSetup> ReadSession(const v1::OpenSession& open) {
  DRIFTLESS_RETURN_IF_ERROR(CheckMapName("map", open.map()));
  DRIFTLESS_RETURN_IF_ERROR(CheckName("vehicle", open.vehicle(), kMaxNameBytes));
  if (open.vehicle().empty()) return BadField("vehicle", "is required");

  SessionSetup setup{.info = {.vehicle = open.vehicle()}, .mounts = {{"", Mount{}}}};
  DRIFTLESS_ASSIGN_OR_RETURN(setup.info.drift, ReadDrift(open));
  if (open.has_station()) {
    DRIFTLESS_ASSIGN_OR_RETURN(setup.info.map_from_station,
                               ReadPose("station", open.station(), kMaxCoordinate));
  }
  DRIFTLESS_RETURN_IF_ERROR(ReadFootprint(open, setup.info));
  DRIFTLESS_RETURN_IF_ERROR(ReadLimits(open, setup.info));
  DRIFTLESS_RETURN_IF_ERROR(CheckCount("sensors", open.sensors_size(), kMaxSensors));
  for (int i = 0; i < open.sensors_size(); ++i) {
    DRIFTLESS_RETURN_IF_ERROR(
        Within(absl::StrCat("sensors[", i, "]"), AddMount(open.sensors(i), setup.mounts)));
  }
  return setup;
}

absl::StatusOr<Mount> FindMount(const Mounts& mounts, const std::string& sensor) {
  if (const auto found = mounts.find(sensor); found != mounts.end()) return found->second;
  DRIFTLESS_RETURN_IF_ERROR(CheckName("sensor", sensor, kMaxNameBytes));
  return BadField("sensor",
                  absl::StrCat("\"", sensor, "\" was not declared when the session was opened"));
}

}  // namespace driftless::server
