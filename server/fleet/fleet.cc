#include "server/fleet/fleet.h"

#include <algorithm>
#include <future>
#include <utility>

#include "absl/random/random.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/geometry/status.h"

namespace driftless::server {
namespace {

constexpr int kIoThreads = 4;
constexpr absl::Duration kTickInterval = absl::Milliseconds(100);
constexpr int kCommitsPerCheckpoint = 4;
// How long streams get to end, and a map to be stored, when the server stops.
constexpr absl::Duration kStreamsGrace = absl::Seconds(5);
constexpr std::chrono::seconds kHandOverGrace{20};
// In a cluster, a session that has lost its link may yet ask for another.
constexpr absl::Duration kRelinkGrace = absl::Minutes(1);

}  // namespace

// The sole right to make, read or delete the map of one name.
class Fleet::Reservation {
 public:
  Reservation(Fleet* fleet, std::string name) : fleet_(*fleet), name_(std::move(name)) {
    const auto is_free = [this] { return !fleet_.reserved_.contains(name_); };
    const absl::MutexLock lock(&fleet_.mutex_, absl::Condition(&is_free));
    fleet_.reserved_.insert(name_);
  }

  ~Reservation() {
    const absl::MutexLock lock(&fleet_.mutex_);
    fleet_.reserved_.erase(name_);
  }

 private:
  Fleet& fleet_;
  const std::string name_;
};

Fleet::Fleet(const FleetOptions& options, Store* store, Telemetry* telemetry)
    : pool_(options.threads, /*with_round_threads=*/true),
      io_pool_(kIoThreads, /*with_round_threads=*/false),
      background_(WorkerPool::kMinThreads, /*with_round_threads=*/false),
      committer_(store, telemetry),
      revisions_(store, telemetry),
      host_{options.limits, options.checkpoint_interval,
            pool_,          io_pool_,
            background_,    *store,
            committer_,     revisions_,
            projections_,   *telemetry,
            overload_},
      ticker_(std::in_place,
              std::min(kTickInterval, options.checkpoint_interval / kCommitsPerCheckpoint),
              [this] { Tick(); }) {}

Fleet::~Fleet() {
  ticker_.reset();
  for (const auto& map : Maps()) Evict(map, ShuttingDown());
  background_.Drain();
  io_pool_.Drain();
  committer_.Stop();
  pool_.Drain();
}

absl::Status Fleet::Load(const StoredMap& stored) {
  const Reservation reservation(this, stored.name);
  // The caller may know it by a name that it has lost.
  const auto is_it = [&](const auto& map) { return map->claim().id == stored.id; };
  if (Find(stored.name).ok() || std::ranges::any_of(Maps(), is_it)) return absl::OkStatus();
  DRIFTLESS_ASSIGN_OR_RETURN(const MapClaim claim, host_.store.Claim(stored.id));
  if (IsUnfinishedImport(stored.name)) return host_.store.DeleteMap(claim);
  const absl::Time began = SteadyNow();
  DRIFTLESS_RETURN_IF_ERROR(Insert(stored.name, claim).status());
  host_.telemetry.log.Write(LogLevel::kInfo, "map loaded",
                            {{"map", stored.name},
                             {"id", stored.id},
                             {"milliseconds", absl::ToInt64Milliseconds(SteadyNow() - began)}});
  return absl::OkStatus();
}

absl::Status Fleet::CheckRoomFor(const std::string& name) const {
  const absl::MutexLock lock(&mutex_);
  if (closed_) return ShuttingDown();
  if (maps_.contains(name)) return NameTaken(name);
  if (std::ssize(maps_) < host_.limits.maps) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("the server is at its limit of ", host_.limits.maps, " maps"));
}

Fleet::MapOrError Fleet::Create(const std::string& name, MapHead head) {
  head.format = kFormatVersion;
  head.live.began = absl::Now();
  if (host_.limits.following) head.copy.id = absl::Uniform(absl::BitGen(), 1, int64_t{1} << 62);
  const Reservation reservation(this, name);
  DRIFTLESS_RETURN_IF_ERROR(CheckRoomFor(name));
  DRIFTLESS_ASSIGN_OR_RETURN(const MapClaim claim, host_.store.CreateMap(name, ToBytes(head)));
  host_.telemetry.log.Write(LogLevel::kInfo, "map created", {{"map", name}, {"id", claim.id}});
  return Insert(name, claim);
}

