#include "client/cli/operator_commands.h"

#include <cmath>
#include <cstdio>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/map_setup.h"
#include "client/cli/terminal.h"
#include "client/formats/messages.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

absl::Status PrintResult(const absl::StatusOr<v1::Map>& map) {
  if (map.ok()) PrintMaps({*map});
  return map.status();
}

absl::Status PrintResult(const absl::StatusOr<v1::Session>& session) {
  if (session.ok()) PrintSessions({*session});
  return session.status();
}

}  // namespace

absl::Status RunOperatorCommand(OperatorCommand command, const OperatorOptions& options) {
  client::ClientOptions connection = options.connection;
  // Long enough for another replica to take a map over, and no longer than a person will wait.
  connection.retry_for = absl::Seconds(15);
  DRIFTLESS_ASSIGN_OR_RETURN(const client::Client client,
                             client::Client::Connect(options.server, connection));
  return command(client, options);
}

absl::Status RunMapsCreate(const client::Client& client, const OperatorOptions& options) {
  return PrintResult(client.CreateMap(options.map, ToMapOptions(options.map_flags)));
}

absl::Status RunMapsList(const client::Client& client, const OperatorOptions& /*options*/) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<v1::Map> maps, client.ListMaps());
  PrintMaps(maps);
  return absl::OkStatus();
}

absl::Status RunMapsShow(const client::Client& client, const OperatorOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Map map, client.GetMap(options.map));
  const v1::MapStatistics& has = map.statistics();
  const bool dense = map.options().estimator() == v1::ESTIMATOR_DENSE_EKF;
  PrintColumns({{"map", map.name()},
                {"frozen", map.frozen() ? "yes" : "no"},
                {"revision", absl::StrCat(map.revision())},
                {"coordinates fixed", map.coordinates_fixed() ? "yes" : "no"},
                {"history", absl::StrFormat("%.1f MB", map.history_bytes() / 1e6)},
                {"estimator", dense ? "dense-ekf" : "sparse"},
                {"lost sigma", absl::StrCat(map.options().lost_sigma(), " m")},
                {"levels", absl::StrJoin(map.levels(), ", ")},
                {"point cloud", map.options().keep_point_cloud() ? "kept" : "not kept"},
                {"coordinate system", map.options().coordinate_system()},
                {"surveyed landmarks", absl::StrCat(map.surveyed_landmark_count())},
                {"roads", absl::StrFormat("%.1f km", map.road_length() / 1000)},
                {"open sessions", absl::StrCat(map.open_session_count())},
                {"sessions", absl::StrCat(map.session_count())},
                {"anchors", absl::StrCat(has.anchors())},
                {"submaps", absl::StrCat(has.submaps())},
                {"landmarks", absl::StrCat(has.landmarks())},
                {"constraints", absl::StrCat(has.constraints())},
                {"closures accepted", absl::StrCat(has.closures_accepted())},
                {"closures retracted", absl::StrCat(has.closures_retracted())}});
  if (map.has_learning_scope()) PrintScope(map);
  if (!map.owner().empty()) absl::PrintF("Its owner is the replica at %s\n", map.owner());
  if (!map.fault().empty()) PrintWarning(map.fault());
  return absl::OkStatus();
}

absl::Status RunMapsFreeze(const client::Client& client, const OperatorOptions& options) {
  return PrintResult(client.FreezeMap(options.map));
}

absl::Status RunMapsDelete(const client::Client& client, const OperatorOptions& options) {
  return client.DeleteMap(options.map, options.force);
}

absl::Status RunMapsRename(const client::Client& client, const OperatorOptions& options) {
  return PrintResult(client.RenameMap(options.map, options.new_name));
}

absl::Status RunMapsSettle(const client::Client& client, const OperatorOptions& options) {
  return PrintResult(client.SettleMap(options.map, options.optimize));
}

absl::Status RunMapsUpload(const client::Client& client, const OperatorOptions& options) {
  const LayerFlags& layers = options.layers;
  if (layers.landmarks.empty() && layers.roads.empty() && layers.occupancy.path.empty())
    return absl::InvalidArgumentError("give --landmarks, --roads or --occupancy");
  // An occupancy map is all that a site needs, so it may be the first thing that a server is given.
  const bool creates =
      !layers.occupancy.path.empty() && absl::IsNotFound(client.GetMap(options.map).status());
  if (!layers.occupancy.path.empty())
    DRIFTLESS_RETURN_IF_ERROR(EnsureMap(client, options.map, options.map_flags));
  absl::Status uploaded = UploadLayers(client, options.map, layers, options.columns);
  if (uploaded.ok()) return RunMapsShow(client, options);
  if (creates) client.DeleteMap(options.map).IgnoreError();
  return uploaded;
}

absl::Status RunMapsExport(const client::Client& client, const OperatorOptions& options) {
  return client.ExportMap(options.map, options.out, !options.without_history);
}

absl::Status RunMapsImport(const client::Client& client, const OperatorOptions& options) {
  return PrintResult(client.ImportMap(options.map, options.file, options.replace));
}

absl::Status RunSessionsList(const client::Client& client, const OperatorOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(const auto sessions, client.ListSessions(options.map));
  PrintSessions(sessions);
  return absl::OkStatus();
}

absl::Status RunSessionsEnd(const client::Client& client, const OperatorOptions& options) {
  return PrintResult(client.EndSession(options.map, options.session_id));
}

absl::Status RunSessionsDrop(const client::Client& client, const OperatorOptions& options) {
  return PrintResult(client.DropSession(options.map, options.session_id));
}

absl::Status RunWatch(const client::Client& client, const OperatorOptions& options) {
  int64_t rows = 0;
  const auto print = [&](const v1::WatchPosesResponse& poses) {
    for (const v1::Session& session : poses.sessions()) {
      if (!session.has_estimate()) continue;
      const v1::Estimate& estimate = session.estimate();
      const v1::Pose2& pose = estimate.map_from_body();
      absl::PrintF("%s %d %.3f %.3f %.4f %.3f %s %s\n", FormatTimestamp(estimate.time()),
                   session.session_id(), pose.x(), pose.y(), pose.yaw(),
                   std::sqrt(estimate.covariance().xx() + estimate.covariance().yy()),
                   session.open() ? StateWord(estimate.state()) : "ended", session.vehicle());
      if (++rows == options.rows) return false;
    }
    return std::fflush(stdout) == 0;
  };
  return client.WatchPoses(options.map, absl::Seconds(options.interval), print);
}

}  // namespace driftless
