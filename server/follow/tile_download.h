// Fetches the tiles of a revision that a copy of its map lacks.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "server/follow/upstream.h"

namespace driftless::server {

// One for each map. What has come stays in memory until Clear, so a download that the link cuts
// off goes on where it was, even for a later revision. Not thread-safe.
class TileDownload {
 public:
  // The draft has the tiles that are not among `held`. ResourceExhausted if those are more than
  // `most_bytes`, and DataLoss for one that is not what its name says.
  absl::StatusOr<RevisionCatalog::Draft> Fetch(Upstream& upstream, const std::string& map,
                                               const RevisionEntry& entry, const TileSizes& held,
                                               int64_t most_bytes);
  void Clear() { *this = {}; }

 private:
  absl::Status FetchTiles(Upstream& upstream, wire::ReadTilesRequest request,
                          std::vector<int64_t> names);
  absl::Status Take(int64_t name, const std::string& part, bool completes);

  std::map<int64_t, Bytes> tiles_;
  // The beginning of one more.
  int64_t partial_name_ = -1;
  std::string partial_;
};

// In one call. They are answered a megabyte at a time, so more would seldom be of use.
inline constexpr int kMaxTilesPerCall = 256;

}  // namespace driftless::server
