#include "client/formats/carmen.h"

#include <algorithm>
#include <array>
#include <map>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/formats/messages.h"
#include "client/formats/text.h"
#include "client/formats/text_file.h"
#include "client/formats/timestamp.h"
#include "core/geometry/pose2.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

constexpr absl::string_view kFrontLaser = "FLASER";
constexpr absl::string_view kRobotLaser = "ROBOTLASER1";
constexpr absl::string_view kOdom = "ODOM";
constexpr absl::string_view kParam = "PARAM";

// FLASER lines state no limit. The scanners of such logs write 50 to 82 m for no return.
constexpr float kFrontLaserRange = 50;
// ROBOTLASER1 lines state one, but SICK scanners write their error codes just under it.
constexpr double kUsableRangeShare = 0.995;
constexpr double kRadiansPerDegree = kPi / 180;

// The words of one line. The first that cannot be read is kept as the fault.
class CarmenFields {
 public:
  explicit CarmenFields(absl::string_view text) : rest_(text) {}

  template <typename T = double>
  T Take(absl::string_view what) {
    const absl::string_view word = TakeWord(&rest_);
    const std::optional<T> number = ParseNumber<T>(word);
    if (!number) {
      Fail(word.empty() ? absl::StrCat("the line ends before ", what, "; is the file cut short?")
                        : absl::StrCat(Quoted(word), " is not valid as ", what));
    }
    return number.value_or(0);
  }

  Pose2 TakePose(absl::string_view what) { return {Take(what), Take(what), Take(what)}; }

  // Reads a count, and that many values into `values` unless it is null.
  void TakeList(google::protobuf::RepeatedField<float>* values) {
    const auto count = Take<uint32_t>("the number of readings");
    if (values != nullptr) values->Reserve(static_cast<int>(std::min<size_t>(count, rest_.size())));
    for (uint32_t i = 0; i < count && fault_.empty(); ++i) {
      const auto value = Take<float>("a reading");
      if (values != nullptr) values->Add(value);
    }
  }

  // Every line ends with its time, a host and the logger's time. From `least` to `most` other
  // words may come first.
  google::protobuf::Timestamp TakeTime(int least, int most) {
    std::array<absl::string_view, 3> last;
    int count = 0;
    for (absl::string_view word; !(word = TakeWord(&rest_)).empty(); ++count) {
      last = {last[1], last[2], word};
    }
    if (count < least + 3) Fail("the line ends too soon; is the file cut short?");
    if (count > most + 3) Fail("the line has more values than it says");
    if (!ParseNumber<double>(last[2]))
      Fail("the line does not end with the logger's time; is the file cut short?");
    absl::StatusOr<google::protobuf::Timestamp> time = ParseTimestamp(last[0]);
    if (time.ok()) return *std::move(time);
    Fail(absl::StrCat(Quoted(last[0]), " is not a time"));
    return {};
  }

  const std::string& fault() const { return fault_; }

 private:
  void Fail(absl::string_view reason) {
    if (fault_.empty()) fault_ = std::string{reason};
  }

  absl::string_view rest_;
  std::string fault_;
};

class CarmenLog : public Recording {
 public:
  explicit CarmenLog(bool with_odometry) : with_odometry_(with_odometry) {}

