#include "client/formats/ros_messages.h"

#include <cmath>

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "client/formats/byte_cursor.h"
#include "client/formats/gnss_fix.h"
#include "client/formats/messages.h"
#include "client/formats/point_fields.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

class RosCursor : public ByteCursor {
 public:
  explicit RosCursor(const BagMessage& message)
      : ByteCursor(PayloadOf(message)),
        ros1_(message.topic->encoding == "ros1"),
        recorded_(message.nanoseconds) {}

  // CDR ends a string with a zero.
  std::string ReadString() {
    return std::string(absl::StripSuffix(TakeCounted(), absl::string_view("\0", 1)));
  }
  std::string ReadFrame() { return std::string(absl::StripPrefix(ReadString(), "/")); }

  RosHeader ReadHeader() {
    constexpr uint64_t kBillion = 1'000'000'000;
    if (ros1_) Read<uint32_t>();  // Sequence.
    uint64_t stamp = Read<uint32_t>() * kBillion;
    stamp += Read<uint32_t>();
    if (stamp == 0) stamp = recorded_;
    RosHeader header{.frame = ReadFrame()};
    header.stamp.set_seconds(static_cast<int64_t>(stamp / kBillion));
    header.stamp.set_nanos(static_cast<int32_t>(stamp % kBillion));
    return header;
  }

  template <size_t Size>
  std::array<double, Size> ReadDoubles() {
    std::array<double, Size> values{};
    for (double& value : values) value = Read<double>();
    return values;
  }

  // A Pose or a Transform.
  v1::Pose3 ReadPose() {
    v1::Pose3 pose;
    pose.set_x(Read<double>());
    pose.set_y(Read<double>());
    pose.set_z(Read<double>());
    pose.mutable_rotation()->set_x(Read<double>());
    pose.mutable_rotation()->set_y(Read<double>());
    pose.mutable_rotation()->set_z(Read<double>());
    pose.mutable_rotation()->set_w(Read<double>());
    return pose;
  }

  absl::Status status() const {
    return ok() ? absl::OkStatus() : absl::InvalidArgumentError("it is too short for its type");
  }

 private:
  // CDR begins with four bytes that give its byte order and version. The second version aligns
  // nothing to more than four bytes.
  static ByteCursor PayloadOf(const BagMessage& message) {
    constexpr size_t kEncapsulation = 4;
    constexpr char kFirstOfVersion2 = 6;
    if (message.topic->encoding == "ros1") return ByteCursor(message.data);
    if (message.data.size() < kEncapsulation) return {};
    const char kind = message.data[1];
    return ByteCursor(message.data.substr(kEncapsulation), kind % 2 == 0,
                      kind < kFirstOfVersion2 ? 8 : 4);
  }

  bool ros1_;
  uint64_t recorded_;
};

void DecodeLaserScan(RosCursor& cursor, v1::RangeScan* scan) {
  scan->set_angle_min(cursor.Read<float>());
  cursor.Read<float>();  // The last angle, which drivers often get wrong by one beam.
  scan->set_angle_increment(cursor.Read<float>());
  scan->set_time_increment(cursor.Read<float>());
  cursor.Read<float>();  // Time between scans.
  scan->set_range_min(cursor.Read<float>());
  const auto range_max = cursor.Read<float>();
  scan->set_range_max(std::isinf(range_max) ? 0 : range_max);
  for (auto count = cursor.Read<uint32_t>(); count > 0 && cursor.ok(); --count)
    scan->add_ranges(cursor.Read<float>());
}

