#include "server/rpc/read_measurement.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/ops/limits.h"
#include "server/rpc/fields.h"
#include "server/rpc/read_fix.h"
#include "server/rpc/read_scan.h"

namespace driftless::server {
namespace {

// The years 1 to 9999, as google.protobuf.Timestamp defines them.
constexpr int64_t kFirstSecond = -62'135'596'800;
constexpr int64_t kLastSecond = 253'402'300'799;
constexpr int kLastNanosecond = 999'999'999;

// Under this range a bearing means nothing, and the covariance would be singular.
constexpr double kMinRange = 1e-3;
// In m/s. And for an IMU, wide enough that wrong units can be named and not merely refused.
constexpr double kMaxWheelSpeed = 200;
constexpr double kMaxImuReading = 1e5;
constexpr absl::Duration kMaxImuAge = absl::Seconds(10);
// An odometry source's own variance may grow for as long as it runs.
constexpr double kMaxOdometryVariance = kMaxCoordinate * kMaxCoordinate;

template <typename Stamped>
absl::StatusOr<absl::Time> ReadTime(const Stamped& stamped) {
  if (!stamped.has_time()) return BadField("time", "is required");
  const google::protobuf::Timestamp& time = stamped.time();
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("time.seconds", time.seconds(), kFirstSecond, kLastSecond));
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("time.nanos", time.nanos(), 0, kLastNanosecond));
  return absl::FromUnixSeconds(time.seconds()) + absl::Nanoseconds(time.nanos());
}

// Drivers say "not measured" with a variance such as 1e3 rad² or the largest double, and some
// switch to it as they start to move. That step up is not drift.
bool MarksUnmeasured(const v1::PoseCovariance& covariance) {
  return covariance.yawyaw() > kPi * kPi ||
         std::max(covariance.xx(), covariance.yy()) > kMaxOdometryVariance;
}

absl::StatusOr<Odometry> ReadOdometry(const v1::Odometry& odometry) {
  Odometry read{.reset = odometry.reset()};
  if (odometry.has_planar()) {
    DRIFTLESS_ASSIGN_OR_RETURN(read.odom_from_body,
                               ReadPose("planar", odometry.planar(), kMaxCoordinate));
  } else if (odometry.has_spatial()) {
    DRIFTLESS_ASSIGN_OR_RETURN(const Mount pose,
                               ReadPose("spatial", odometry.spatial(), kMaxCoordinate));
    // The heading is where the body's x axis points when seen from above.
    read.odom_from_body = {pose.translation.x(), pose.translation.y(),
                           std::atan2(pose.rotation(1, 0), pose.rotation(0, 0))};
    read.vertical = {pose.translation.z(), Tilt::OfUp(pose.rotation.row(2))};
  } else if (odometry.has_position()) {
    DRIFTLESS_ASSIGN_OR_RETURN(const Eigen::Vector2d position,
                               ReadPoint("position", odometry.position(), kMaxCoordinate));
    read.odom_from_body = {position.x(), position.y(), 0};
    read.has_yaw = false;
  } else if (odometry.has_speed()) {
    DRIFTLESS_RETURN_IF_ERROR(CheckMagnitude("speed", odometry.speed(), kMaxWheelSpeed));
    read.speed = odometry.speed();
    return read;
  } else {
    return BadField("", "needs planar, spatial, position or speed");
  }
  if (odometry.has_covariance() && !MarksUnmeasured(odometry.covariance())) {
    DRIFTLESS_ASSIGN_OR_RETURN(
        read.covariance,
        ReadSemiDefinite("covariance", odometry.covariance(), kMaxOdometryVariance));
  }
  return read;
}

absl::StatusOr<Eigen::Vector3d> ReadImuVector(absl::string_view field, const v1::Vector3& vector) {
  const Eigen::Vector3d read(vector.x(), vector.y(), vector.z());
  for (const double value : read)
    DRIFTLESS_RETURN_IF_ERROR(CheckMagnitude(field, value, kMaxImuReading));
  return read;
}

