#include "client/cli/export_commands.h"

#include <filesystem>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/cli/map_drawing.h"
#include "client/formats/timestamp.h"
#include "client/formats/writers.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// map_server's customary thresholds, and the grey that lies between them and so reads as unknown.
constexpr double kOccupiedShare = 0.65;
constexpr double kFreeShare = 0.196;
constexpr uint8_t kUnknownGrey = 205;

// Quoted, and with an apostrophe before whatever a spreadsheet would run as a formula.
std::string CsvText(const std::string& text) {
  double number = 0;
  const bool formula = text.find_first_of("=+-@\t\r") == 0 && !absl::SimpleAtod(text, &number);
  return absl::StrCat("\"", formula ? "'" : "", absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
}

std::string ToPgm(const v1::OccupancyGrid& grid) {
  std::string image = absl::StrCat("P5\n", grid.width(), " ", grid.height(), "\n255\n");
  for (size_t row = grid.height(); row-- > 0;) {
    for (const char cell :
         absl::string_view(grid.cells()).substr(row * grid.width(), grid.width())) {
      const auto percent = static_cast<uint8_t>(cell);
      image += static_cast<char>(percent > 100 ? kUnknownGrey : 255 - percent * 255 / 100);
    }
  }
  return image;
}

}  // namespace

absl::Status RunExportTrajectory(const client::Client& client, const OperatorOptions& options) {
  // Asked first, so that a wrong name leaves any old file alone.
  DRIFTLESS_RETURN_IF_ERROR(client.GetSession(options.map, options.session_id).status());
  if (absl::EndsWithIgnoreCase(options.out, ".tum")) {
    DRIFTLESS_ASSIGN_OR_RETURN(TumWriter file, TumWriter::Create(options.out));
    DRIFTLESS_RETURN_IF_ERROR(client.ReadTrajectory(
        options.map, options.session_id, /*with_covariance=*/false,
        [&](const v1::TrajectoryPose& pose) { file.Add(pose.time(), pose.map_from_body()); }));
    return file.Close();
  }
  DRIFTLESS_ASSIGN_OR_RETURN(OutputFile file, OutputFile::Create(options.out));
  file.Write("time,x,y,yaw,cov_xx,cov_xy,cov_xyaw,cov_yy,cov_yyaw,cov_yawyaw,in_map_frame\n");
  const auto write = [&](const v1::TrajectoryPose& pose) {
    const v1::Pose2& mean = pose.map_from_body();
    const v1::PoseCovariance& c = pose.covariance();
    file.Write(absl::StrFormat("%s,%.6f,%.6f,%.8f,%.9g,%.9g,%.9g,%.9g,%.9g,%.9g,%d\n",
                               FormatTimestamp(pose.time()), mean.x(), mean.y(), mean.yaw(), c.xx(),
                               c.xy(), c.xyaw(), c.yy(), c.yyaw(), c.yawyaw(),
                               pose.in_map_frame()));
  };
  DRIFTLESS_RETURN_IF_ERROR(
      client.ReadTrajectory(options.map, options.session_id, /*with_covariance=*/true, write));
  return file.Close();
}

absl::Status RunExportOccupancy(const client::Client& client, const OperatorOptions& options) {
  if (!absl::EndsWithIgnoreCase(options.out, ".pgm")) {
    return absl::InvalidArgumentError("--out must end in .pgm");
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::OccupancyGrid grid,
                             client.ReadOccupancy(options.map, options.max_side));
  if (grid.cells().empty()) {
    return absl::FailedPreconditionError(absl::StrCat("map \"", options.map, "\" has no scans"));
  }
  DRIFTLESS_RETURN_IF_ERROR(WriteFile(options.out, ToPgm(grid)));
  std::filesystem::path path = options.out;
  const std::string description = absl::StrFormat(
      "image: '%s'\nresolution: %.9g\norigin: [%.6f, %.6f, 0.0]\nnegate: 0\n"
      "occupied_thresh: %g\nfree_thresh: %g\n",
      absl::StrReplaceAll(path.filename().string(), {{"'", "''"}}), grid.cell_size(),
      grid.origin().x(), grid.origin().y(), kOccupiedShare, kFreeShare);
  return WriteFile(path.replace_extension(".yaml"), description);
}

absl::Status RunExportLandmarks(const client::Client& client, const OperatorOptions& options) {
  std::string table = "x,y,cov_xx,cov_xy,cov_yy,id,category\n";
  DRIFTLESS_RETURN_IF_ERROR(client.ReadLandmarks(options.map, [&](const v1::MapLandmark& landmark) {
    const v1::Point2& mean = landmark.position().mean();
    const v1::PointCovariance& c = landmark.position().covariance();
    absl::StrAppendFormat(&table, "%.6f,%.6f,%.9g,%.9g,%.9g,%s,%s\n", mean.x(), mean.y(), c.xx(),
                          c.xy(), c.yy(), CsvText(landmark.id()), CsvText(landmark.category()));
  }));
  return WriteFile(options.out, table);
}

absl::Status RunExportPicture(const client::Client& client, const OperatorOptions& options) {
  MapPicture picture;
  DRIFTLESS_RETURN_IF_ERROR(DrawMapContents(client, options.map, picture));
  DRIFTLESS_ASSIGN_OR_RETURN(const auto sessions, client.ListSessions(options.map));
  for (const v1::Session& session : sessions) {
    MapPicture::Line path;
    DRIFTLESS_RETURN_IF_ERROR(client.ReadTrajectory(options.map, session.session_id(),
                                                    /*with_covariance=*/false,
                                                    [&](const v1::TrajectoryPose& pose) {
                                                      const v1::Pose2& mean = pose.map_from_body();
                                                      if (pose.in_map_frame())
                                                        path.emplace_back(mean.x(), mean.y());
                                                    }));
    if (!path.empty()) picture.vehicles.push_back({.name = session.vehicle(), .corrected = path});
  }
  return WriteMapPicture(options.out, picture);
}

}  // namespace driftless
