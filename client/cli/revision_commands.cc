#include "client/cli/revision_commands.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "absl/time/time.h"
#include "client/cli/terminal.h"
#include "client/cpp/client.h"
#include "client/formats/enum_words.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

std::string CauseWords(const v1::Revision& revision) {
  if (revision.restored_number() > 0)
    return absl::StrCat("rollback to ", revision.restored_number());
  return EnumWords(v1::RevisionCause_Name(revision.cause()), "REVISION_CAUSE_");
}

absl::Status PrintRevisions(const std::vector<v1::Revision>& revisions) {
  std::vector<std::vector<std::string>> rows = {
      {"REVISION", "PUBLISHED", "CAUSE", "SYSTEM", "SUBMAPS", "LANDMARKS", "SIZE"}};
  for (const v1::Revision& revision : revisions) {
    const absl::Time time = absl::FromUnixSeconds(revision.publish_time().seconds());
    rows.push_back({absl::StrCat(revision.number()),
                    absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", time, absl::UTCTimeZone()),
                    CauseWords(revision),
                    revision.coordinate_system().empty() ? "-" : revision.coordinate_system(),
                    absl::StrCat(revision.submap_count()), absl::StrCat(revision.landmark_count()),
                    absl::StrFormat("%.2f MB", revision.size_bytes() / 1e6)});
  }
  PrintColumns(rows);
  return absl::OkStatus();
}

std::string CountWords(const v1::ChangeCounts& counts) {
  return absl::StrFormat("%d added, %d removed, %d changed", counts.added(), counts.removed(),
                         counts.changed());
}

std::string MotionWords(const v1::Pose2& motion) {
  return absl::StrFormat("x %.4f m, y %.4f m, yaw %.9f rad", motion.x(), motion.y(), motion.yaw());
}

// The numbers of a flag's value, which has the form `shape`.
absl::StatusOr<std::vector<double>> NumbersOf(absl::string_view flag, const std::string& text,
                                              absl::string_view shape) {
  const auto separators = [](absl::string_view value) {
    std::string kept(value);
    std::erase_if(kept, [](char c) { return c != ',' && c != '='; });
    return kept;
  };
  bool fits = separators(text) == separators(shape);
  std::vector<double> numbers;
  for (const absl::string_view part : absl::StrSplit(text, absl::ByAnyChar(",=")))
    fits &= absl::SimpleAtod(part, &numbers.emplace_back());
  if (fits) return numbers;
  return absl::InvalidArgumentError(absl::StrCat(flag, " takes ", shape, ", not \"", text, "\""));
}

v1::ControlPoint& AddControlPoint(const std::vector<double>& numbers,
                                  v1::AlignMapRequest& request) {
  v1::ControlPoint& point = *request.add_control_points();
  point.mutable_present()->set_x(numbers[0]);
  point.mutable_present()->set_y(numbers[1]);
  return point;
}

}  // namespace

absl::Status RunRevisionsPublish(const client::Client& client, const OperatorOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Revision revision, client.PublishMap(options.map));
  return PrintRevisions({revision});
}

absl::Status RunRevisionsList(const client::Client& client, const OperatorOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(const auto revisions, client.ListRevisions(options.map));
  return PrintRevisions(revisions);
}

absl::Status RunRevisionsCompare(const client::Client& client, const OperatorOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      const v1::RevisionDifference difference,
      client.CompareRevisions(options.map, options.revision, options.new_revision));
  PrintColumns({{"submaps", CountWords(difference.submaps())},
                {"landmarks", CountWords(difference.landmarks())},
                {"roads", difference.roads_changed() ? "changed" : "the same"},
                {"rigid motion", MotionWords(difference.new_from_old())},
                {"largest shift", absl::StrFormat("%.3f m", difference.largest_shift())},
                {"besides that motion", absl::StrFormat("%.3f m", difference.largest_bend())}});
  return absl::OkStatus();
}

absl::Status RunRevisionsRollback(const client::Client& client, const OperatorOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Revision revision,
                             client.RollBackMap(options.map, options.revision));
  return PrintRevisions({revision});
}

absl::Status RunMapsAlign(const client::Client& client, const OperatorOptions& options) {
  const AlignFlags& flags = options.align;
  v1::AlignMapRequest request;
  request.set_map(options.map);
  request.set_coordinate_system(flags.coordinate_system);
  request.set_max_residual(flags.max_residual);
  for (const std::string& text : flags.points) {
    DRIFTLESS_ASSIGN_OR_RETURN(const auto numbers, NumbersOf("--point", text, "X,Y=X,Y"));
    v1::Point2& wanted = *AddControlPoint(numbers, request).mutable_position();
    wanted.set_x(numbers[2]);
    wanted.set_y(numbers[3]);
  }
  for (const std::string& text : flags.geo_points) {
    DRIFTLESS_ASSIGN_OR_RETURN(const auto numbers, NumbersOf("--geo-point", text, "X,Y=LAT,LON"));
    v1::LatLon& wanted = *AddControlPoint(numbers, request).mutable_lat_lon();
    wanted.set_latitude_degrees(numbers[2]);
    wanted.set_longitude_degrees(numbers[3]);
  }
  if (!flags.motion.empty()) {
    DRIFTLESS_ASSIGN_OR_RETURN(const auto numbers, NumbersOf("--motion", flags.motion, "X,Y,YAW"));
    request.mutable_new_from_old()->set_x(numbers[0]);
    request.mutable_new_from_old()->set_y(numbers[1]);
    request.mutable_new_from_old()->set_yaw(numbers[2]);
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::AlignMapResponse aligned, client.AlignMap(request));
  DRIFTLESS_RETURN_IF_ERROR(PrintRevisions({aligned.revision()}));
  absl::PrintF("new_from_old is %s. The largest residual is %.3f m.\n",
               MotionWords(aligned.new_from_old()), aligned.largest_residual());
  return absl::OkStatus();
}

}  // namespace driftless
