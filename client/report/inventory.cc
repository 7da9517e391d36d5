#include "client/report/inventory.h"

#include <array>
#include <cstring>
#include <limits>
#include <set>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/formats/messages.h"
#include "client/formats/text.h"
#include "client/formats/timestamp.h"
#include "core/geometry/pose2.h"

namespace driftless {
namespace {

constexpr double kDegreesPerRadian = 180 / kPi;

// Of finite values; the others are only counted.
struct Spread {
  void Add(double value) {
    if (!std::isfinite(value)) {
      ++not_finite;
      return;
    }
    least = std::min(least, value);
    most = std::max(most, value);
    sum += value;
    ++count;
  }

  std::string Range(int decimals) const {
    if (count == 0) return "none";
    const std::string low = absl::StrFormat("%.*f", decimals, least);
    const std::string high = absl::StrFormat("%.*f", decimals, most);
    return low == high ? low : low + " to " + high;
  }

  double least = std::numeric_limits<double>::infinity();
  double most = -std::numeric_limits<double>::infinity();
  double sum = 0;
  int64_t count = 0;
  int64_t not_finite = 0;
};

// Landmarks, sightings or ranges to beacons.
struct Detections {
  // A recording with more names than this gets "at least".
  static constexpr size_t kMostNames = 100'000;

  void Add(double range, const std::string& name) {
    ++count;
    ranges.Add(range);
    if (!name.empty() && names.size() < kMostNames) names.insert(name);
  }

  int64_t count = 0;
  Spread ranges;
  std::set<std::string> names;
};

template <typename Point>
double Length(const Point& point) {
  return std::hypot(point.x(), point.y());
}

class Inventory {
 public:
  void Add(const v1::Measurement& measurement) {
    ++measurements_;
    const bool dated = std::abs(ToSeconds(measurement.time())) < kBeyondAnyClock;
    const double time = dated ? ToSeconds(measurement.time()) : NAN;
    steps_back_ += times_.count > 0 && time < last_time_;
    last_time_ = time;
    times_.Add(time);
    if (measurement.has_odometry()) Add(measurement.odometry());
    if (measurement.has_range_scan()) Add(measurement.range_scan());
    if (measurement.has_point_cloud()) Add(measurement.point_cloud());
    if (measurement.has_fix()) Add(measurement.fix());
    for (const v1::Landmark& landmark : measurement.landmarks()) {
      finished_ += landmark.has_in_odom();
      const Eigen::Vector2d in_odom(landmark.in_odom().mean().x(), landmark.in_odom().mean().y());
      landmarks_.Add(landmark.has_in_odom()
                         ? (in_odom - last_pose_.position()).norm()
                         : landmark.range_bearing().range() + Length(landmark.in_body().mean()),
                     landmark.id());
    }
    // Whichever of these forms are absent read as zero.
    for (const v1::Sighting& sighting : measurement.sightings()) {
      sightings_.Add(sighting.range_bearing().range() + Length(sighting.in_body().mean()) +
                         Length(sighting.body_from_vehicle().mean()),
                     sighting.vehicle());
    }
    for (const v1::BeaconRange& range : measurement.ranges()) {
      beacons_.Add(range.range(), range.id());
      range_sigmas_.Add(range.sigma());
    }
    for (const v1::ImuSample& sample : measurement.imu().samples()) {
      turn_rates_.Add(sample.angular_velocity().z());
      if (sample.has_specific_force()) upward_forces_.Add(sample.specific_force().z());
    }
    if (measurement.has_level()) levels_.Add(measurement.level());
    if (measurement.has_hint()) {
      hint_x_.Add(measurement.hint().mean().x());
      hint_y_.Add(measurement.hint().mean().y());
      hint_yaws_.Add(measurement.hint().mean().yaw() * kDegreesPerRadian);
    }
  }

