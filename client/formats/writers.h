// The files that a replay leaves. Times are written to the microsecond, and every other number in
// the shortest form that reads back exactly. A failure to write is reported by Close.
#pragma once

#include <fstream>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "driftless/v1/map.pb.h"

namespace driftless {

class OutputFile {
 public:
  // Replaces the file, and makes its folder if need be.
  static absl::StatusOr<OutputFile> Create(const std::string& path);

  void Write(absl::string_view bytes);
  absl::Status Close();

 private:
  std::string path_;
  std::ofstream stream_;
  // The errno of the first write that failed.
  int error_ = 0;
};

absl::Status WriteFile(const std::string& path, absl::string_view bytes);

// The columns that end each table of poses, and a row of them. Cells are empty where nothing is
// known.
inline constexpr const char* kVerticalColumns = ",level,z,var_z,roll,pitch,var_roll,var_pitch";
std::string VerticalCells(const v1::Estimate& estimate);
std::string VerticalCells(const v1::TrajectoryPose& pose);

// <vehicle>.live.csv: the replies as they came.
class LiveCsvWriter {
 public:
  static absl::StatusOr<LiveCsvWriter> Create(const std::string& path);

  void Add(const v1::Estimate& estimate);
  absl::Status Close() { return file_.Close(); }

 private:
  OutputFile file_;
  std::string row_;
};

// <vehicle>.tum: rows of `time x y z qx qy qz qw`.
class TumWriter {
 public:
  static absl::StatusOr<TumWriter> Create(const std::string& path);

  void Add(const v1::TrajectoryPose& pose);
  void Add(const google::protobuf::Timestamp& time, const v1::Pose2& pose);
  void Add(const google::protobuf::Timestamp& time, const v1::Pose3& pose);
  absl::Status Close() { return file_.Close(); }

 private:
  void AddRow(const google::protobuf::Timestamp& time, std::initializer_list<double> values);

  OutputFile file_;
  std::string row_;
};

}  // namespace driftless
