#include "client/cli/export_commands.h"

#include <cmath>
#include <filesystem>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/cli/cloud_export.h"
#include "client/cli/g2o_export.h"
#include "client/cli/geojson_export.h"
#include "client/cli/grid_export.h"
#include "client/cli/map_drawing.h"
#include "client/cli/map_georeference.h"
#include "client/formats/messages.h"
#include "client/formats/timestamp.h"
#include "client/formats/writers.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

enum class ExportFormat {
  kCsv,
  kTum,
  kKitti,
  kGeoJson,
  kPgm,
  kGeoTiff,
  kG2o,
  kPcd,
  kPly,
  kUnknown
};

// A name without an extension, such as /dev/stdout, gets `usual`.
ExportFormat ExportFormatOf(const std::string& path, ExportFormat usual = ExportFormat::kUnknown) {
  using enum ExportFormat;
  constexpr std::pair<absl::string_view, ExportFormat> kExtensions[] = {
      {".csv", kCsv},      {".tum", kTum}, {".kitti", kKitti}, {".geojson", kGeoJson},
      {".json", kGeoJson}, {".pgm", kPgm}, {".tif", kGeoTiff}, {".tiff", kGeoTiff},
      {".g2o", kG2o},      {".pcd", kPcd}, {".ply", kPly}};
  const std::string given = absl::AsciiStrToLower(std::filesystem::path(path).extension().string());
  for (const auto& [extension, format] : kExtensions) {
    if (given == extension) return format;
  }
  return given.empty() ? usual : kUnknown;
}

absl::Status OutMustEndIn(absl::string_view extensions) {
  return absl::InvalidArgumentError(absl::StrCat("--out must end in ", extensions));
}

// Quoted, and with an apostrophe before whatever a spreadsheet would run as a formula.
std::string CsvText(const std::string& text) {
  double number = 0;
  const bool formula = text.find_first_of("=+-@\t\r") == 0 && !absl::SimpleAtod(text, &number);
  return absl::StrCat("\"", formula ? "'" : "", absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
}

absl::Status WriteTrajectoryCsv(const std::string& path,
                                const std::vector<v1::TrajectoryPose>& poses) {
  DRIFTLESS_ASSIGN_OR_RETURN(OutputFile file, OutputFile::Create(path));
  file.Write(
      absl::StrCat("time,x,y,yaw,cov_xx,cov_xy,cov_xyaw,cov_yy,cov_yyaw,cov_yawyaw,in_map_frame",
                   kVerticalColumns, "\n"));
  for (const v1::TrajectoryPose& pose : poses) {
    const v1::Pose2& mean = pose.map_from_body();
    const v1::PoseCovariance& c = pose.covariance();
    file.Write(absl::StrFormat("%s,%.6f,%.6f,%.8f,%.9g,%.9g,%.9g,%.9g,%.9g,%.9g,%d%s\n",
                               FormatTimestamp(pose.time()), mean.x(), mean.y(), mean.yaw(), c.xx(),
                               c.xy(), c.xyaw(), c.yy(), c.yyaw(), c.yawyaw(), pose.in_map_frame(),
                               VerticalCells(pose)));
  }
  return file.Close();
}

absl::Status WriteTrajectoryTum(const std::string& path,
                                const std::vector<v1::TrajectoryPose>& poses) {
  DRIFTLESS_ASSIGN_OR_RETURN(TumWriter file, TumWriter::Create(path));
  for (const v1::TrajectoryPose& pose : poses) file.Add(pose);
  return file.Close();
}

// The format has no times. They go to NAME.times.txt, since a times.txt may be a recording's own.
absl::Status WriteTrajectoryKitti(const std::string& path,
                                  const std::vector<v1::TrajectoryPose>& poses) {
  std::string matrices;
  std::string times;
  for (const v1::TrajectoryPose& pose : poses) {
    const auto [rotation, position] = ToMatrixPose(SpatialPoseOf(pose));
    for (int row = 0; row < 3; ++row) {
      absl::StrAppendFormat(&matrices, "%.9f %.9f %.9f %.6f%c", rotation(row, 0), rotation(row, 1),
                            rotation(row, 2), position[row], row < 2 ? ' ' : '\n');
    }
    absl::StrAppend(&times, FormatTimestamp(pose.time()), "\n");
  }
  DRIFTLESS_RETURN_IF_ERROR(WriteFile(path, matrices));
  return WriteFile(std::filesystem::path(path).replace_extension(".times.txt"), times);
}

std::string LandmarksToCsv(const std::vector<v1::MapLandmark>& landmarks) {
  std::string table = "x,y,cov_xx,cov_xy,cov_yy,id,category,level\n";
  for (const v1::MapLandmark& landmark : landmarks) {
    const v1::Point2& mean = landmark.position().mean();
    const v1::PointCovariance& c = landmark.position().covariance();
    absl::StrAppendFormat(&table, "%.6f,%.6f,%.9g,%.9g,%.9g,%s,%s,%d\n", mean.x(), mean.y(), c.xx(),
                          c.xy(), c.yy(), CsvText(landmark.id()), CsvText(landmark.category()),
                          landmark.level());
  }
  return table;
}

}  // namespace

