#include "server/rpc/read_measurement.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/ops/limits.h"
#include "server/rpc/fields.h"
#include "server/rpc/read_fix.h"

namespace driftless::server {
namespace {

// The years 1 to 9999, as google.protobuf.Timestamp defines them.
constexpr int64_t kFirstSecond = -62'135'596'800;
constexpr int64_t kLastSecond = 253'402'300'799;
constexpr int kLastNanosecond = 999'999'999;

// Past these a sweep's angles are in degrees, or its times are not in seconds.
constexpr double kMaxSweepAngle = 4 * kPi;
constexpr double kMaxSweepSeconds = 10;
// Under this range a bearing means nothing, and the covariance would be singular.
constexpr double kMinRange = 1e-3;
// An odometry source's own variance may grow for as long as it runs.
constexpr double kMaxOdometryVariance = kMaxCoordinate * kMaxCoordinate;
constexpr uint32_t kPointBytes = 3 * sizeof(float);

absl::StatusOr<absl::Time> ReadTime(const v1::Measurement& measurement) {
  if (!measurement.has_time()) return BadField("time", "is required");
  const google::protobuf::Timestamp& time = measurement.time();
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
  } else if (odometry.has_position()) {
    DRIFTLESS_ASSIGN_OR_RETURN(const Eigen::Vector2d position,
                               ReadPoint("position", odometry.position(), kMaxCoordinate));
    read.odom_from_body = {position.x(), position.y(), 0};
    read.has_yaw = false;
  } else {
    return BadField("", "needs planar, spatial or position");
  }
  if (odometry.has_covariance() && !MarksUnmeasured(odometry.covariance())) {
    DRIFTLESS_ASSIGN_OR_RETURN(
        read.covariance,
        ReadSemiDefinite("covariance", odometry.covariance(), kMaxOdometryVariance));
  }
  return read;
}

absl::StatusOr<Scan> ReadRangeScan(const v1::RangeScan& scan, const Mounts& mounts) {
  DRIFTLESS_ASSIGN_OR_RETURN(const Mount mount, FindMount(mounts, scan.sensor()));
  DRIFTLESS_RETURN_IF_ERROR(CheckCount("ranges", scan.ranges_size(), kMaxBeams));
  const int steps = std::max(scan.ranges_size() - 1, 1);
  DRIFTLESS_RETURN_IF_ERROR(CheckMagnitude("angle_min", scan.angle_min(), kMaxSweepAngle));
  DRIFTLESS_RETURN_IF_ERROR(
      CheckMagnitude("angle_increment", scan.angle_increment(), kMaxSweepAngle / steps));
  if (scan.angle_increment() == 0 && scan.ranges_size() > 1) {
    return BadField("angle_increment", "is zero, so every beam would point the same way");
  }
  DRIFTLESS_RETURN_IF_ERROR(
      CheckMagnitude("time_increment", scan.time_increment(), kMaxSweepSeconds / steps));
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("range_min", scan.range_min(), 0, kMaxRange));
  const float range_max =
      scan.range_max() == std::numeric_limits<float>::infinity() ? 0 : scan.range_max();
  if (range_max != 0 && !(range_max > scan.range_min())) {
    return BadField("range_max", "must be more than range_min, or zero for no limit");
  }
  return Scan{mount, RangeScan{scan.angle_min(),
                               scan.angle_increment(),
                               {scan.ranges().data(), static_cast<size_t>(scan.ranges_size())},
                               scan.range_min(),
                               range_max,
                               scan.time_increment()}};
}

// A string's characters are aligned at least as well as a pointer, wherever it keeps them.
std::span<const float> AsFloats(const std::string& bytes) {
  static_assert(std::endian::native == std::endian::little);
  return {reinterpret_cast<const float*>(bytes.data()), bytes.size() / sizeof(float)};
}

// `bytes` are floats, or if there is a unit then int16 multiples of it, which go into `room`.
std::span<const float> Unpack(const std::string& bytes, float unit, float* room) {
  if (unit == 0) return AsFloats(bytes);
  const std::span packed(reinterpret_cast<const int16_t*>(bytes.data()),
                         bytes.size() / sizeof(int16_t));
  std::ranges::transform(packed, room, [unit](int16_t value) { return unit * value; });
  return {room, packed.size()};
}

