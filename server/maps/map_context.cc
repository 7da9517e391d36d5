#include "server/maps/map_context.h"

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

namespace driftless::server {
namespace {

// With fewer of both, rounds are too short to be in the way of replies.
constexpr int64_t kHeavySessions = 64;
constexpr int64_t kHeavyAnchors = 20'000;

bool IsArbitrary(const MapStorage& storage) {
  if (!storage.is_pinned()) return false;
  const RevisionContent& base = storage.live.base()->content();
  return base.datum->is_arbitrary() && base.coordinate_system.empty() &&
         !(base.submaps.empty() && base.landmarks.empty());
}

}  // namespace

MapContext::MapContext(std::string given_name, const MapClaim& given_claim, const Host& given_host)
    : name(std::move(given_name)),
      claim(given_claim),
      host(given_host),
      strand(std::make_shared<Strand>(&host.pool)),
      storage(claim, &host.store, &host.committer, host.revisions.Of(claim.id)) {}

void MapContext::Post(Task task, Handoff handoff, Work kind) {
  strand->Post(
      kind, [alive = owner.lock(), task = std::move(task)] { task(); }, handoff);
}

void MapContext::PostRound(Task task) {
  const bool is_heavy =
      sessions.open_count() >= kHeavySessions || status.Get().live_anchors >= kHeavyAnchors;
  Post(std::move(task), Handoff::kWakeWorker, is_heavy ? Work::kRound : Work::kMap);
}

absl::Status MapContext::CheckWritable() const {
  DRIFTLESS_RETURN_IF_ERROR(status.retirement());
  const absl::Status store = host.committer.status();
  if (store.ok()) return absl::OkStatus();
  return absl::UnavailableError(absl::StrCat("the store is failing: ", store.message()));
}

void MapContext::Announce() const {
  const MapStatus now = status.Get();
  const absl::Status trouble = host.committer.status();
  for (const SessionPtr& session : sessions.Open())
    session->SetConditions(now.coordinate_system(), now.edition, trouble);
}

void MapContext::Adopt(std::shared_ptr<const Projection> projection) {
  bool adopted = false;
  status.Change([&](MapStatus& now) {
    adopted = projection && !now.projection && !now.is_arbitrary;
    if (adopted) now.projection = std::move(projection);
  });
  if (adopted) Announce();
}

MapHead& MapContext::head() {
  storage.head.coordinate_system = status.Get().coordinate_system();
  return storage.head;
}

void MapContext::UpdateStatus() {
  const MapHead& stored = storage.head;
  MapStatistics statistics = mapper().statistics();
  const int64_t live_anchors = statistics.anchors;
  for (const Segment& segment : storage.segments.Lineage()) {
    statistics.anchors += segment.anchors;
    statistics.constraints += segment.constraints;
  }
  statistics.closures_accepted += stored.closures_accepted;
  statistics.closures_retracted += stored.closures_retracted;
  // Destroying a large network takes too long for the lock.
  std::shared_ptr<const RoadNetwork> roads = mapper().roads();
  std::vector<int> levels = mapper().Levels();
  status.Change([&](MapStatus& now) {
    now.levels.swap(levels);
    now.options = stored.options;
    now.frozen = stored.frozen;
    now.scope = stored.scope.is_limited() ? std::make_shared<LearningScope>(stored.scope) : nullptr;
    now.pinned = storage.is_pinned();
    now.is_arbitrary = IsArbitrary(storage);
    now.surveyed_landmarks = stored.surveyed_landmarks;
    now.statistics = statistics;
    now.live_anchors = live_anchors;
    now.history_bytes = storage.segments.bytes();
    now.roads.swap(roads);
  });
}

Edition MapContext::PendingEdition() const {
  const RevisionEntry latest = storage.revisions.latest();
  return {claim.id,
          storage.head.live.number,
          latest.number,
          latest.manifest,
          storage.head.frozen,
          IsArbitrary(storage),
          storage.head.options,
          storage.is_pinned() ? storage.live.base()->content().datum : std::nullopt,
          storage.head.scope.vehicle};
}

void MapContext::AddPiece(const SessionPtr& session, absl::string_view piece) {
  session->SetLastPiece(storage.AddPiece(session->last_piece(), piece));
  sessions.NoteChanged(session);
}

}  // namespace driftless::server