  void Write(const Recording& recording, std::ostream& out) const {
    const auto row = [&](const char* label, const std::string& text) {
      out << absl::StrFormat("%-13s %s\n", label, text);
    };
    const v1::OpenSession& header = recording.header();
    row("vehicle", Printable(header.vehicle()));
    if (header.has_station()) {
      const v1::Pose2& pose = header.station().mean();
      row("station", absl::StrFormat("at (%.3f, %.3f), yaw %.1f°", pose.x(), pose.y(),
                                     pose.yaw() * kDegreesPerRadian));
    }
    for (const v1::Sensor& sensor : header.sensors()) {
      const v1::Pose3& mount = sensor.body_from_sensor();
      const bool inverted = Length(mount.rotation()) > std::sqrt(0.5);
      row("sensor",
          absl::StrFormat("%s at (%.3f, %.3f, %.3f), yaw %.1f°%s", Printable(sensor.name()),
                          mount.x(), mount.y(), mount.z(), YawOf(mount) * kDegreesPerRadian,
                          inverted ? ", upside down" : ""));
    }
    if (header.has_drift_model()) row("drift", "the recording has its own model");
    row("measurements", absl::StrFormat("%d", measurements_));
    if (times_.count > 0)
      row("time", absl::StrFormat("%s (%.1f s)", times_.Range(6), times_.most - times_.least));
    if (steps_back_ > 0)
      row("steps back", absl::StrFormat("%d times; the order in the file is kept", steps_back_));
    if (poses_ > 0) {
      row("poses",
          absl::StrFormat("%d over %.1f m, ending at (%.3f, %.3f), yaw %.1f°", poses_, steps_.sum,
                          last_pose_.x, last_pose_.y, last_pose_.yaw * kDegreesPerRadian));
    }
    if (beams_.count > 0) {
      row("2D scans",
          absl::StrFormat("%d of %s beams over %s°; %d returns at %s m", beams_.count,
                          beams_.Range(0), fields_.Range(1), returns_.count, returns_.Range(2)));
    }
    if (cloud_sizes_.count > 0) {
      row("clouds", absl::StrFormat("%d of %s points, %d with point times", cloud_sizes_.count,
                                    cloud_sizes_.Range(0), timed_clouds_));
      row("points", absl::StrFormat("%d finite; x %s, y %s, z %s m", points_[0].count,
                                    points_[0].Range(2), points_[1].Range(2), points_[2].Range(2)));
    }
    if (fixes_ > 0)
      row("fixes", absl::StrFormat("%d, %d with yaw; sigma %s m", fixes_, fixes_with_yaw_,
                                   fix_sigmas_.Range(2)));
    if (fix_x_.count > 0)
      row("in the map", absl::StrFormat("x %s, y %s", fix_x_.Range(3), fix_y_.Range(3)));
    if (latitudes_.count > 0)
      row("on the globe",
          absl::StrFormat("lat %s, lon %s", latitudes_.Range(7), longitudes_.Range(7)));
    if (landmarks_.count > 0) {
      row("landmarks", absl::StrFormat("%d, %d of them finished, at %s m; %s", landmarks_.count,
                                       finished_, landmarks_.ranges.Range(2), Names(landmarks_)));
    }
    if (sightings_.count > 0) {
      row("sightings", absl::StrFormat("%d at %s m; %s", sightings_.count,
                                       sightings_.ranges.Range(2), Names(sightings_)));
    }
    if (beacons_.count > 0) {
      row("ranges",
          absl::StrFormat("%d at %s m, sigma %s m; %s", beacons_.count, beacons_.ranges.Range(2),
                          range_sigmas_.Range(2), Names(beacons_)));
    }
    if (turn_rates_.count > 0) {
      row("IMU", absl::StrFormat(
                     "%d samples, wz %s rad/s%s", turn_rates_.count, turn_rates_.Range(2),
                     upward_forces_.count > 0 ? ", az " + upward_forces_.Range(1) + " m/s²" : ""));
    }
    if (levels_.count > 0) row("levels", levels_.Range(0));
    if (hint_x_.count > 0) {
      row("hints", absl::StrFormat("%d at x %s, y %s, yaw %s°", hint_x_.count, hint_x_.Range(3),
                                   hint_y_.Range(3), hint_yaws_.Range(1)));
    }
    const int64_t bad = times_.not_finite + bad_poses_ + fix_x_.not_finite + fix_y_.not_finite +
                        latitudes_.not_finite + longitudes_.not_finite +
                        landmarks_.ranges.not_finite + sightings_.ranges.not_finite +
                        beacons_.ranges.not_finite + hint_x_.not_finite + hint_y_.not_finite +
                        hint_yaws_.not_finite;
    if (bad > 0) row("not finite", absl::StrFormat("%d values, which the server will refuse", bad));
    for (const std::string& line : recording.contents()) row("holds", line);
    for (const std::string& note : recording.notes()) row("note", note);
  }