absl::StatusOr<Scan> ReadPointCloud(const v1::PointCloud& cloud, const Mounts& mounts,
                                    std::vector<float>& unpacked) {
  DRIFTLESS_ASSIGN_OR_RETURN(const Mount mount, FindMount(mounts, cloud.sensor()));
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("point_unit", cloud.point_unit(), 0, 1));
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("time_unit", cloud.time_unit(), 0, 1));
  const bool compact = cloud.point_unit() != 0;
  if (compact && cloud.point_stride() != 0)
    return BadField("point_stride", "must be zero with a point_unit");
  const uint32_t stride = cloud.point_stride() == 0 ? kPointBytes : cloud.point_stride();
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("point_stride", stride, kPointBytes, kMaxPointStride));
  if (stride % sizeof(float) != 0) return BadField("point_stride", "must be a multiple of 4");
  const size_t record_bytes = compact ? 3 * sizeof(int16_t) : stride;
  if (cloud.points().size() % record_bytes != 0) {
    return BadField("points", absl::StrCat("has ", cloud.points().size(),
                                           " bytes, which is not a whole number of ", record_bytes,
                                           "-byte records"));
  }
  const size_t count = cloud.points().size() / record_bytes;
  DRIFTLESS_RETURN_IF_ERROR(CheckCount("points", count, kMaxAcceptedPoints));
  const bool compact_times = cloud.time_unit() != 0;
  if (!cloud.times().empty() &&
      cloud.times().size() != count * (compact_times ? sizeof(int16_t) : sizeof(float))) {
    return BadField(
        "times",
        absl::StrCat("must be empty or hold one ", compact_times ? "int16" : "float32",
                     " for each of ", count, " points, but has ", cloud.times().size(), " bytes"));
  }
  const size_t point_room = compact ? 3 * count : 0;
  unpacked.resize(point_room + (compact_times ? count : 0));
  return Scan{mount,
              PointCloud{Unpack(cloud.points(), cloud.point_unit(), unpacked.data()),
                         static_cast<int>(stride / sizeof(float)),
                         Unpack(cloud.times(), cloud.time_unit(), unpacked.data() + point_room)}};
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

template <typename Item>
absl::Status AddEach(absl::string_view field, const google::protobuf::RepeatedPtrField<Item>& items,
                     int most, absl::Status (*add)(const Item&, Measurement&),
                     Measurement& measurement) {
  DRIFTLESS_RETURN_IF_ERROR(CheckCount(field, items.size(), most));
  for (int i = 0; i < items.size(); ++i) {
    const absl::Status added = add(items[i], measurement);
    if (!added.ok()) return Within(absl::StrCat(field, "[", i, "]"), added);
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Measurement> ReadMeasurement(const v1::Measurement& measurement,
                                            const Mounts& mounts,
                                            std::shared_ptr<const Projection>& projection,
                                            std::vector<float>& unpacked) {
  Measurement read{.sequence = measurement.sequence()};
  DRIFTLESS_ASSIGN_OR_RETURN(read.time, ReadTime(measurement));
  if (measurement.has_odometry()) {
    DRIFTLESS_ASSIGN_OR_RETURN(read.odometry,
                               Within("odometry", ReadOdometry(measurement.odometry())));
  }
  if (measurement.has_range_scan()) {
    DRIFTLESS_ASSIGN_OR_RETURN(
        read.scan, Within("range_scan", ReadRangeScan(measurement.range_scan(), mounts)));
  } else if (measurement.has_point_cloud()) {
    DRIFTLESS_ASSIGN_OR_RETURN(
        read.scan,
        Within("point_cloud", ReadPointCloud(measurement.point_cloud(), mounts, unpacked)));
  }
  DRIFTLESS_RETURN_IF_ERROR(
      AddEach("landmarks", measurement.landmarks(), kMaxLandmarks, AddLandmark, read));
  DRIFTLESS_RETURN_IF_ERROR(
      AddEach("sightings", measurement.sightings(), kMaxSightings, AddSighting, read));
  if (measurement.has_fix()) {
    DRIFTLESS_ASSIGN_OR_RETURN(read.fix,
                               Within("fix", ReadFix(measurement.fix(), mounts, projection)));
  }
  return read;
}

}  // namespace driftless::server
