#include "client/formats/pose_table.h"

#include <cmath>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "client/formats/fix_table.h"
#include "client/formats/messages.h"
#include "client/formats/table_recording.h"
#include "client/formats/timestamp.h"
#include "client/formats/travel_check.h"
#include "core/geometry/pose2.h"
#include "core/geometry/status.h"
#include "core/table/plausibility.h"
#include "core/table/text.h"

namespace driftless {
namespace {

using enum Column;

// KITTI's cameras and lidar run at 10 Hz.
constexpr double kKittiPeriod = 0.1;

v1::Pose3 ReadQuaternionPose(Table& table) {
  v1::Pose3 pose;
  pose.set_x(table.Number(kX));
  pose.set_y(table.Number(kY));
  pose.set_z(table.Has(kZ) ? table.Number(kZ) : 0);
  v1::Quaternion& q = *pose.mutable_rotation();
  q.set_x(table.Number(kQx));
  q.set_y(table.Number(kQy));
  q.set_z(table.Number(kQz));
  q.set_w(table.Number(kQw));
  return pose;
}

void SetPlanarIfLevel(v1::Pose3 pose, v1::Odometry* odometry) {
  const v1::Quaternion& q = pose.rotation();
  const bool unit = std::abs(std::hypot(q.z(), q.w()) - 1) <= kUnitTolerance;
  if (pose.z() == 0 && q.x() == 0 && q.y() == 0 && unit) {
    *odometry->mutable_planar() = PlanarPose(pose.x(), pose.y(), YawOf(pose));
  } else {
    *odometry->mutable_spatial() = std::move(pose);
  }
}

MatrixPose ReadMatrixPose(Table& table) {
  if (table.Has(kQw)) return ToMatrixPose(ReadQuaternionPose(table));
  MatrixPose pose{.translation = {table.Number(kX), table.Number(kY), table.Number(kZ)}};
  for (int i = 0; i < 9; ++i) {
    pose.rotation(i / 3, i % 3) = table.Number(static_cast<Column>(static_cast<int>(kR00) + i));
  }
  return pose;
}

bool GivesOnlySpeed(const Table& table) { return table.Has(kSpeed) && !table.Has(kX); }

void ReadPoseRow(Table& table, const std::optional<CameraAxes>& camera, v1::Odometry* odometry) {
  if (GivesOnlySpeed(table)) return odometry->set_speed(table.Number(kSpeed));
  if (camera || table.Has(kR00)) {
    const MatrixPose pose = ReadMatrixPose(table);
    *odometry->mutable_spatial() = ToSpatialPose(camera ? (*camera)(pose) : pose);
  } else if (table.Has(kQw)) {
    SetPlanarIfLevel(ReadQuaternionPose(table), odometry);
  } else if (table.Has(kYaw)) {
    *odometry->mutable_planar() =
        PlanarPose(table.Number(kX), table.Number(kY), table.Number(kYaw));
  } else {
    odometry->mutable_position()->set_x(table.Number(kX));
    odometry->mutable_position()->set_y(table.Number(kY));
  }
  if (table.Filled(kCovXx)) *odometry->mutable_covariance() = ReadPoseCovariance(table);
  odometry->set_reset(table.NumberOr(kReset, 0) != 0);
}

absl::StatusOr<Table> OpenPoseColumns(const std::string& path, ColumnFlags flags) {
  DRIFTLESS_ASSIGN_OR_RETURN(Table table, OpenTrajectoryTable(path, flags));
  std::vector used = {kTime,  kX,       kY,     kReset,   kCovXx,
                      kCovXy, kCovXyaw, kCovYy, kCovYyaw, kCovYawyaw};
  if (GivesOnlySpeed(table)) {
    DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime}));
    used = {kTime, kSpeed};
  } else if (table.Has(kR00)) {
    used.insert(used.end(), {kZ, kR00, kR01, kR02, kR10, kR11, kR12, kR20, kR21, kR22});
  } else if (table.Has(kQx) || table.Has(kQy) || table.Has(kQz) || table.Has(kQw)) {
    DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kX, kY, kQx, kQy, kQz, kQw}));
    used.insert(used.end(), {kZ, kQx, kQy, kQz, kQw});
  } else {
    DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kX, kY}));
    used.push_back(kYaw);
  }
  DRIFTLESS_RETURN_IF_ERROR(table.Use(used));
  return table;
}

struct PoseSurvey {
  size_t rows = 0;
  AxesCheck axes;
  YawCheck yaw;
};

// A fault ends the survey, and comes out when the reading gets there. KITTI's rows are all counted
// and checked, since only their number and form tell what they are.
absl::StatusOr<PoseSurvey> SurveyPoses(const std::string& path, ColumnFlags flags) {
  constexpr size_t kRowsToJudgeBy = 20'000;
  DRIFTLESS_ASSIGN_OR_RETURN(Table table, OpenPoseColumns(path, flags));
  const bool kitti = table.Has(kR00);
  PoseSurvey survey;
  absl::StatusOr<bool> more;
  for (; (more = table.Next()).value_or(false) && (kitti || survey.rows < kRowsToJudgeBy);
       ++survey.rows) {
    if (GivesOnlySpeed(table)) break;
    if (table.Has(kYaw)) {
      survey.yaw.Add({table.Number(kX), table.Number(kY)}, table.Number(kYaw));
    } else if (kitti || table.Has(kQw)) {
      const MatrixPose pose = ReadMatrixPose(table);
      const Eigen::Matrix3d product = pose.rotation * pose.rotation.transpose();
      if (table.status().ok() &&
          (product - Eigen::Matrix3d::Identity()).norm() > 10 * kUnitTolerance) {
        return table.Error("12 values are read as a KITTI pose, but these hold no rotation matrix");
      }
      survey.axes.Add(pose);
    }
    if (!table.status().ok()) break;
  }
  if (kitti) DRIFTLESS_RETURN_IF_ERROR(more.ok() ? table.status() : more.status());
  return survey;
}

