#include "client/formats/trajectory.h"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/formats/messages.h"
#include "client/formats/pose_table.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"
#include "core/table/text.h"

namespace driftless {
namespace {

using enum Column;

// Reads every row with `read_row`, which gives nothing for one that is not finite.
template <typename Row, typename Reader>
absl::StatusOr<std::vector<Row>> ReadAllRows(Table& table, Reader read_row) {
  std::vector<Row> rows;
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) return rows;
    const std::optional<Row> row = read_row();
    DRIFTLESS_RETURN_IF_ERROR(table.status());
    if (!row) return table.Error("a value is not finite");
    rows.push_back(*row);
  }
}

}  // namespace

absl::StatusOr<std::vector<TimedPose>> ReadTrajectory(const std::string& path,
                                                      ColumnFlags column_flags) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::unique_ptr<Recording> recording,
                             OpenPoses(path, column_flags));
  std::vector<TimedPose> poses;
  v1::Measurement measurement;
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, recording->Next(&measurement));
    if (!more) break;
    poses.push_back({ToSeconds(measurement.time()), PlanarPoseOf(measurement.odometry())});
    if (!poses.back().pose.vector().allFinite()) {
      return FileError(path, absl::StrCat("pose ", poses.size(), ", at time ",
                                          FormatTimestamp(measurement.time()), ", is not finite"));
    }
  }
  std::ranges::stable_sort(poses, {}, &TimedPose::time);
  return poses;
}

absl::StatusOr<std::vector<TimedPose>> ReadTruth(const std::string& truth,
                                                 const std::string& vehicle,
                                                 ColumnFlags column_flags) {
  std::error_code error;
  if (!std::filesystem::is_directory(truth, error)) return ReadTrajectory(truth, column_flags);
  return ReadTrajectory(std::filesystem::path(truth) / (vehicle + ".tum"), column_flags);
}

absl::StatusOr<std::vector<TimedEstimate>> ReadLiveEstimates(const std::string& path) {
  DRIFTLESS_ASSIGN_OR_RETURN(Table table, OpenTable(path, {.expected = "the replies of a replay"}));
  DRIFTLESS_RETURN_IF_ERROR(
      table.Require({kTime, kX, kY, kYaw, kCovXx, kCovYy, kCovYawyaw, kState}));
  DRIFTLESS_RETURN_IF_ERROR(table.Use({kTime, kX, kY, kYaw, kCovXx, kCovXy, kCovXyaw, kCovYy,
                                       kCovYyaw, kCovYawyaw, kState, kFrameEpoch, kLatitude}));
  const auto read_row = [&]() -> std::optional<TimedEstimate> {
    TimedEstimate row{.time = ToSeconds(ToTimestamp(table.Time())),
                      .pose = {{table.Number(kX), table.Number(kY), table.Number(kYaw)}},
                      .tracking = absl::EqualsIgnoreCase(table.Text(kState), "tracking"),
                      .frame_epoch = std::llround(table.NumberOr(kFrameEpoch, 0)),
                      .geo_referenced = table.Filled(kLatitude)};
    row.pose.covariance = MatrixOf(ReadPoseCovariance(table));
    if (!row.pose.mean.vector().allFinite() || !row.pose.covariance.allFinite())
      return std::nullopt;
    return row;
  };
  DRIFTLESS_ASSIGN_OR_RETURN(std::vector<TimedEstimate> rows,
                             ReadAllRows<TimedEstimate>(table, read_row));
  std::ranges::stable_sort(rows, {}, &TimedEstimate::time);
  return rows;
}

absl::StatusOr<std::vector<Relation>> ReadRelations(const std::string& path) {
  DRIFTLESS_ASSIGN_OR_RETURN(Table table,
                             OpenTable(path, {.expected = "rows of t1 t2 x y z roll pitch yaw",
                                              .bare_layouts = {"t1 t2 x y z roll pitch yaw"}}));
  DRIFTLESS_RETURN_IF_ERROR(table.Require({kTime, kEndTime, kX, kY, kYaw}));
  DRIFTLESS_RETURN_IF_ERROR(table.Use({kTime, kEndTime, kX, kY, kYaw}));
  return ReadAllRows<Relation>(table, [&]() -> std::optional<Relation> {
    const Relation row{ToSeconds(ToTimestamp(table.Time())),
                       ToSeconds(ToTimestamp(table.Time(kEndTime))),
                       {table.Number(kX), table.Number(kY), table.Number(kYaw)}};
    if (!row.start_from_end.vector().allFinite()) return std::nullopt;
    return row;
  });
}

}  // namespace driftless
