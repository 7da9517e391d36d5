#include "server/maps/hosted_map.h"

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/archive/archive.h"
#include "core/geometry/status.h"

namespace driftless::server {
namespace {

// A store that is this far behind is not merely busy.
constexpr absl::Duration kStalled = absl::Seconds(2);

void LogRebuilt(const MapContext& map) {
  map.host.telemetry.log.Write(LogLevel::kInfo, "map built from its whole journal",
                               {{"map", map.name}});
}

}  // namespace

HostedMap::HostedMap(std::string name, const MapClaim& claim, const Host& host)
    : context_(std::move(name), claim, host),
      commits_(&context_, {std::bind_front(&HostedMap::Published, this),
                           std::bind_front(&HostedMap::Retire, this)}) {}

absl::Status HostedMap::Recover(absl::Duration grace) {
  context_.owner = weak_from_this();
  grace_ = grace;
  MapStorage& storage = context_.storage;
  MapHead& head = storage.head;
  DRIFTLESS_ASSIGN_OR_RETURN(const Bytes stored, storage.reader.Read(Table::kHead, MapHead::kKey));
  if (!FromBytes(*stored, head) || head.live.parent >= head.live.number)
    return storage.reader.Damaged(Table::kHead, MapHead::kKey);
  commits_.Start(*stored);
  DRIFTLESS_ASSIGN_OR_RETURN(const auto projection,
                             context_.host.projections.Named(head.coordinate_system));
  DRIFTLESS_RETURN_IF_ERROR(storage.segments.Load());
  DRIFTLESS_RETURN_IF_ERROR(storage.revisions.Load());
  DRIFTLESS_RETURN_IF_ERROR(context_.sessions.Load(storage.reader));

  std::shared_ptr<const Revision> base;
  if (head.live.base > 0 || (head.frozen && head.format > 1)) {
    const absl::StatusOr<RevisionEntry> entry = storage.revisions.Find(head.live.base);
    if (!entry.ok()) return storage.reader.Damaged(Table::kRevision, head.live.base, "is missing");
    DRIFTLESS_ASSIGN_OR_RETURN(base, storage.revisions.Open(*entry));
  } else if (head.copy.id != 0) {
    base = *storage.revisions.Open({});
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const bool rebuilt,
                             storage.live.Restore(std::move(base), context_.sessions.dropped()));
  if (rebuilt) LogRebuilt(context_);
  context_.status.Change([&](MapStatus& now) {
    now.projection = projection;
    now.edition = context_.PendingEdition();
    // A frozen map of format 1 has no revision to localize in until it has been migrated.
    now.edition.frozen &= head.format > 1;
  });
  context_.UpdateStatus();
  return head.format < kFormatVersion ? Migrate() : absl::OkStatus();
}

// A map of format 1 is one segment without a base. All that changes is stored in one commit, so a
// crash before that leaves the map as it was.
absl::Status HostedMap::Migrate() {
  MapHead& head = context_.storage.head;
  head.format = kFormatVersion;
  head.live.began = absl::Now();
  if (head.frozen || context_.mapper().was_frozen_in_place())
    DRIFTLESS_RETURN_IF_ERROR(publisher_.Fold({RevisionCause::kMigration}).status());
  context_.host.telemetry.log.Write(LogLevel::kInfo, "map migrated", {{"map", name()}});
  return absl::OkStatus();
}

absl::Status HostedMap::fault() const {
  DRIFTLESS_RETURN_IF_ERROR(admissions_.Check());
  const std::string damage = context_.storage.reader.damage();
  return damage.empty() ? absl::OkStatus() : absl::DataLossError(absl::StrCat("damaged: ", damage));
}

absl::Status HostedMap::TryPost(Task task) {
  DRIFTLESS_RETURN_IF_ERROR(retirement());
  // Each session may have a task of its own in the queue.
  if (context_.strand->queued() - sessions().open_count() >= kMaxQueuedCalls) {
    return absl::ResourceExhaustedError(
        absl::StrCat("map \"", name(), "\" has ", kMaxQueuedCalls, " calls waiting; try again"));
  }
  context_.Post(std::move(task));
  return absl::OkStatus();
}

void HostedMap::Published(const Edition& before, const Edition& after) {
  if (!retirement().ok()) return;
  // By the time that an operator's call returns, the sessions have turned to their new mapper.
  const bool some_localize = after.frozen || !after.learning_vehicle.empty();
  if (before.frozen != after.frozen || before.learning_vehicle != after.learning_vehicle ||
      (some_localize && before.revision != after.revision))
    rounds_.Barrier(sessions().Open(), {.flush = true});
  retention_.Expire();
}

void HostedMap::Tick() {
  if (housekeeping_.exchange(true)) return;
  context_.PostRound([this] {
    housekeeping_ = false;
    Housekeep();
  });
}

absl::Status HostedMap::Overload() const {
  const Host& host = context_.host;
  if (std::cmp_greater(context_.storage.writer.bytes() + context_.storage.live.unsealed_bytes(),
                       host.limits.unstored_bytes) &&
      host.committer.lag() > kStalled) {
    return absl::UnavailableError(
        absl::StrCat("the map can hold no more until the store works again: ",
                     host.committer.status().message()));
  }
  const absl::Status refusal = admissions_.Check();
  return absl::IsResourceExhausted(refusal) ? refusal : absl::OkStatus();
}

void HostedMap::Housekeep() {
  const Host& host = context_.host;
  if (const absl::Status store = host.committer.status(); !store.ok())
    commits_.NoteStoreFailing(store);
  if (!retirement().ok()) return;
  context_.Announce();
  const absl::Status overload = Overload();
  for (const auto& [id, session] : sessions().open()) {
    if (!overload.ok()) session->Dismiss(overload);
    session->Supervise(absl::Seconds(host.limits.idle_seconds), grace_);
  }
  const absl::StatusOr<bool> repaired = context_.storage.live.Repair(sessions().dropped());
  if (absl::IsDataLoss(repaired.status())) return Retire(repaired.status());
  if (repaired.value_or(false)) {
    LogRebuilt(context_);
    rounds_.Solve();
  }
  retention_.Expire();
  commits_.Want();
  rounds_.Run();
}

void HostedMap::Retire(const absl::Status& why) {
  context_.status.Change([&](MapStatus& now) { now.retirement.Update(why); });
  const auto break_links = [this] {
    for (const SessionPtr& session : sessions().After(0)) session->BreakLink(retirement());
  };
  // Once more on the strand, for an admission that was in progress.
  break_links();
  context_.Post([this, break_links] {
    if (!commits_.leaving()) commits_.FailWaiters(retirement());
    break_links();
  });
}

void HostedMap::HandOver(const absl::Status& why, Done stored) {
  context_.Post([this, why, stored = std::move(stored)] {
    if (const absl::Status retired = retirement(); !retired.ok()) return stored(retired);
    commits_.FailWaiters(why);
    commits_.Leave();
    Retire(why);
    intake_.FeedAll();
    commits_.WhenDurable(stored);
  });
}

}  // namespace driftless::server
