#include "client/cli/upkeep_commands.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/flag_values.h"
#include "client/cli/terminal.h"
#include "client/cpp/client.h"
#include "core/geometry/status.h"

namespace driftless {

absl::Status RunMapsChanges(const client::Client& client, const OperatorOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(const auto places, client.ListChangedPlaces(options.map));
  std::vector<std::vector<std::string>> rows = {
      {"AREA", "APPEARED", "VANISHED", "SCANS", "LAST SEEN", "LEVEL"}};
  for (const v1::ChangedPlace& place : places) {
    rows.push_back({AreaAsFlag(place.area()), absl::StrCat(place.appeared_size()),
                    absl::StrCat(place.vanished_size()), absl::StrCat(place.scan_count()),
                    DateOf(place.last_seen_time()), absl::StrCat(place.level())});
  }
  PrintColumns(rows);
  return absl::OkStatus();
}

absl::Status RunMapsUnfreeze(const client::Client& client, const OperatorOptions& options) {
  v1::LearningScope scope;
  scope.set_vehicle(options.vehicle);
  if (!options.area.empty()) {
    DRIFTLESS_ASSIGN_OR_RETURN(*scope.mutable_area(), AreaOfFlag("--area", options.area));
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Map map, client.UnfreezeMap(options.map, scope));
  PrintMaps({map});
  return absl::OkStatus();
}

absl::Status RunMapsErase(const client::Client& client, const OperatorOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Area area, AreaOfFlag("--area", options.area));
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Map before, client.GetMap(options.map));
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Revision revision,
                             client.EraseArea(options.map, area, options.level.value_or(0)));
  PrintRevisions({revision});
  if (revision.number() == before.revision()) PrintWarning("the map has nothing in that area");
  return absl::OkStatus();
}

absl::Status RunSessionsHint(const client::Client& client, const OperatorOptions& options) {
  const HintFlags& flags = options.hint;
  if (!(flags.sigma > 0 && flags.sigma_yaw > 0))
    return absl::InvalidArgumentError("--sigma and --sigma-yaw must be above zero");
  v1::HintSessionRequest request;
  request.set_map(options.map);
  request.set_vehicle(options.vehicle);
  if (options.level) request.set_level(*options.level);
  v1::UncertainPose& pose = *request.mutable_map_from_body();
  DRIFTLESS_ASSIGN_OR_RETURN(*pose.mutable_mean(), PoseOfFlag("--pose", flags.pose));
  pose.mutable_covariance()->set_xx(flags.sigma * flags.sigma);
  pose.mutable_covariance()->set_yy(flags.sigma * flags.sigma);
  pose.mutable_covariance()->set_yawyaw(flags.sigma_yaw * flags.sigma_yaw);
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Session session, client.HintSession(request));
  absl::PrintF("Session %d takes the hint with its next measurement.\n", session.session_id());
  return absl::OkStatus();
}

}  // namespace driftless
