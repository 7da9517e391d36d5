#include "server/follow/original.h"

#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "server/follow/tile_download.h"

namespace driftless::server {
namespace {

// What a cut link can cost of a download.
constexpr size_t kTileBytesPerCall = 1 << 20;

absl::Status ReadTileParts(RevisionCache& cache, int64_t manifest_name,
                           const wire::ReadTilesRequest& request, wire::ReadTilesResponse& out) {
  DRIFTLESS_ASSIGN_OR_RETURN(const Manifest manifest, cache.ReadManifest(manifest_name));
  size_t room = kTileBytesPerCall;
  size_t offset = request.offset();
  for (const int64_t name : request.names()) {
    if (room == 0) break;
    // The reader would take a tile that it does not find for damage.
    if (!manifest.tiles.contains(name)) return BadField("names", "must be the revision's");
    DRIFTLESS_ASSIGN_OR_RETURN(const Bytes tile, cache.reader()->Read(Table::kTile, name));
    if (offset >= tile->size()) return BadField("offset", "must be within the first tile");
    out.set_is_cut(tile->size() - offset > room);
    out.add_parts(tile->substr(std::exchange(offset, 0), room));
    room -= out.parts().rbegin()->size();
  }
  return absl::OkStatus();
}

}  // namespace

bool IsCopyOf(HostedMap& map, const wire::Copy& copy) {
  if (copy.revision() == 0) return true;
  const RevisionCatalog& revisions = map.context().storage.revisions;
  // A map that was restored from a backup has another id, and is still the same.
  if (const absl::StatusOr<RevisionEntry> entry = revisions.Find(copy.revision()); entry.ok())
    return std::cmp_equal(entry->manifest, copy.manifest());
  return copy.map_id() == map.claim().id && copy.revision() < revisions.latest().number;
}

wire::MapDescription DescribeTo(HostedMap& map, const wire::Copy& copy) {
  // Only what is durable, or a crash could give one number to two revisions.
  const MapStatus status = map.status();
  const Edition& edition = status.edition;
  wire::MapDescription description;
  description.set_map_id(map.claim().id);
  description.set_replaced(!IsCopyOf(map, copy));
  description.set_frozen(edition.frozen);
  description.set_learning_vehicle(edition.learning_vehicle);
  description.set_options(ToBytes(edition.options));
  description.set_coordinate_system(status.coordinate_system());
  description.set_is_arbitrary(edition.is_arbitrary);
  const auto latest = map.context().storage.revisions.Find(edition.revision);
  if (latest.ok() && (description.replaced() || latest->number > copy.revision()))
    description.set_revision(EncodeEntry(*latest));
  return description;
}

absl::StatusOr<std::function<absl::Status(wire::ReadTilesResponse&)>> TileReaderFor(
    HostedMap& map, const wire::ReadTilesRequest& request) {
  if (request.names_size() > kMaxTilesPerCall) return BadField("names", "has too many");
  MapContext& context = map.context();
  DRIFTLESS_ASSIGN_OR_RETURN(const RevisionEntry entry,
                             context.storage.revisions.Find(request.revision()));
  return [cache = context.storage.cache, manifest = entry.manifest, request,
          in_use = context.history_in_use](wire::ReadTilesResponse& out) {
    return ReadTileParts(*cache, manifest, request, out);
  };
}

}  // namespace driftless::server
