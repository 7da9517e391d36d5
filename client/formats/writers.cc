#include "client/formats/writers.h"

#include <cerrno>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "client/formats/messages.h"
#include "client/formats/text.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

void AppendEach(std::string* row, char delimiter, std::initializer_list<double> values) {
  for (const double value : values) {
    row->push_back(delimiter);
    AppendNumber(row, value);
  }
}

template <typename Pose>
std::string CellsOfVertical(const Pose& pose) {
  std::string cells = absl::StrCat(",", pose.level());
  if (pose.has_height()) {
    AppendEach(&cells, ',', {pose.height().z(), pose.height().variance()});
  } else {
    cells += ",,";
  }
  if (!pose.has_attitude()) return cells + ",,,,";
  const v1::Attitude& attitude = pose.attitude();
  AppendEach(
      &cells, ',',
      {attitude.roll(), attitude.pitch(), attitude.roll_variance(), attitude.pitch_variance()});
  return cells;
}

}  // namespace

std::string VerticalCells(const v1::Estimate& estimate) { return CellsOfVertical(estimate); }
std::string VerticalCells(const v1::TrajectoryPose& pose) { return CellsOfVertical(pose); }

absl::StatusOr<OutputFile> OutputFile::Create(const std::string& path) {
  std::error_code error;
  const std::filesystem::path folder = std::filesystem::path(path).parent_path();
  if (!folder.empty()) std::filesystem::create_directories(folder, error);
  if (error)
    return absl::ErrnoToStatus(error.value(), absl::StrCat("cannot make ", folder.string()));
  OutputFile file;
  file.path_ = path;
  file.stream_.open(path, std::ios::binary);
  if (!file.stream_) return absl::ErrnoToStatus(errno, absl::StrCat("cannot write ", path));
  return file;
}

void OutputFile::Write(absl::string_view bytes) {
  stream_.write(bytes.data(), static_cast<std::streamsize>(bytes.size()));
  if (!stream_ && error_ == 0) error_ = errno;
}

absl::Status OutputFile::Close() {
  stream_.close();
  if (stream_) return absl::OkStatus();
  if (error_ == 0) error_ = errno == 0 ? EIO : errno;
  return absl::ErrnoToStatus(error_, absl::StrCat("cannot write ", path_));
}

absl::Status WriteFile(const std::string& path, absl::string_view bytes) {
  DRIFTLESS_ASSIGN_OR_RETURN(OutputFile file, OutputFile::Create(path));
  file.Write(bytes);
  return file.Close();
}

absl::StatusOr<LiveCsvWriter> LiveCsvWriter::Create(const std::string& path) {
  LiveCsvWriter writer;
  DRIFTLESS_ASSIGN_OR_RETURN(writer.file_, OutputFile::Create(path));
  writer.file_.Write(absl::StrCat(
      "time,x,y,yaw,cov_xx,cov_xy,cov_xyaw,cov_yy,cov_yyaw,cov_yawyaw,state,frame_epoch,lat,lon,"
      "heading_degrees",
      kVerticalColumns, "\n"));
  return writer;
}

void LiveCsvWriter::Add(const v1::Estimate& estimate) {
  const v1::Pose2& pose = estimate.map_from_body();
  const v1::PoseCovariance& c = estimate.covariance();
  row_.clear();
  row_ += FormatTimestamp(estimate.time());
  AppendEach(
      &row_, ',',
      {pose.x(), pose.y(), pose.yaw(), c.xx(), c.xy(), c.xyaw(), c.yy(), c.yyaw(), c.yawyaw()});
  absl::StrAppend(&row_, ",", StateWord(estimate.state()), ",", estimate.frame_epoch());
  if (estimate.has_geo_pose()) {
    const v1::GeoPose& geo = estimate.geo_pose();
    AppendEach(&row_, ',',
               {geo.position().latitude_degrees(), geo.position().longitude_degrees(),
                geo.heading_degrees()});
  } else {
    row_ += ",,,";
  }
  absl::StrAppend(&row_, VerticalCells(estimate), "\n");
  file_.Write(row_);
}

absl::StatusOr<TumWriter> TumWriter::Create(const std::string& path) {
  TumWriter writer;
  DRIFTLESS_ASSIGN_OR_RETURN(writer.file_, OutputFile::Create(path));
  return writer;
}

void TumWriter::Add(const v1::TrajectoryPose& pose) {
  pose.has_height() || pose.has_attitude() ? Add(pose.time(), SpatialPoseOf(pose))
                                           : Add(pose.time(), pose.map_from_body());
}

void TumWriter::Add(const google::protobuf::Timestamp& time, const v1::Pose2& pose) {
  AddRow(time, {pose.x(), pose.y(), 0, 0, 0, std::sin(pose.yaw() / 2), std::cos(pose.yaw() / 2)});
}

void TumWriter::Add(const google::protobuf::Timestamp& time, const v1::Pose3& pose) {
  const v1::Quaternion& q = pose.rotation();
  AddRow(time,
         {pose.x(), pose.y(), pose.z(), q.x(), q.y(), q.z(), pose.has_rotation() ? q.w() : 1});
}

void TumWriter::AddRow(const google::protobuf::Timestamp& time,
                       std::initializer_list<double> values) {
  row_.clear();
  row_ += FormatTimestamp(time);
  AppendEach(&row_, ' ', values);
  row_ += '\n';
  file_.Write(row_);
}

}  // namespace driftless