absl::Status CheckHeadings(const PoseSurvey& survey, Table& table) {
  if (survey.yaw.strays() || survey.axes.strays()) table.Note(kStrayHeadingNote);
  const absl::string_view unit = survey.yaw.better_unit();
  if (survey.yaw.telling() && !survey.yaw.strays() && unit.empty()) return absl::OkStatus();
  if (unit.empty() || table.header().StatesUnit(kYaw))
    return CheckRadians(table, kYaw, /*may_wind=*/true);
  return FileError(
      table.path(),
      absl::StrCat("yaw does not follow the travel in radians, but does in ",
                   FindUnit(Dimension::kAngle, unit)->name, ". If that is its unit, give ",
                   table.header().Flag(kYaw, kYaw, unit), "; if not, the same with [rad]"));
}

// For a table without times of its own. Empty if none lie beside it either.
absl::StatusOr<std::vector<google::protobuf::Timestamp>> TimesBeside(Table& table, size_t rows) {
  std::error_code error;
  std::string path = std::filesystem::path(table.path()).replace_extension(".times.txt");
  if (!std::filesystem::exists(path, error))
    path = std::filesystem::path(table.path()).replace_filename("times.txt");
  if (!std::filesystem::exists(path, error)) {
    table.Note("has no times.txt beside it, so its poses are taken to be 0.1 s apart");
    return std::vector<google::protobuf::Timestamp>();
  }
  DRIFTLESS_ASSIGN_OR_RETURN(std::vector<google::protobuf::Timestamp> times, ReadTimes(path));
  if (times.size() == rows) return times;
  return FileError(path, absl::StrCat("has ", times.size(), " times for the ", rows, " poses of ",
                                      table.path()));
}

}  // namespace

absl::StatusOr<Table> OpenTrajectoryTable(const std::string& path, ColumnFlags flags) {
  return OpenTable(
      path,
      {.expected = "a TUM trajectory (time x y z qx qy qz qw), 12 values of a KITTI pose, "
                   "or columns time, x, y and yaw, or time, lat and lon",
       .bare_layouts = {"time x y z qx qy qz qw", "r00 r01 r02 x r10 r11 r12 y r20 r21 r22 z",
                        kRtklibLayout}},
      flags);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenPoses(const std::string& path, ColumnFlags flags) {
  DRIFTLESS_ASSIGN_OR_RETURN(const PoseSurvey survey, SurveyPoses(path, flags));
  DRIFTLESS_ASSIGN_OR_RETURN(Table table, OpenPoseColumns(path, flags));
  DRIFTLESS_RETURN_IF_ERROR(CheckHeadings(survey, table));
  const bool kitti = table.Has(kR00);
  // KITTI's layout mostly has a camera's axes, so one step shows it. The others seldom do.
  const std::optional<CameraAxes> camera =
      kitti ? survey.axes.camera_axes(/*least_steps=*/1) : survey.axes.camera_axes();
  if (camera) table.Note(camera->Note());
  std::vector<google::protobuf::Timestamp> times;
  if (!table.HasTime()) {
    DRIFTLESS_ASSIGN_OR_RETURN(times, TimesBeside(table, survey.rows));
  }
  const char* content = kitti                               ? "KITTI poses"
                        : GivesOnlySpeed(table)             ? "speeds"
                        : table.Has(kQw) || table.Has(kYaw) ? "poses"
                                                            : "positions without a heading";
  auto read_row = [camera, times = std::move(times), row = size_t{0}](
                      Table& rows, v1::Measurement* measurement) mutable {
    if (!rows.HasTime()) {
      *measurement->mutable_time() =
          row < times.size() ? times[row] : FromSeconds(kKittiPeriod * row);
    }
    ++row;
    ReadPoseRow(rows, camera, measurement->mutable_odometry());
    return true;
  };
  return std::make_unique<TableRecording>(std::move(table), content, std::move(read_row));
}

absl::StatusOr<std::vector<google::protobuf::Timestamp>> ReadTimes(const std::string& path) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      Table table, OpenTable(path, {.expected = "one time to a row", .bare_layouts = {"time"}}));
  DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime}));
  DRIFTLESS_RETURN_IF_ERROR(table.Use({kTime}));
  std::vector<google::protobuf::Timestamp> times;
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) return times;
    times.push_back(ToTimestamp(table.Time()));
    DRIFTLESS_RETURN_IF_ERROR(table.status());
  }
}

v1::PoseCovariance ReadPoseCovariance(Table& table) {
  v1::PoseCovariance covariance;
  covariance.set_xx(table.Number(kCovXx));
  covariance.set_xy(table.NumberOr(kCovXy, 0));
  covariance.set_xyaw(table.NumberOr(kCovXyaw, 0));
  covariance.set_yy(table.Number(kCovYy));
  covariance.set_yyaw(table.NumberOr(kCovYyaw, 0));
  covariance.set_yawyaw(table.Number(kCovYawyaw));
  return covariance;
}

}  // namespace driftless
