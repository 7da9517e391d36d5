#include "client/sim/save.h"

#include <filesystem>
#include <map>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/formats/drift_file.h"
#include "client/formats/input_file.h"
#include "client/formats/messages.h"
#include "client/formats/pcd.h"
#include "client/formats/text.h"
#include "client/formats/timestamp.h"
#include "client/formats/writers.h"
#include "client/sim/ranging.h"
#include "core/geometry/status.h"

namespace driftless::sim {
namespace {

using std::filesystem::path;

std::string Joined(char delimiter, std::initializer_list<double> values) {
  std::string text;
  for (const double value : values) {
    if (!text.empty()) text += delimiter;
    AppendNumber(&text, value);
  }
  return text;
}

std::string CsvText(const std::string& text) {
  if (text.find_first_of(",\"") == std::string::npos) return text;
  return absl::StrCat("\"", absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
}

// Columns and their values in one row.
struct Cells {
  absl::string_view names;
  std::string values;
};

Cells CellsOf(const v1::RangeBearing& polar) {
  return {
      "range,bearing,sigma_range,sigma_bearing",
      Joined(',', {polar.range(), polar.bearing(), polar.sigma_range(), polar.sigma_bearing()})};
}

// Simulated covariances are round.
Cells CellsOf(const v1::UncertainPoint& point) {
  return {"x,y,sigma",
          Joined(',', {point.mean().x(), point.mean().y(), std::sqrt(point.covariance().xx())})};
}

Cells CellsOf(const v1::UncertainPose& pose) {
  return {"x,y,yaw,sigma,sigma_yaw",
          Joined(',', {pose.mean().x(), pose.mean().y(), pose.mean().yaw(),
                       std::sqrt(pose.covariance().xx()), std::sqrt(pose.covariance().yawyaw())})};
}

Cells CellsOf(const v1::Fix& fix) {
  const v1::Point2& position = fix.map_position();
  return {"x,y,sigma,yaw,sigma_yaw",
          absl::StrCat(Joined(',', {position.x(), position.y(), std::sqrt(fix.covariance().xx())}),
                       ",", fix.has_yaw() ? Joined(',', {fix.yaw(), fix.sigma_yaw()}) : ",")};
}

// A ROBOTLASER1 line without poses: the folder's other files give the odometry and the mount.
std::string CarmenLine(const std::string& time, const v1::RangeScan& scan) {
  const double span = scan.angle_increment() * (scan.ranges_size() - 1);
  std::string line =
      absl::StrCat("ROBOTLASER1 0 ",
                   Joined(' ', {scan.angle_min(), span, scan.angle_increment(), scan.range_max()}),
                   " 0 0 ", scan.ranges_size());
  for (const float range : scan.ranges())
    absl::StrAppendFormat(&line, " %.3f", std::min(range, scan.range_max()));
  absl::StrAppend(&line, " 0 0 0 0 0 0 0 0 0 0 0 0 ", time, " simulator ", time);
  return line;
}

// Adds the reflectance that KITTI's points have.
std::string KittiBytes(const v1::PointCloud& cloud) {
  constexpr size_t kPosition = 3 * sizeof(float);
  std::string bytes;
  for (size_t at = 0; at < cloud.points().size(); at += kPosition) {
    bytes.append(cloud.points(), at, kPosition).append(sizeof(float), '\0');
  }
  return bytes;
}

std::string TimedPcdBytes(const v1::PointCloud& cloud) {
  constexpr size_t kPosition = 3 * sizeof(float);
  const size_t count = cloud.points().size() / kPosition;
  std::string bytes = BinaryPcdHeader("xyzt", sizeof(float), count);
  for (size_t i = 0; i < count; ++i) {
    bytes.append(cloud.points(), i * kPosition, kPosition)
        .append(cloud.times(), i * sizeof(float), sizeof(float));
  }
  return bytes;
}

// Makes each file when its first row comes.
class FolderWriter {
 public:
  explicit FolderWriter(path folder) : folder_(std::move(folder)) {}

  void Add(const v1::OpenSession& header, const Vehicle& vehicle) {
    if (header.has_drift_model())
      status_.Update(WriteDriftModel(folder_ / "drift.json", header.drift_model()));
    if (header.has_station()) AddRow("station.csv", {CellsOf(header.station())});
    const auto add_sensor = [&](const char* name, const Mount& m) {
      AddRow("sensors.csv",
             {{"sensor", name},
              {"x,y,z,roll,pitch,yaw", Joined(',', {m.x, m.y, m.z, m.roll, m.pitch, m.yaw})}});
    };
    if (vehicle.planar_lidar) {
      add_sensor(kLidarSensor, vehicle.planar_lidar->mount);
    } else if (vehicle.spinning_lidar) {
      add_sensor(kLidarSensor, vehicle.spinning_lidar->mount);
    }
    if (vehicle.gnss)
      add_sensor(kAntennaSensor, {vehicle.gnss->lever_arm.x(), vehicle.gnss->lever_arm.y()});
    if (vehicle.radio)
      add_sensor(kRadioSensor, {vehicle.radio->lever_arm.x(), vehicle.radio->lever_arm.y()});
  }

  void Add(const v1::Measurement& measurement) {
    const Cells time{"time", FormatTimestamp(measurement.time())};
    if (measurement.has_odometry()) AddPose(time, measurement.odometry());
    if (measurement.has_fix())
      AddRow("fixes.csv",
             {time, CellsOf(measurement.fix()), {"sensor", measurement.fix().sensor()}});
    for (const v1::Landmark& seen : measurement.landmarks()) {
      const Cells position = seen.has_range_bearing()
                                 ? CellsOf(seen.range_bearing())
                                 : CellsOf(seen.has_in_odom() ? seen.in_odom() : seen.in_body());
      AddRow("landmarks.csv", {time,
                               position,
                               {"frame", seen.has_in_odom() ? "odom" : "body"},
                               {"id", seen.id()},
                               {"category", CsvText(seen.category())}});
    }
    for (const v1::Sighting& seen : measurement.sightings()) {
      const Cells position = seen.has_range_bearing() ? CellsOf(seen.range_bearing())
                             : seen.has_in_body()     ? CellsOf(seen.in_body())
                                                      : CellsOf(seen.body_from_vehicle());
      AddRow("sightings.csv", {time, position, {"vehicle", CsvText(seen.vehicle())}});
    }
    for (const v1::BeaconRange& range : measurement.ranges()) {
      AddRow("ranges.csv", {time,
                            {"id", range.id()},
                            {"range,sigma", Joined(',', {range.range(), range.sigma()})},
                            {"sensor", range.sensor()}});
    }
    if (measurement.has_hint()) AddRow("hints.csv", {time, CellsOf(measurement.hint())});
    if (measurement.has_level())
      AddRow("levels.csv", {time, {"level", absl::StrCat(measurement.level())}});
    for (const v1::ImuSample& sample : measurement.imu().samples()) {
      const v1::Vector3& rate = sample.angular_velocity();
      const v1::Vector3& force = sample.specific_force();
      AddRow("imu.csv", {{"time", FormatTimestamp(sample.time())},
                         {"wx,wy,wz,ax,ay,az", Joined(',', {rate.x(), rate.y(), rate.z(), force.x(),
                                                            force.y(), force.z()})}});
    }
    if (measurement.has_range_scan())
      AddLine("scans.clf", CarmenLine(time.values, measurement.range_scan()));
    if (measurement.has_point_cloud()) {
      AddLine("times.txt", time.values);
      const v1::PointCloud& cloud = measurement.point_cloud();
      const bool is_timed = !cloud.times().empty();
      status_.Update(WriteFile(
          folder_ / absl::StrFormat("velodyne/%06d.%s", clouds_++, is_timed ? "pcd" : "bin"),
          is_timed ? TimedPcdBytes(cloud) : KittiBytes(cloud)));
    }
  }

  void AddTumRow(const std::string& file, const std::string& time, const v1::Pose3& pose) {
    const v1::Quaternion& q = pose.rotation();
    AddLine(file,
            absl::StrCat(time, " ",
                         Joined(' ', {pose.x(), pose.y(), pose.z(), q.x(), q.y(), q.z(), q.w()})));
  }

  void AddRow(const std::string& file, std::initializer_list<Cells> row) {
    std::string names;
    std::string values;
    for (const Cells& cells : row) {
      absl::StrAppend(&names, ",", cells.names);
      absl::StrAppend(&values, ",", cells.values);
    }
    if (!files_.contains(file)) AddLine(file, names.substr(1));
    AddLine(file, values.substr(1));
  }

  absl::Status Close() {
    for (auto& [name, file] : files_) status_.Update(file.ok() ? file->Close() : file.status());
    return status_;
  }

 private:
  void AddPose(const Cells& time, const v1::Odometry& odometry) {
    const Pose2 pose = PlanarPoseOf(odometry);
    if (odometry.has_speed()) {
      AddRow("poses.csv", {time, {"speed", Joined(',', {odometry.speed()})}});
    } else if (odometry.has_position()) {
      AddRow("poses.csv", {time, {"x,y", Joined(',', {pose.x, pose.y})}});
    } else {
      AddTumRow("poses.tum", time.values,
                odometry.has_spatial() ? odometry.spatial()
                                       : SpatialPose(pose.x, pose.y, 0, 0, 0, pose.yaw));
    }
  }

  void AddLine(const std::string& name, const std::string& line) {
    if (!files_.contains(name)) files_.emplace(name, OutputFile::Create(folder_ / name));
    if (absl::StatusOr<OutputFile>& file = files_.at(name); file.ok()) file->Write(line + "\n");
  }

  path folder_;
  std::map<std::string, absl::StatusOr<OutputFile>> files_;
  int clouds_ = 0;
  absl::Status status_;
};

absl::Status SaveRecording(Recording& recording, const Vehicle& vehicle, const path& folder) {
  FolderWriter writer(folder);
  writer.Add(recording.header(), vehicle);
  v1::Measurement measurement;
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, recording.Next(&measurement));
    if (!more) return writer.Close();
    writer.Add(measurement);
  }
}

}  // namespace