absl::StatusOr<ImuSample> ReadImuSample(const v1::ImuSample& sample, const Mount& mount,
                                        absl::Time batch_time) {
  DRIFTLESS_ASSIGN_OR_RETURN(const absl::Time time, ReadTime(sample));
  if (absl::AbsDuration(time - batch_time) > kMaxImuAge)
    return BadField("time", "is more than 10 s from the measurement's; are they on one clock?");
  if (!sample.has_angular_velocity()) return BadField("angular_velocity", "is required");
  DRIFTLESS_ASSIGN_OR_RETURN(const Eigen::Vector3d rate,
                             ReadImuVector("angular_velocity", sample.angular_velocity()));
  DRIFTLESS_ASSIGN_OR_RETURN(const Eigen::Vector3d force,
                             ReadImuVector("specific_force", sample.specific_force()));
  return ImuSample{time, mount.rotation * rate, mount.rotation * force};
}

absl::Status AddImuSample(const v1::ImuSample& sample, const Mount& mount,
                          Measurement& measurement) {
  DRIFTLESS_ASSIGN_OR_RETURN(const ImuSample read, ReadImuSample(sample, mount, measurement.time));
  measurement.imu.push_back(read);
  return absl::OkStatus();
}

absl::StatusOr<UncertainPoint> ReadPolar(const v1::RangeBearing& polar) {
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("range", polar.range(), kMinRange, kMaxRange));
  if (const absl::Status bearing = CheckMagnitude("bearing", polar.bearing(), kMaxSweepAngle);
      !bearing.ok()) {
    return std::abs(polar.bearing()) <= 360
               ? BadField("bearing", absl::StrCat(bearing.message(), "; is it in degrees?"))
               : bearing;
  }
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("sigma_range", polar.sigma_range(), kMinSigma, kMaxSigma));
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("sigma_bearing", polar.sigma_bearing(), kMinSigma, kPi));
  const UncertainPoint point =
      FromPolar(polar.range(), polar.bearing(), polar.sigma_range(), polar.sigma_bearing());
  if (!CheckCorrelation("", point.covariance).ok()) {
    return BadField("sigma_bearing", "is too far out of proportion with sigma_range");
  }
  return point;
}

// Landmarks and sightings share these two forms.
template <typename Seen>
absl::StatusOr<UncertainPoint> ReadInBody(const Seen& seen) {
  if (seen.has_range_bearing()) return Within("range_bearing", ReadPolar(seen.range_bearing()));
  if (seen.has_in_body()) return ReadPoint("in_body", seen.in_body(), kMaxRange);
  return BadField("", "has no position");
}

absl::Status AddLandmark(const v1::Landmark& landmark, Measurement& measurement) {
  DRIFTLESS_RETURN_IF_ERROR(CheckName("id", landmark.id(), kMaxNameBytes));
  DRIFTLESS_RETURN_IF_ERROR(CheckName("category", landmark.category(), kMaxNameBytes));
  const bool finished = landmark.has_in_odom();
  DRIFTLESS_ASSIGN_OR_RETURN(
      const UncertainPoint position,
      finished ? ReadPoint("in_odom", landmark.in_odom(), kMaxCoordinate) : ReadInBody(landmark));
  (finished ? measurement.landmark_estimates : measurement.detections)
      .push_back({position, {landmark.id(), landmark.category()}});
  return absl::OkStatus();
}

absl::Status AddSighting(const v1::Sighting& sighting, Measurement& measurement) {
  DRIFTLESS_RETURN_IF_ERROR(CheckName("vehicle", sighting.vehicle(), kMaxNameBytes));
  Sighting read{.time = measurement.time,
                .vehicle = sighting.vehicle(),
                .has_yaw = sighting.has_body_from_vehicle()};
  UncertainPose& pose = read.carrier_from_vehicle;
  if (read.has_yaw) {
    DRIFTLESS_ASSIGN_OR_RETURN(
        pose, ReadPose("body_from_vehicle", sighting.body_from_vehicle(), kMaxRange));
  } else {
    DRIFTLESS_ASSIGN_OR_RETURN(const UncertainPoint point, ReadInBody(sighting));
    pose.mean = {point.mean.x(), point.mean.y(), 0};
    pose.covariance.topLeftCorner<2, 2>() = point.covariance;
    pose.covariance(2, 2) = kPi * kPi;
  }
  measurement.sightings.push_back(std::move(read));
  return absl::OkStatus();
}

