#include "server/follow/mirror.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/archive/archive.h"
#include "core/geometry/status.h"

namespace driftless::server {
namespace {

// On the map's strand. `fetched` may be null.
absl::Status Conform(HostedMap& map, const wire::MapDescription& original,
                     const RevisionCatalog::Draft* fetched) {
  MapContext& context = map.context();
  MapHead& head = context.head();
  MapOptions options;
  if (!FromBytes(original.options(), options))
    return absl::DataLossError("the map's options cannot be read");
  DRIFTLESS_ASSIGN_OR_RETURN(const auto projection,
                             context.host.projections.Named(original.coordinate_system()));
  head.copy.source = original.map_id();

  const RevisionCatalog::Draft present{context.storage.revisions.latest()};
  const bool has_revision = fetched != nullptr || present.entry.number > 0;
  const bool frozen = has_revision && original.frozen();
  // Its area bears only on what is published.
  const LearningScope scope{.vehicle = has_revision ? original.learning_vehicle() : ""};
  // A vehicle's first fix may have chosen a system that the original has yet to hear of.
  const bool changes_system = (projection != nullptr || original.is_arbitrary()) &&
                              original.coordinate_system() != head.coordinate_system;
  const bool chose_wrongly = changes_system && projection != nullptr &&
                             head.coordinate_system != present.entry.coordinate_system;
  if (fetched == nullptr && frozen == head.frozen && scope == head.scope && !changes_system &&
      ToBytes(options) == ToBytes(head.options)) {
    return absl::OkStatus();
  }

  const MapOptions before = std::exchange(head.options, options);
  const auto folded = map.publisher().SettleAndFold(
      {.frozen = frozen, .scope = scope, .fetched = fetched ? fetched : &present});
  if (!folded.ok()) {
    head.options = before;
    return folded.status();
  }
  if (changes_system) context.status.Change([&](MapStatus& now) { now.projection = projection; });
  for (const SessionPtr& session :
       chose_wrongly ? map.sessions().Open() : std::vector<SessionPtr>())
    session->Dismiss(absl::AbortedError("the fleet's map is in another coordinate system"));
  map.commits().CommitIfWanted();
  return absl::OkStatus();
}

}  // namespace

absl::Status Mirror::Update(const std::shared_ptr<HostedMap>& map) {
  wire::DescribeMapRequest request;
  request.set_map(map->name());
  absl::Status readable = RunOnStrand(*map, [&] {
    *request.mutable_copy() = CopyOf(*map);
    return absl::OkStatus();
  });
  if (!readable.ok() && !absl::IsDataLoss(readable)) return readable;
  const absl::StatusOr<wire::MapDescription> original = upstream_.DescribeMap(request);
  // The first report will create it.
  if (absl::IsNotFound(original.status()) && request.copy().map_id() == 0) return readable;
  DRIFTLESS_RETURN_IF_ERROR(original.status());
  if (!readable.ok()) return StartAgain(*map, "the copy was damaged");
  if (original->replaced()) {
    // A server that has lost its store makes empty maps, which must not cost the fleet its copies.
    if (!original->revision().empty()) return StartAgain(*map, "the fleet's map was replaced");
    return absl::FailedPreconditionError(
        "the fleet's map was replaced by one without a revision, so the copy is kept");
  }

  DRIFTLESS_ASSIGN_OR_RETURN(const std::optional<Draft> draft, Fetch(*map, *original));
  // Indexing takes long for a large map, so it is done here and held for the strand.
  std::shared_ptr<const Revision> opened;
  if (draft) {
    DRIFTLESS_ASSIGN_OR_RETURN(opened, fleet_.host()
                                           .revisions.Of(map->claim().id)
                                           ->Open(draft->entry.number, draft->entry.manifest));
  }
  // Without a frame, the first vehicle in it would take its own start for the map's origin.
  const Draft* const usable = draft && opened->content().datum ? &*draft : nullptr;
  DRIFTLESS_RETURN_IF_ERROR(RunOnStrand(*map, [&] { return Conform(*map, *original, usable); }));
  download_.Clear();
  return absl::OkStatus();
}

absl::Status Mirror::StartAgain(const HostedMap& map, absl::string_view why) {
  fleet_.host().telemetry.log.Write(LogLevel::kWarning, "copy discarded",
                                    {{"map", map.name()}, {"detail", why}});
  DRIFTLESS_RETURN_IF_ERROR(fleet_.Delete(map.name(), /*force=*/true));
  // A session may have made it again first.
  const absl::Status created = fleet_.Create(map.name(), {}).status();
  return absl::IsAlreadyExists(created) ? absl::OkStatus() : created;
}

absl::StatusOr<std::optional<Mirror::Draft>> Mirror::Fetch(HostedMap& map,
                                                           const wire::MapDescription& original) {
  if (original.revision().empty()) return std::nullopt;
  const std::optional<RevisionEntry> entry = DecodeEntry(original.revision());
  if (!entry) return absl::DataLossError("the map's latest revision cannot be read");
  TileSizes held;
  DRIFTLESS_RETURN_IF_ERROR(RunOnStrand(map, [&]() -> absl::Status {
    const RevisionCatalog& revisions = map.context().storage.revisions;
    DRIFTLESS_ASSIGN_OR_RETURN(held, revisions.TilesFrom(revisions.latest().number));
    return absl::OkStatus();
  }));
  const Host& host = fleet_.host();
  DRIFTLESS_ASSIGN_OR_RETURN(
      Draft draft, download_.Fetch(upstream_, map.name(), *entry, held, host.limits.import_bytes));
  const std::shared_ptr<RecordReader> reader = host.revisions.Of(map.claim().id)->reader();
  for (auto& [name, tile] : draft.encoded.tiles) tile = reader->Expect({Table::kTile, name, tile});
  return draft;
}

}  // namespace driftless::server
