#include "server/follow/tile_download.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/revisions/compression.h"

namespace driftless::server {

absl::StatusOr<RevisionCatalog::Draft> TileDownload::Fetch(Upstream& upstream,
                                                           const std::string& map,
                                                           const RevisionEntry& entry,
                                                           const TileSizes& held,
                                                           int64_t most_bytes) {
  wire::ReadTilesRequest request;
  request.set_map(map);
  request.set_revision(entry.number);
  DRIFTLESS_RETURN_IF_ERROR(FetchTiles(upstream, request, {entry.manifest}));
  const Bytes manifest_tile = tiles_.at(entry.manifest);
  std::optional<Manifest> manifest = DecodeManifest(*manifest_tile);
  if (!manifest) return absl::DataLossError("the revision's manifest cannot be read");
  TileSizes& sizes = manifest->tiles;
  sizes[entry.manifest] = manifest_tile->size();
  std::erase_if(tiles_, [&](const auto& tile) { return !sizes.contains(tile.first); });

  std::vector<int64_t> lacking;
  double bytes = 0;
  for (const auto& [name, size] : sizes) {
    if (held.contains(name)) continue;
    lacking.push_back(name);
    bytes += size;
  }
  if (bytes > most_bytes) {
    return absl::ResourceExhaustedError(
        absl::StrCat("revision ", entry.number, " has more new tiles than --max-import-bytes"));
  }
  DRIFTLESS_RETURN_IF_ERROR(FetchTiles(upstream, request, std::move(lacking)));
  return RevisionCatalog::Draft{entry, {entry.manifest, std::move(sizes), tiles_}};
}

absl::Status TileDownload::FetchTiles(Upstream& upstream, wire::ReadTilesRequest request,
                                      std::vector<int64_t> names) {
  std::erase_if(names, [this](int64_t name) { return tiles_.contains(name); });
  for (size_t next = 0; next < names.size();) {
    const size_t count = std::min<size_t>(names.size() - next, kMaxTilesPerCall);
    request.mutable_names()->Assign(names.begin() + next, names.begin() + next + count);
    if (std::exchange(partial_name_, names[next]) != names[next]) partial_.clear();
    request.set_offset(partial_.size());
    DRIFTLESS_ASSIGN_OR_RETURN(const wire::ReadTilesResponse response, upstream.ReadTiles(request));
    const int parts = response.parts_size();
    if (parts == 0 || std::cmp_greater(parts, count) || response.parts(0).empty())
      return absl::DataLossError("the fleet's server did not send the tiles that were asked for");
    for (int i = 0; i < parts; ++i) {
      const bool completes = i + 1 < parts || !response.is_cut();
      DRIFTLESS_RETURN_IF_ERROR(Take(names[next], response.parts(i), completes));
      next += completes;
    }
  }
  return absl::OkStatus();
}

absl::Status TileDownload::Take(int64_t name, const std::string& part, bool completes) {
  partial_name_ = name;
  partial_ += part;
  if (!completes && partial_.size() <= kMaxRecordBytes) return absl::OkStatus();
  std::string tile = std::exchange(partial_, {});
  if (NameOfTile(tile) != name)
    return absl::DataLossError(RecordName(Table::kTile, name) + " came damaged");
  tiles_[name] = std::make_shared<std::string>(std::move(tile));
  return absl::OkStatus();
}

}  // namespace driftless::server
