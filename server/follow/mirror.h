// Keeps a vehicle's copy of a map as the fleet's server has it.
//
// The copy is an ordinary map that never publishes. It is frozen when the original is, and each
// revision that arrives ends its segment as a fold would, so its sessions carry on.
#pragma once

#include <optional>

#include "server/fleet/fleet.h"
#include "server/follow/tile_download.h"

namespace driftless::server {

// One for each copy. Not thread-safe.
class Mirror {
 public:
  Mirror(Fleet* fleet, Upstream* upstream) : fleet_(*fleet), upstream_(*upstream) {}

  // After a failure the copy is as it was. One that is damaged, or whose original has been
  // replaced, is deleted and made again.
  absl::Status Update(const std::shared_ptr<HostedMap>& map);

 private:
  using Draft = RevisionCatalog::Draft;

  absl::Status StartAgain(const HostedMap& map, absl::string_view why);
  // Empty if there is none that a vehicle could be placed in.
  absl::StatusOr<std::optional<Draft>> Fetch(HostedMap& map, const wire::MapDescription& original);

  Fleet& fleet_;
  Upstream& upstream_;
  TileDownload download_;
};

}  // namespace driftless::server