absl::Status DecodePointCloud2(RosCursor& cursor, double stamp, v1::PointCloud* cloud) {
  // By PointField's datatype.
  constexpr std::array<std::pair<char, uint32_t>, 12> kDatatypes = {{{'?', 0},
                                                                     {'I', 1},
                                                                     {'U', 1},
                                                                     {'I', 2},
                                                                     {'U', 2},
                                                                     {'I', 4},
                                                                     {'U', 4},
                                                                     {'F', 4},
                                                                     {'F', 8},
                                                                     {'I', 8},
                                                                     {'U', 8},
                                                                     {'U', 1}}};
  const uint64_t height = cursor.Read<uint32_t>();
  const uint64_t width = cursor.Read<uint32_t>();
  std::vector<PointField> fields;
  for (auto count = cursor.Read<uint32_t>(); count > 0 && cursor.ok(); --count) {
    PointField& field = fields.emplace_back(PointField{cursor.ReadString()});
    field.offset = cursor.Read<uint32_t>();
    const auto datatype = cursor.Read<uint8_t>();
    std::tie(field.type, field.size) = kDatatypes[datatype < kDatatypes.size() ? datatype : 0];
    cursor.Read<uint32_t>();  // Count.
  }
  const bool big_endian = cursor.Read<uint8_t>() != 0;
  const uint64_t point_step = cursor.Read<uint32_t>();
  const uint64_t row_step = cursor.Read<uint32_t>();
  absl::string_view bytes = cursor.TakeCounted();
  DRIFTLESS_RETURN_IF_ERROR(cursor.status());
  for (PointField& field : fields) field.stride = point_step;

  // Drivers get row_step wrong, so rows count as padded only if the size bears it out.
  std::string unpadded;
  if (row_step > width * point_step && bytes.size() == height * row_step) {
    for (uint64_t row = 0; row < height; ++row)
      unpadded.append(bytes.data() + row * row_step, width * point_step);
    bytes = unpadded;
  }
  return PackPoints(fields, {bytes, height * width, big_endian}, stamp, cloud);
}

// Livox's CustomMsg. A point is a time, x, y and z, and three bytes, which CDR pads to four.
absl::Status DecodeLivoxCloud(RosCursor& cursor, bool ros1, double stamp, v1::PointCloud* cloud) {
  constexpr uint64_t kPointBytes = 19;
  cursor.Read<uint64_t>();  // The time base, which the stamp repeats.
  cursor.Read<uint32_t>();  // The number of points.
  cursor.Take(4);           // The lidar's id, and spare bytes.
  const uint64_t count = cursor.Read<uint32_t>();
  const uint64_t stride = ros1 ? kPointBytes : kPointBytes + 1;
  const std::array<PointField, 4> fields = {{{"offset_time", 'U', 4, 0, stride},
                                             {"x", 'F', 4, 4, stride},
                                             {"y", 'F', 4, 8, stride},
                                             {"z", 'F', 4, 12, stride}}};
  return PackPoints(fields, {cursor.Take(cursor.left()), count, cursor.big_endian()}, stamp, cloud);
}

// Many sources fill in zeros or a marker, which is no reason to lose their poses.
void SetCovarianceIfValid(const std::array<double, 36>& full, v1::Odometry* odometry) {
  const double xx = full[0], xy = full[1], xyaw = full[5], yy = full[7], yyaw = full[11],
               yawyaw = full[35];
  const double minor = xx * yy - xy * xy;
  const double determinant =
      minor * yawyaw - xx * yyaw * yyaw - yy * xyaw * xyaw + 2 * xy * xyaw * yyaw;
  if (!(xx > 0 && minor > 0 && determinant > 0 && std::isfinite(determinant))) return;
  v1::PoseCovariance& covariance = *odometry->mutable_covariance();
  covariance.set_xx(xx);
  covariance.set_xy(xy);
  covariance.set_xyaw(xyaw);
  covariance.set_yy(yy);
  covariance.set_yyaw(yyaw);
  covariance.set_yawyaw(yawyaw);
}

bool DecodeNavSatFix(RosCursor& cursor, v1::Fix* fix) {
  const auto status = cursor.Read<int8_t>();
  cursor.Read<uint16_t>();  // Constellations.
  const auto [latitude, longitude, altitude] = cursor.ReadDoubles<3>();
  const std::array<double, 9> east_north_up = cursor.ReadDoubles<9>();
  const bool stated = cursor.Read<uint8_t>() != 0 && east_north_up[0] > 0 && east_north_up[4] > 0;
  fix->mutable_lat_lon()->set_latitude_degrees(latitude);
  fix->mutable_lat_lon()->set_longitude_degrees(longitude);
  if (stated) {
    *fix->mutable_covariance() = ToPointCovariance(Eigen::Matrix2d{
        {east_north_up[0], east_north_up[1]}, {east_north_up[1], east_north_up[4]}});
  }
  if (std::abs(altitude) < kHighestAltitude && altitude != 0) {
    fix->set_altitude(altitude);
    if (stated && east_north_up[8] > 0) fix->set_sigma_altitude(std::sqrt(east_north_up[8]));
  }
  // Newer drivers that never set the status leave it at -2.
  constexpr int8_t kNoFix = -1;
  return status != kNoFix;
}

