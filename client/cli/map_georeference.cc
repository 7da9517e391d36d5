#include "client/cli/map_georeference.h"

#include <algorithm>

#include "core/geometry/status.h"

namespace driftless {

absl::StatusOr<std::shared_ptr<const Projection>> FindGeoreference(const client::Client& client,
                                                                   const std::string& map) {
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Map found, client.GetMap(map));
  const std::string& system = found.options().coordinate_system();
  if (system.empty()) return nullptr;
  if (found.surveyed_landmark_count() == 0 && found.road_length() == 0) {
    DRIFTLESS_ASSIGN_OR_RETURN(const auto sessions, client.ListSessions(map));
    const auto is_tied = [](const v1::Session& session) {
      return !session.dropped() && (session.has_station() || session.estimate().has_geo_pose());
    };
    if (std::ranges::none_of(sessions, is_tied)) return nullptr;
  }
  return Projection::Named(system);
}

}  // namespace driftless