absl::Status RunExportTrajectory(const client::Client& client, const OperatorOptions& options) {
  using enum ExportFormat;
  const ExportFormat format = ExportFormatOf(options.out, kCsv);
  if (format != kCsv && format != kTum && format != kKitti && format != kGeoJson)
    return OutMustEndIn(".csv, .tum, .kitti or .geojson");
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Session session,
                             client.GetSession(options.map, options.session_id));
  std::vector<v1::TrajectoryPose> poses;
  DRIFTLESS_RETURN_IF_ERROR(
      client.ReadTrajectory(options.map, options.session_id, /*with_covariance=*/format == kCsv,
                            [&](const v1::TrajectoryPose& pose) { poses.push_back(pose); }));
  if (format == kCsv) return WriteTrajectoryCsv(options.out, poses);
  if (format == kTum) return WriteTrajectoryTum(options.out, poses);
  if (format == kKitti) return WriteTrajectoryKitti(options.out, poses);
  DRIFTLESS_ASSIGN_OR_RETURN(const auto projection, FindGeoreference(client, options.map));
  DRIFTLESS_ASSIGN_OR_RETURN(const std::string text,
                             TrajectoryToGeoJson(session, poses, projection.get()));
  return WriteFile(options.out, text);
}

absl::Status RunExportOccupancy(const client::Client& client, const OperatorOptions& options) {
  const ExportFormat format = ExportFormatOf(options.out);
  if (format != ExportFormat::kPgm && format != ExportFormat::kGeoTiff)
    return OutMustEndIn(".pgm or .tif");
  DRIFTLESS_ASSIGN_OR_RETURN(
      const v1::OccupancyGrid grid,
      client.ReadOccupancy(options.map, options.max_side, options.cell, options.level));
  if (grid.cells().empty()) {
    return absl::FailedPreconditionError(
        absl::StrCat("map \"", options.map, "\" has no scans",
                     options.level ? absl::StrCat(" on level ", *options.level) : ""));
  }
  if (format == ExportFormat::kPgm) return WriteRosMap(options.out, grid);
  DRIFTLESS_ASSIGN_OR_RETURN(const auto projection, FindGeoreference(client, options.map));
  return WriteGeoTiff(options.out, grid, projection.get());
}

absl::Status RunExportCloud(const client::Client& client, const OperatorOptions& options) {
  const ExportFormat format = ExportFormatOf(options.out);
  if (format != ExportFormat::kPcd && format != ExportFormat::kPly)
    return OutMustEndIn(".pcd or .ply");
  std::vector<v1::ReadPointCloudResponse> chunks;
  DRIFTLESS_RETURN_IF_ERROR(client.ReadPointCloud(
      options.map, options.level,
      [&](const v1::ReadPointCloudResponse& chunk) { chunks.push_back(chunk); }));
  if (chunks.empty())
    return absl::FailedPreconditionError(
        absl::StrCat("map \"", options.map, "\" has no points from a 3D lidar there"));
  return WriteCloud(options.out,
                    format == ExportFormat::kPcd ? CloudFormat::kPcd : CloudFormat::kPly, chunks);
}

absl::Status RunExportLandmarks(const client::Client& client, const OperatorOptions& options) {
  const ExportFormat format = ExportFormatOf(options.out, ExportFormat::kCsv);
  if (format != ExportFormat::kCsv && format != ExportFormat::kGeoJson)
    return OutMustEndIn(".csv or .geojson");
  std::vector<v1::MapLandmark> landmarks;
  DRIFTLESS_RETURN_IF_ERROR(client.ReadLandmarks(options.map, [&](const v1::MapLandmark& landmark) {
    if (!options.level || landmark.level() == options.level) landmarks.push_back(landmark);
  }));
  if (format == ExportFormat::kCsv) return WriteFile(options.out, LandmarksToCsv(landmarks));
  DRIFTLESS_ASSIGN_OR_RETURN(const auto projection, FindGeoreference(client, options.map));
  DRIFTLESS_ASSIGN_OR_RETURN(const std::string text,
                             LandmarksToGeoJson(landmarks, projection.get()));
  return WriteFile(options.out, text);
}

absl::Status RunExportGraph(const client::Client& client, const OperatorOptions& options) {
  if (ExportFormatOf(options.out, ExportFormat::kG2o) != ExportFormat::kG2o)
    return OutMustEndIn(".g2o");
  v1::ReadGraphResponse graph;
  DRIFTLESS_RETURN_IF_ERROR(client.ReadGraph(
      options.map, [&](const v1::ReadGraphResponse& chunk) { graph.MergeFrom(chunk); }));
  if (graph.vertices().empty()) {
    return absl::FailedPreconditionError(
        absl::StrCat("map \"", options.map, "\" has no poses in its frame"));
  }
  return WriteFile(options.out, GraphToG2o(graph));
}

absl::Status RunExportPicture(const client::Client& client, const OperatorOptions& options) {
  MapPicture picture;
  DRIFTLESS_RETURN_IF_ERROR(DrawMapContents(client, options.map, picture, options.level));
  DRIFTLESS_ASSIGN_OR_RETURN(const auto sessions, client.ListSessions(options.map));
  for (const v1::Session& session : sessions) {
    MapPicture::Line path;
    DRIFTLESS_RETURN_IF_ERROR(client.ReadTrajectory(
        options.map, session.session_id(),
        /*with_covariance=*/false, [&](const v1::TrajectoryPose& pose) {
          const v1::Pose2& mean = pose.map_from_body();
          if (pose.in_map_frame() && (!options.level || pose.level() == options.level))
            path.emplace_back(mean.x(), mean.y());
        }));
    if (!path.empty()) picture.vehicles.push_back({.name = session.vehicle(), .corrected = path});
  }
  return WriteMapPicture(options.out, picture);
}

}  // namespace driftless