 private:
  static std::string Names(const Detections& detections) {
    constexpr size_t kMostListed = 6;
    const std::set<std::string>& names = detections.names;
    if (names.empty()) return "unnamed";
    if (names.size() <= kMostListed) return Printable(absl::StrJoin(names, ", "));
    return absl::StrFormat("%s%d names", names.size() == Detections::kMostNames ? "at least " : "",
                           names.size());
  }

  void Add(const v1::Odometry& odometry) {
    const Pose2 pose = PlanarPoseOf(odometry);
    if (!pose.vector().allFinite()) {
      ++bad_poses_;
      return;
    }
    if (poses_++ > 0) steps_.Add((pose.position() - last_pose_.position()).norm());
    last_pose_ = pose;
  }

  void Add(const v1::RangeScan& scan) {
    beams_.Add(scan.ranges_size());
    fields_.Add(std::abs(scan.angle_increment()) * std::max(0, scan.ranges_size() - 1) *
                kDegreesPerRadian);
    for (const float range : scan.ranges()) {
      if (range > 0 && range >= scan.range_min() &&
          (scan.range_max() == 0 || range < scan.range_max()))
        returns_.Add(range);
    }
  }

  void Add(const v1::PointCloud& cloud) {
    std::array<float, 3> point{};
    const size_t stride = std::max<size_t>(cloud.point_stride(), sizeof point);
    const size_t count = cloud.points().size() / stride;
    cloud_sizes_.Add(count);
    timed_clouds_ += !cloud.times().empty();
    for (size_t i = 0; i < count; ++i) {
      std::memcpy(point.data(), cloud.points().data() + i * stride, sizeof point);
      if (!std::isfinite(point[0] + point[1] + point[2])) continue;
      for (size_t axis = 0; axis < point.size(); ++axis) points_[axis].Add(point[axis]);
    }
  }

  void Add(const v1::Fix& fix) {
    ++fixes_;
    fixes_with_yaw_ += fix.has_yaw();
    fix_sigmas_.Add(std::sqrt(std::max(fix.covariance().xx(), fix.covariance().yy())));
    if (fix.has_lat_lon()) {
      latitudes_.Add(fix.lat_lon().latitude_degrees());
      longitudes_.Add(fix.lat_lon().longitude_degrees());
    } else {
      fix_x_.Add(fix.map_position().x());
      fix_y_.Add(fix.map_position().y());
    }
  }

  int64_t measurements_ = 0;
  Spread times_;
  double last_time_ = 0;
  int64_t steps_back_ = 0;

  int64_t poses_ = 0, bad_poses_ = 0;
  Pose2 last_pose_;
  Spread steps_;

  Spread beams_, fields_, returns_;
  Spread cloud_sizes_;
  std::array<Spread, 3> points_;
  int64_t timed_clouds_ = 0;

  int64_t fixes_ = 0, fixes_with_yaw_ = 0;
  Spread fix_sigmas_, fix_x_, fix_y_, latitudes_, longitudes_;

  Detections landmarks_, sightings_, beacons_;
  int64_t finished_ = 0;
  Spread range_sigmas_;
  Spread turn_rates_, upward_forces_, levels_;
  Spread hint_x_, hint_y_, hint_yaws_;
};

}  // namespace

absl::Status WriteInventory(Recording& recording, std::ostream& out) {
  Inventory inventory;
  v1::Measurement measurement;
  absl::StatusOr<bool> more;
  while ((more = recording.Next(&measurement)).value_or(false)) inventory.Add(measurement);
  inventory.Write(recording, out);
  return more.status();
}

}  // namespace driftless