absl::Status Save(const Simulation& simulation, uint64_t seed, const std::string& folder) {
  const path recordings = path(folder) / "recordings";
  const path truth = path(folder) / "truth";
  for (const path& taken : {recordings, truth}) {
    if (std::error_code error; exists(taken, error)) {
      return FileError(taken.string(), "already exists; remove it or choose another folder");
    }
  }
  FolderWriter truth_writer(truth);
  for (size_t i = 0; i < simulation.vehicles().size(); ++i) {
    const Vehicle& vehicle = simulation.vehicles()[i];
    DRIFTLESS_RETURN_IF_ERROR(
        SaveRecording(*simulation.Record(i, seed), vehicle, recordings / vehicle.name));
    if (vehicle.station) continue;
    for (const auto& [time, pose] : simulation.Truth(i)) {
      truth_writer.AddTumRow(vehicle.name + ".tum", FormatTimestamp(FromSeconds(time)),
                             SpatialPose(pose.x, pose.y, 0, 0, 0, pose.yaw));
    }
  }
  // What a good survey would claim.
  constexpr double kSurveySigma = 0.01;
  const std::vector<Pole>& poles = simulation.world().poles;
  for (size_t i = 0; i < poles.size(); ++i) {
    truth_writer.AddRow(
        "poles.csv",
        {{"x,y,sigma", Joined(',', {poles[i].position.x(), poles[i].position.y(), kSurveySigma})},
         {"id", PoleId(i)},
         {"category", CsvText(poles[i].category)}});
  }
  const std::vector<Eigen::Vector2d>& beacons = simulation.world().beacons;
  for (size_t i = 0; i < beacons.size(); ++i) {
    truth_writer.AddRow("beacons.csv",
                        {{"x,y,sigma", Joined(',', {beacons[i].x(), beacons[i].y(), kSurveySigma})},
                         {"id", BeaconId(i)}});
  }
  return truth_writer.Close();
}

}  // namespace driftless::sim