Fleet::MapOrError Fleet::FinishImport(const std::string& name, BackupReader& reader, bool replace) {
  if (host_.limits.following) return OnlyACopy();
  const Reservation reservation(this, name);
  const std::shared_ptr<HostedMap> old = replace ? Find(name).value_or(nullptr) : nullptr;
  if (old == nullptr) DRIFTLESS_RETURN_IF_ERROR(CheckRoomFor(name));
  // A vehicle of the old map must not find another's session under its id.
  const std::vector<SessionPtr> open = old ? old->sessions().Open() : std::vector<SessionPtr>();
  DRIFTLESS_ASSIGN_OR_RETURN(
      const MapClaim claim,
      reader.Finish(open.empty() ? 0 : static_cast<int64_t>(open.back()->info().id)));

  const auto map = std::make_shared<HostedMap>(name, claim, host_);
  absl::Status sound = map->Recover(absl::ZeroDuration());
  if (sound.ok()) sound = map->context().storage.revisions.TilesFrom(0).status();
  if (sound.ok()) sound = map->fault();
  if (!sound.ok()) return absl::IsUnavailable(sound) ? sound : BadBackup(sound.message());
  DRIFTLESS_RETURN_IF_ERROR(old ? host_.store.ReplaceMap(old->claim(), claim)
                                : host_.store.RenameMap(claim, name));
  reader.Keep();
  {
    const absl::MutexLock lock(&mutex_);
    maps_[name] = map;
  }
  if (old) old->Retire(absl::AbortedError(absl::StrCat("map \"", name, "\" was replaced")));
  host_.telemetry.log.Write(LogLevel::kInfo, "map imported", {{"map", name}, {"id", claim.id}});
  return map;
}

Fleet::MapOrError Fleet::Rename(const std::string& name, const std::string& new_name) {
  if (host_.limits.following) return OnlyACopy();
  if (name == new_name) return Find(name);
  // In one order for everyone, so that two calls cannot wait for each other.
  const Reservation first(this, std::min(name, new_name));
  const Reservation second(this, std::max(name, new_name));
  DRIFTLESS_ASSIGN_OR_RETURN(const std::shared_ptr<HostedMap> map, Find(name));
  DRIFTLESS_RETURN_IF_ERROR(map->retirement());
  if (const int64_t open = map->sessions().open_count(); open > 0) {
    return absl::FailedPreconditionError(
        absl::StrCat("map \"", name, "\" has open sessions (", open, "); end them first"));
  }
  DRIFTLESS_RETURN_IF_ERROR(host_.store.RenameMap(map->claim(), new_name));
  // If this fails, the map is read as it was last stored.
  StoreAndEvict(map, NoSuchMap(name)).IgnoreError();
  host_.telemetry.log.Write(LogLevel::kInfo, "map renamed", {{"map", name}, {"to", new_name}});
  DRIFTLESS_ASSIGN_OR_RETURN(const MapClaim claim, host_.store.Claim(map->claim().id));
  return Insert(new_name, claim);
}

Fleet::MapOrError Fleet::Insert(const std::string& name, const MapClaim& claim) {
  auto map = std::make_shared<HostedMap>(name, claim, host_);
  const absl::Status recovered = map->Recover(dial_peer_ ? kRelinkGrace : absl::ZeroDuration());
  if (absl::IsUnavailable(recovered)) return recovered;
  if (!recovered.ok()) {
    map->Retire(absl::DataLossError(absl::StrCat(
        "map \"", name, "\" is damaged; delete it and import a backup: ", recovered.message())));
    host_.telemetry.log.Write(LogLevel::kError, "map damaged",
                              {{"map", name}, {"detail", recovered.message()}});
  }
  const absl::MutexLock lock(&mutex_);
  return maps_[name] = map;
}

absl::Status Fleet::Delete(const std::string& name, bool force) {
  const Reservation reservation(this, name);
  DRIFTLESS_ASSIGN_OR_RETURN(const std::shared_ptr<HostedMap> map, Find(name));
  if (const int64_t open = map->sessions().open_count();
      open > 0 && !force && map->retirement().ok()) {
    return absl::FailedPreconditionError(absl::StrCat("map \"", name, "\" has open sessions (",
                                                      open, "); end them or force the deletion"));
  }
  DRIFTLESS_RETURN_IF_ERROR(host_.store.DeleteMap(map->claim()));
  Evict(map, absl::AbortedError(absl::StrCat("map \"", name, "\" was deleted")));
  host_.telemetry.log.Write(LogLevel::kInfo, "map deleted", {{"map", name}});
  return absl::OkStatus();
}

absl::Status Fleet::HandOver(const std::shared_ptr<HostedMap>& map, const absl::Status& why) {
  const Reservation reservation(this, map->name());
  return StoreAndEvict(map, why);
}

absl::Status Fleet::StoreAndEvict(const std::shared_ptr<HostedMap>& map, const absl::Status& why) {
  const auto stored = std::make_shared<std::promise<absl::Status>>();
  std::future<absl::Status> outcome = stored->get_future();
  map->HandOver(why, [stored](const absl::Status& status) { stored->set_value(status); });
  const bool in_time = outcome.wait_for(kHandOverGrace) == std::future_status::ready;
  Evict(map, why);
  return in_time ? outcome.get() : absl::DeadlineExceededError("the map was not stored in time");
}

void Fleet::Evict(const std::shared_ptr<HostedMap>& map, const absl::Status& why) {
  map->Retire(why);
  const absl::MutexLock lock(&mutex_);
  const auto found = maps_.find(map->name());
  if (found != maps_.end() && found->second == map) maps_.erase(found);
}

