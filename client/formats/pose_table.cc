#include "client/formats/pose_table.h"

#include <cmath>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "client/formats/messages.h"
#include "client/formats/table_recording.h"
#include "client/formats/timestamp.h"
#include "core/geometry/pose2.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

using enum Column;

// As the API has it.
constexpr double kUnitTolerance = 0.01;
// KITTI's cameras and lidar run at 10 Hz.
constexpr double kKittiPeriod = 0.1;

void ReadQuaternionPose(Table& table, v1::Odometry* odometry) {
  v1::Pose3 pose;
  pose.set_x(table.Number(kX));
  pose.set_y(table.Number(kY));
  pose.set_z(table.Has(kZ) ? table.Number(kZ) : 0);
  v1::Quaternion& q = *pose.mutable_rotation();
  q.set_x(table.Number(kQx));
  q.set_y(table.Number(kQy));
  q.set_z(table.Number(kQz));
  q.set_w(table.Number(kQw));
  const bool unit = std::abs(std::hypot(q.z(), q.w()) - 1) <= kUnitTolerance;
  if (pose.z() == 0 && q.x() == 0 && q.y() == 0 && unit) {
    *odometry->mutable_planar() = PlanarPose(pose.x(), pose.y(), YawOf(pose));
  } else {
    *odometry->mutable_spatial() = std::move(pose);
  }
}

void ReadPoseRow(Table& table, v1::Measurement* measurement) {
  v1::Odometry* odometry = measurement->mutable_odometry();
  if (table.Has(kQw)) {
    ReadQuaternionPose(table, odometry);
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

struct MatrixPose {
  Eigen::Matrix3d rotation;
  Eigen::Vector3d translation;
};

MatrixPose ReadMatrixPose(Table& table) {
  MatrixPose pose;
  for (int i = 0; i < 9; ++i) {
    pose.rotation(i / 3, i % 3) = table.Number(static_cast<Column>(static_cast<int>(kR00) + i));
  }
  pose.translation = {table.Number(kX), table.Number(kY), table.Number(kZ)};
  return pose;
}

struct MatrixSurvey {
  size_t rows = 0;
  bool camera_axes = false;
};

// KITTI's own files have z forward and y down, but lidar odometry writes the same layout with x
// forward and z up. The axis along which the body travels tells which.
absl::StatusOr<MatrixSurvey> SurveyMatrices(const std::string& path) {
  DRIFTLESS_ASSIGN_OR_RETURN(Table table, OpenTrajectoryTable(path));
  MatrixSurvey survey;
  Eigen::Vector3d travel = Eigen::Vector3d::Zero();
  MatrixPose last{Eigen::Matrix3d::Identity(), Eigen::Vector3d::Zero()};
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) break;
    const MatrixPose pose = ReadMatrixPose(table);
    DRIFTLESS_RETURN_IF_ERROR(table.status());
    const Eigen::Matrix3d product = pose.rotation * pose.rotation.transpose();
    if ((product - Eigen::Matrix3d::Identity()).norm() > 10 * kUnitTolerance) {
      return table.Error("12 values are read as a KITTI pose, but these hold no rotation matrix");
    }
    const Eigen::Vector3d step = last.rotation.transpose() * (pose.translation - last.translation);
    if (survey.rows++ > 0 && step.allFinite()) travel += step.cwiseAbs();
    last = pose;
  }
  survey.camera_axes = travel.z() > travel.x();
  return survey;
}

v1::Pose3 ToBodyPose(MatrixPose pose, bool camera_axes) {
  if (camera_axes) {
    Eigen::Matrix3d body_from_camera;
    body_from_camera << 0, 0, 1, -1, 0, 0, 0, -1, 0;
    pose = {body_from_camera * pose.rotation * body_from_camera.transpose(),
            body_from_camera * pose.translation};
  }
  const auto& [r, t] = pose;
  return SpatialPose(t.x(), t.y(), t.z(), std::atan2(r(2, 1), r(2, 2)),
                     std::atan2(-r(2, 0), std::hypot(r(2, 1), r(2, 2))),
                     std::atan2(r(1, 0), r(0, 0)));
}

absl::StatusOr<std::unique_ptr<Recording>> PosesFromMatrices(Table table) {
  DRIFTLESS_ASSIGN_OR_RETURN(const MatrixSurvey survey, SurveyMatrices(table.path()));
  std::error_code error;
  std::string times_path = std::filesystem::path(table.path()).replace_extension(".times.txt");
  if (!std::filesystem::exists(times_path, error))
    times_path = std::filesystem::path(table.path()).replace_filename("times.txt");
  std::vector<google::protobuf::Timestamp> times;
  if (!table.Has(kTime) && std::filesystem::exists(times_path, error)) {
    DRIFTLESS_ASSIGN_OR_RETURN(times, ReadTimes(times_path));
    if (times.size() != survey.rows) {
      return FileError(times_path, absl::StrCat("has ", times.size(), " times for the ",
                                                survey.rows, " poses of ", table.path()));
    }
  }
  const bool timed = table.Has(kTime) || !times.empty();
  const std::string note = FileNote(
      table.path(), "has no times.txt beside it, so its poses are taken to be 0.1 s apart");
  auto read_row = [survey, times = std::move(times), row = size_t{0}](
                      Table& rows, v1::Measurement* measurement) mutable {
    if (!rows.Has(kTime)) {
      *measurement->mutable_time() =
          row < times.size() ? times[row] : FromSeconds(kKittiPeriod * row);
    }
    ++row;
    *measurement->mutable_odometry()->mutable_spatial() =
        ToBodyPose(ReadMatrixPose(rows), survey.camera_axes);
  };
  auto poses = std::make_unique<TableRecording>(
      std::move(table),
      survey.camera_axes ? "KITTI poses with z forward" : "KITTI poses with x forward",
      std::move(read_row));
  if (!timed) poses->AddNote(note);
  return poses;
}

}  // namespace

absl::StatusOr<Table> OpenTrajectoryTable(const std::string& path) {
  return Table::Open(
      path, {.expected = "a TUM trajectory (time x y z qx qy qz qw), 12 values of a KITTI pose, "
                         "or columns time, x, y and yaw",
             .bare_layouts = {{kTime, kX, kY, kZ, kQx, kQy, kQz, kQw},
                              {kR00, kR01, kR02, kX, kR10, kR11, kR12, kY, kR20, kR21, kR22, kZ}}});
}

absl::StatusOr<std::unique_ptr<Recording>> PosesFromTable(Table table) {
  if (table.Has(kR00)) return PosesFromMatrices(std::move(table));
  DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kX, kY}));
  if (table.Has(kQx) || table.Has(kQy) || table.Has(kQz) || table.Has(kQw)) {
    DRIFTLESS_RETURN_IF_ERROR(table.Require({kQx, kQy, kQz, kQw}));
  }
  const bool headed = table.Has(kQw) || table.Has(kYaw);
  return std::make_unique<TableRecording>(
      std::move(table), headed ? "poses" : "positions without a heading", ReadPoseRow);
}

absl::StatusOr<std::unique_ptr<Recording>> OpenPoses(const std::string& path) {
  DRIFTLESS_ASSIGN_OR_RETURN(Table table, OpenTrajectoryTable(path));
  return PosesFromTable(std::move(table));
}

absl::StatusOr<std::vector<google::protobuf::Timestamp>> ReadTimes(const std::string& path) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      Table table, Table::Open(path, {.expected = "one time to a row", .bare_layouts = {{kTime}}}));
  std::vector<google::protobuf::Timestamp> times;
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) return times;
    times.push_back(table.Time());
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
