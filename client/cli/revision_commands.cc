#include "client/cli/revision_commands.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/flag_values.h"
#include "client/cli/terminal.h"
#include "client/cpp/client.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

std::string CountWords(const v1::ChangeCounts& counts) {
  return absl::StrFormat("%d added, %d removed, %d changed", counts.added(), counts.removed(),
                         counts.changed());
}

std::string MotionWords(const v1::Pose2& motion) {
  return absl::StrFormat("x %.4f m, y %.4f m, yaw %.9f rad", motion.x(), motion.y(), motion.yaw());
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
  PrintRevisions({revision});
  return absl::OkStatus();
}

absl::Status RunRevisionsList(const client::Client& client, const OperatorOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(const auto revisions, client.ListRevisions(options.map));
  PrintRevisions(revisions);
  return absl::OkStatus();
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
  PrintRevisions({revision});
  return absl::OkStatus();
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
    DRIFTLESS_ASSIGN_OR_RETURN(*request.mutable_new_from_old(),
                               PoseOfFlag("--motion", flags.motion));
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::AlignMapResponse aligned, client.AlignMap(request));
  PrintRevisions({aligned.revision()});
  absl::PrintF("new_from_old is %s. The largest residual is %.3f m.\n",
               MotionWords(aligned.new_from_old()), aligned.largest_residual());
  return absl::OkStatus();
}

}  // namespace driftless