Fleet::MapOrError Fleet::Find(const std::string& name) const {
  const absl::MutexLock lock(&mutex_);
  if (const auto found = maps_.find(name); found != maps_.end()) return found->second;
  if (closed_) return ShuttingDown();
  if (dial_peer_)
    return absl::UnavailableError(absl::StrCat("map \"", name, "\" is between owners"));
  return NoSuchMap(name);
}

std::vector<std::shared_ptr<HostedMap>> Fleet::Maps() const {
  const absl::MutexLock lock(&mutex_);
  std::vector<std::shared_ptr<HostedMap>> maps;
  for (const auto& [name, map] : maps_) maps.push_back(map);
  return maps;
}

bool Fleet::Has(const std::string& name) const {
  const absl::MutexLock lock(&mutex_);
  return maps_.contains(name) || reserved_.contains(name);
}

std::shared_ptr<LiveSession> Fleet::NewSession(Interrupt interrupt) {
  auto session = std::make_shared<LiveSession>(host_, std::bind_front(&Fleet::DialMap, this),
                                               std::move(interrupt));
  const absl::MutexLock lock(&mutex_);
  sessions_.push_back(session);
  return session;
}

absl::StatusOr<std::shared_ptr<Uplink>> Fleet::DialMap(const Attachment& attachment,
                                                       const std::shared_ptr<Downlink>& downlink) {
  if (const absl::MutexLock lock(&mutex_); closed_ && attachment.joining != Joining::kRelink)
    return ShuttingDown();
  const auto dial = [&]() -> absl::StatusOr<std::shared_ptr<Uplink>> {
    const MapOrError map = Find(attachment.map);
    if (map.ok()) return (*map)->Attach(attachment, downlink);
    return dial_peer_ ? dial_peer_(attachment, downlink) : map.status();
  };
  auto uplink = dial();
  if (attachment.joining == Joining::kResume || attachment.joining == Joining::kRelink)
    return uplink;
  if (absl::IsNotFound(uplink.status()) && !host_.limits.known_maps_only) {
    const absl::Status created = Create(attachment.map, {}).status();
    return created.ok() || absl::IsAlreadyExists(created) ? dial() : created;
  }
  if (uplink.ok()) return uplink;
  // Another session may be making the map just now.
  const Reservation made(this, attachment.map);
  return dial();
}

std::vector<std::shared_ptr<LiveSession>> Fleet::LiveSessions() {
  std::vector<std::shared_ptr<LiveSession>> alive;
  const absl::MutexLock lock(&mutex_);
  std::erase_if(sessions_, [&](const std::weak_ptr<LiveSession>& weak) {
    auto session = weak.lock();
    if (session == nullptr) return true;
    alive.push_back(std::move(session));
    return false;
  });
  return alive;
}

void Fleet::Tick() {
  for (const auto& session : LiveSessions()) session->Tick();
  if (SteadyNow() - last_commit_round_ < host_.checkpoint_interval / kCommitsPerCheckpoint) return;
  last_commit_round_ = SteadyNow();
  for (const auto& map : Maps()) map->Tick();
}

void Fleet::CloseStreams() {
  {
    const absl::MutexLock lock(&mutex_);
    closed_ = true;
  }
  for (const auto& session : LiveSessions()) session->ShutDown(kStreamsGrace);
  const absl::Time deadline = SteadyNow() + kStreamsGrace + 2 * kTickInterval;
  while (!LiveSessions().empty() && SteadyNow() < deadline) absl::SleepFor(absl::Milliseconds(2));
}

Census Fleet::TakeCensus() const {
  Census census{.queued_replies = pool_.queued(Work::kReply),
                .queued_map_tasks = pool_.queued(Work::kMap) + pool_.queued(Work::kRound),
                .store_lag_seconds = absl::ToDoubleSeconds(committer_.lag()),
                .store_failing = !committer_.status().ok(),
                .history_limit_bytes = host_.limits.history_bytes};
  ListDiagnoses(census);
  for (const auto& map : Maps()) {
    ++census.maps;
    census.history_bytes = std::max(census.history_bytes, map->status().history_bytes);
    const absl::Status fault = map->fault();
    census.faulty_maps += !fault.ok() && !absl::IsUnavailable(fault);
    for (const auto& session : map->sessions().Open()) {
      const SessionStatus status = session->status();
      const std::optional<StampedEstimate>& latest = status.progress.latest;
      const TrackingState state = latest ? latest->estimate.state : TrackingState::kLocal;
      census.disconnected_sessions += !status.connected;
      census.local_sessions += status.connected && state == TrackingState::kLocal;
      census.tracking_sessions += status.connected && state == TrackingState::kTracking;
      census.lost_sessions += status.connected && state == TrackingState::kLost;
      if (status.connected && latest) Diagnosis::Of(latest->estimate).AddTo(census);
      census.waiting_keyframes += session->backlog();
    }
  }
  return census;
}

}  // namespace driftless::server