// The driver's own orientation is passed over, since its frame and its filter are unknown.
bool DecodeImu(RosCursor& cursor, v1::ImuSample* sample) {
  cursor.ReadDoubles<4 + 9>();
  // A covariance that begins with -1 marks a part that the sensor does not have.
  const auto read = [&](v1::Vector3* vector) {
    vector->set_x(cursor.Read<double>());
    vector->set_y(cursor.Read<double>());
    vector->set_z(cursor.Read<double>());
    return cursor.ReadDoubles<9>()[0] != -1;
  };
  const bool has_gyro = read(sample->mutable_angular_velocity());
  if (!read(sample->mutable_specific_force())) sample->clear_specific_force();
  return has_gyro;
}

}  // namespace

RosType TypeOf(const BagTopic& topic) {
  if (topic.encoding != "ros1" && topic.encoding != "cdr") return RosType::kOther;
  const std::string type = absl::StrReplaceAll(topic.type, {{"/msg/", "/"}});
  if (type == "sensor_msgs/LaserScan") return RosType::kLaserScan;
  if (type == "sensor_msgs/PointCloud2") return RosType::kPointCloud2;
  if (absl::StartsWith(type, "livox_") && absl::EndsWith(type, "/CustomMsg"))
    return RosType::kLivoxCloud;
  if (type == "nav_msgs/Odometry") return RosType::kOdometry;
  if (type == "geometry_msgs/PoseStamped") return RosType::kPoseStamped;
  if (type == "sensor_msgs/NavSatFix") return RosType::kNavSatFix;
  if (type == "sensor_msgs/Imu") return RosType::kImu;
  return type == "tf2_msgs/TFMessage" || type == "tf/tfMessage" ? RosType::kTransforms
                                                                : RosType::kOther;
}

absl::StatusOr<RosHeader> DecodeRosHeader(const BagMessage& message) {
  RosCursor cursor(message);
  RosHeader header = cursor.ReadHeader();
  if (TypeOf(*message.topic) == RosType::kOdometry) header.child_frame = cursor.ReadFrame();
  DRIFTLESS_RETURN_IF_ERROR(cursor.status());
  return header;
}

absl::StatusOr<bool> DecodeRosMessage(const BagMessage& message, v1::Measurement* measurement) {
  RosCursor cursor(message);
  const RosHeader header = cursor.ReadHeader();
  const RosType type = TypeOf(*message.topic);
  bool usable = true;
  if (type == RosType::kLaserScan) {
    DecodeLaserScan(cursor, ResetToRangeScan(measurement));
  } else if (type == RosType::kPointCloud2) {
    DRIFTLESS_RETURN_IF_ERROR(
        DecodePointCloud2(cursor, ToSeconds(header.stamp), ResetToPointCloud(measurement)));
  } else if (type == RosType::kLivoxCloud) {
    DRIFTLESS_RETURN_IF_ERROR(DecodeLivoxCloud(cursor, message.topic->encoding == "ros1",
                                               ToSeconds(header.stamp),
                                               ResetToPointCloud(measurement)));
  } else if (type == RosType::kNavSatFix) {
    measurement->Clear();
    usable = DecodeNavSatFix(cursor, measurement->mutable_fix());
  } else if (type == RosType::kImu) {
    measurement->Clear();
    v1::ImuSample& sample = *measurement->mutable_imu()->add_samples();
    *sample.mutable_time() = header.stamp;
    usable = DecodeImu(cursor, &sample);
  } else {
    measurement->Clear();
    if (type == RosType::kOdometry) cursor.ReadFrame();
    *measurement->mutable_odometry()->mutable_spatial() = cursor.ReadPose();
    if (type == RosType::kOdometry)
      SetCovarianceIfValid(cursor.ReadDoubles<36>(), measurement->mutable_odometry());
  }
  *measurement->mutable_time() = header.stamp;
  DRIFTLESS_RETURN_IF_ERROR(cursor.status());
  return usable;
}

absl::StatusOr<std::vector<RosTransform>> DecodeRosTransforms(const BagMessage& message) {
  RosCursor cursor(message);
  std::vector<RosTransform> transforms;
  for (auto count = cursor.Read<uint32_t>(); count > 0 && cursor.ok(); --count) {
    RosTransform& transform = transforms.emplace_back(RosTransform{cursor.ReadHeader()});
    transform.header.child_frame = cursor.ReadFrame();
    transform.frame_from_child = cursor.ReadPose();
  }
  DRIFTLESS_RETURN_IF_ERROR(cursor.status());
  return transforms;
}

}  // namespace driftless