  // Reads up to the first scan, for the kind of line to use and the laser's mount.
  absl::Status Open(const std::string& path) {
    DRIFTLESS_ASSIGN_OR_RETURN(lines_, OpenLines(path));
    std::map<std::string, int64_t> counts;
    while (!has_scans_) {
      absl::string_view line;
      DRIFTLESS_ASSIGN_OR_RETURN(const bool more, lines_.Next(&line));
      if (!more) break;
      if (!IsCarmenLine(line)) continue;
      const absl::string_view kind = TakeWord(&line);
      ++counts[std::string{kind}];
      if (kind == kParam) DRIFTLESS_RETURN_IF_ERROR(ReadParameter(line));
      if (kind != kFrontLaser && kind != kRobotLaser) continue;
      kind_ = kind == kFrontLaser ? kFrontLaser : kRobotLaser;
      has_scans_ = true;
      v1::Measurement first;
      DRIFTLESS_RETURN_IF_ERROR(ReadLine(line, &first));
      v1::Sensor& sensor = *header_.add_sensors();
      sensor.set_name(kLidarSensor);
      *sensor.mutable_body_from_sensor() = SpatialPose(mount_.x, mount_.y, 0, 0, 0, mount_.yaw);
    }
    if (!has_scans_ && !(with_odometry_ && counts.contains(std::string{kOdom}))) {
      return FileError(
          path,
          absl::StrCat("has no FLASER or ROBOTLASER1 line; it holds ",
                       counts.empty() ? "no CARMEN message"
                                      : absl::StrJoin(counts, ", ", absl::PairFormatter(": "))));
    }
    contents_.push_back(FileNote(path, absl::StrCat("CARMEN log; ", kind_, " lines are used")));
    DRIFTLESS_ASSIGN_OR_RETURN(lines_, OpenLines(path));
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(v1::Measurement* measurement) override {
    while (true) {
      absl::string_view line;
      DRIFTLESS_ASSIGN_OR_RETURN(const bool more, lines_.Next(&line));
      if (!more) return false;
      const absl::string_view kind = TakeWord(&line);
      if (kind == kind_) {
        DRIFTLESS_RETURN_IF_ERROR(ReadLine(line, measurement));
        return true;
      }
      // Logs may hold messages of any module, but all are named in capitals.
      if (!kind.empty() && kind[0] != '#' && (kind[0] < 'A' || kind[0] > 'Z')) {
        return lines_.Error(absl::StrCat(Quoted(kind), " does not begin a CARMEN message"));
      }
    }
  }

  double progress() const override { return lines_.progress(); }

 private:
  absl::Status ReadParameter(absl::string_view line) {
    const absl::string_view name = TakeWord(&line);
    CarmenFields fields(line);
    if (name == "robot_frontlaser_offset") mount_.x = fields.Take(name);
    if (name == "robot_frontlaser_side_offset") mount_.y = fields.Take(name);
    if (name == "robot_frontlaser_angular_offset") mount_.yaw = fields.Take(name);
    if (name == "laser_front_laser_resolution") resolution_ = fields.Take(name) * kRadiansPerDegree;
    return fields.fault().empty() ? absl::OkStatus() : lines_.Error(fields.fault());
  }

  absl::Status ReadLine(absl::string_view line, v1::Measurement* measurement) {
    CarmenFields fields(line);
    Pose2 base;
    if (kind_ == kOdom) {
      measurement->Clear();
      base = fields.TakePose("the pose");
      *measurement->mutable_time() = fields.TakeTime(3, 3);
    } else {
      v1::RangeScan* scan = ResetToRangeScan(measurement);
      scan->set_sensor(kLidarSensor);
      const bool front = kind_ == kFrontLaser;
      base = front ? ReadFrontLaser(fields, scan) : ReadRobotLaser(fields, scan);
      // After its poses, ROBOTLASER1 has speeds, safety distances and, in later logs, a turn axis.
      *measurement->mutable_time() = front ? fields.TakeTime(0, 0) : fields.TakeTime(4, 5);
    }
    if (!fields.fault().empty()) return lines_.Error(absl::StrCat(kind_, ": ", fields.fault()));
    if (with_odometry_) {
      *measurement->mutable_odometry()->mutable_planar() = PlanarPose(base.x, base.y, base.yaw);
    }
    return absl::OkStatus();
  }

  Pose2 ReadFrontLaser(CarmenFields& fields, v1::RangeScan* scan) const {
    fields.TakeList(scan->mutable_ranges());
    // The beams span half a turn, and an even count lacks the last. The stated resolution is often
    // a stale default, so it serves only for counts that do not divide half a turn by degrees.
    const int steps = std::max(2, scan->ranges_size() / 2 * 2);
    const double step = steps % 180 != 0 && resolution_ > 0 ? resolution_ : kPi / steps;
    scan->set_angle_increment(step);
    scan->set_angle_min(-step * steps / 2);
    scan->set_range_max(kFrontLaserRange);
    fields.TakePose("the laser's pose");
    return fields.TakePose("the odometry");
  }

  Pose2 ReadRobotLaser(CarmenFields& fields, v1::RangeScan* scan) {
    fields.Take("the laser's type");
    scan->set_angle_min(fields.Take("the start angle"));
    fields.Take("the field of view");
    scan->set_angle_increment(fields.Take("the angular resolution"));
    scan->set_range_max(static_cast<float>(kUsableRangeShare * fields.Take("the maximum range")));
    fields.Take("the accuracy");
    fields.Take("the remission mode");
    fields.TakeList(scan->mutable_ranges());
    fields.TakeList(nullptr);
    const Pose2 laser = fields.TakePose("the laser's pose");
    const Pose2 base = fields.TakePose("the robot's pose");
    // Some loggers write the same pose twice, and leave the mount to the parameters.
    if (laser.vector() != base.vector()) mount_ = base.inverse() * laser;
    return base;
  }

  bool with_odometry_;
  LineReader lines_;
  absl::string_view kind_ = kOdom;
  Pose2 mount_;
  double resolution_ = 0;
};

absl::StatusOr<std::unique_ptr<Recording>> OpenCarmenLog(const std::string& path,
                                                         bool with_odometry) {
  auto log = std::make_unique<CarmenLog>(with_odometry);
  DRIFTLESS_RETURN_IF_ERROR(log->Open(path));
  return log;
}

}  // namespace

bool IsCarmenLine(absl::string_view line) {
  const absl::string_view word = TakeWord(&line);
  constexpr std::array<absl::string_view, 10> kKinds = {
      kFrontLaser,   kRobotLaser, kOdom,       kParam, "RLASER",
      "ROBOTLASER2", "RAWLASER1", "RAWLASER2", "SYNC", "TRUEPOS"};
  return std::ranges::find(kKinds, word) != kKinds.end();
}

absl::StatusOr<std::unique_ptr<Recording>> OpenCarmen(const std::string& path) {
  return OpenCarmenLog(path, true);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenCarmenScans(const std::string& path) {
  return OpenCarmenLog(path, false);
}

}  // namespace driftless