absl::Status AddRange(const v1::BeaconRange& range, const Mounts& mounts,
                      Measurement& measurement) {
  if (range.id().empty()) return BadField("id", "is required: a range must name its beacon");
  DRIFTLESS_RETURN_IF_ERROR(CheckName("id", range.id(), kMaxNameBytes));
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("range", range.range(), kMinRange, kMaxRange));
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("sigma", range.sigma(), kMinSigma, kMaxSigma));
  DRIFTLESS_ASSIGN_OR_RETURN(const Mount mount, FindMount(mounts, range.sensor()));
  measurement.ranges.push_back(
      {measurement.time, range.id(), range.range(), range.sigma(), {mount.translation.head<2>()}});
  return absl::OkStatus();
}

// Puts each part among the good ones or the bad ones.
class PartSorter {
 public:
  explicit PartSorter(CheckedMeasurement* checked) : checked_(*checked) {}

  template <typename Read, typename Part>
  void Take(absl::string_view field, absl::StatusOr<Read> read, std::optional<Part>& part) {
    if (!read.ok()) return Refuse(field, read.status());
    part = *std::move(read);
    checked_.has_good_part = true;
  }

  template <typename Item, typename Add>
  void TakeEach(absl::string_view field, const google::protobuf::RepeatedPtrField<Item>& items,
                int most, const Add& add) {
    if (const absl::Status count = CheckCount("", items.size(), most); !count.ok())
      return Refuse(field, count);
    for (int i = 0; i < items.size(); ++i) {
      const absl::Status added = add(items[i], checked_.good);
      checked_.has_good_part |= added.ok();
      if (!added.ok()) Refuse(absl::StrCat(field, "[", i, "]"), added);
    }
  }

  void Refuse(absl::string_view field, const absl::Status& why) {
    checked_.bad_parts.push_back(Within(field, why));
  }

 private:
  CheckedMeasurement& checked_;
};

}  // namespace

absl::StatusOr<CheckedMeasurement> ReadMeasurement(const v1::Measurement& measurement,
                                                   const Mounts& mounts,
                                                   std::shared_ptr<const Projection>& projection,
                                                   std::vector<float>& unpacked) {
  CheckedMeasurement checked{.good = {.sequence = measurement.sequence()}};
  Measurement& good = checked.good;
  DRIFTLESS_ASSIGN_OR_RETURN(good.time, ReadTime(measurement));
  PartSorter parts(&checked);
  if (measurement.has_odometry())
    parts.Take("odometry", ReadOdometry(measurement.odometry()), good.odometry);
  if (measurement.has_range_scan())
    parts.Take("range_scan", ReadRangeScan(measurement.range_scan(), mounts), good.scan);
  if (measurement.has_point_cloud()) {
    parts.Take("point_cloud", ReadPointCloud(measurement.point_cloud(), mounts, unpacked),
               good.scan);
  }
  parts.TakeEach("landmarks", measurement.landmarks(), kMaxLandmarks, AddLandmark);
  parts.TakeEach("sightings", measurement.sightings(), kMaxSightings, AddSighting);
  parts.TakeEach(
      "ranges", measurement.ranges(), kMaxBeaconRanges,
      [&](const v1::BeaconRange& range, Measurement& to) { return AddRange(range, mounts, to); });
  if (measurement.has_fix())
    parts.Take("fix", ReadFix(measurement.fix(), mounts, projection), good.fix);
  if (measurement.has_hint())
    parts.Take("hint", ReadPose("", measurement.hint(), kMaxCoordinate), good.hint);
  if (measurement.has_level()) parts.Take("level", ReadLevel("", measurement.level()), good.level);
  if (!measurement.has_imu()) return checked;
  if (const absl::StatusOr<Mount> mount = FindMount(mounts, measurement.imu().sensor());
      mount.ok()) {
    parts.TakeEach("imu.samples", measurement.imu().samples(), kMaxImuSamples,
                   [&](const v1::ImuSample& sample, Measurement& to) {
                     return AddImuSample(sample, *mount, to);
                   });
  } else {
    parts.Refuse("imu", mount.status());
  }
  return checked;
}

}  // namespace driftless::server
