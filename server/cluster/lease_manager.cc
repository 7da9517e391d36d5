#include "server/cluster/lease_manager.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "core/geometry/status.h"

namespace driftless::server {
namespace {

constexpr absl::Duration kStepInterval = absl::Milliseconds(200);
constexpr int kRenewalsPerLease = 5;
// A map that the replica with the fewest has not taken by then is anyone's.
constexpr absl::Duration kFirstRefusal = absl::Seconds(1);

absl::Status Moving() { return absl::UnavailableError("the map is moving to another replica"); }

}  // namespace

LeaseManager::LeaseManager(SharedStore* store, Fleet* fleet, Peers* peers, absl::Duration lease)
    : store_(*store), fleet_(*fleet), peers_(*peers), lease_(lease) {}

LeaseManager::~LeaseManager() {
  const bool joined = ticker_.has_value();
  ticker_.reset();
  movers_.Drain();
  if (joined) store_.Renew(self_, absl::ZeroDuration()).IgnoreError();
}

absl::Status LeaseManager::Join(Replica self) {
  {
    const absl::MutexLock lock(&stepping_);
    self_ = std::move(self);
  }
  DRIFTLESS_RETURN_IF_ERROR(Step());
  ticker_.emplace(kStepInterval, [this] { Step().IgnoreError(); });
  return absl::OkStatus();
}

absl::Status LeaseManager::Step() {
  const absl::MutexLock lock(&stepping_);
  const absl::Time now = SteadyNow();
  const absl::StatusOr<Directory> directory = [&]() -> absl::StatusOr<Directory> {
    if (now - renewed_ > lease_ / kRenewalsPerLease || self_.draining != draining_) {
      self_.draining = draining_;
      DRIFTLESS_RETURN_IF_ERROR(store_.Renew(self_, lease_));
      renewed_ = now;
    }
    return store_.ReadDirectory();
  }();
  SetHealth(directory.status());
  if (!directory.ok()) {
    last_failure_ = SteadyNow();
    // Only a write shows that the database is back.
    renewed_ = absl::InfinitePast();
    return directory.status();
  }
  // When the database has been away every lease has run out, and nobody is to blame for that.
  const bool trusted = now - last_failure_ > lease_;
  peers_.Update(*directory, trusted, now);
  has_successor_ = std::ranges::any_of(directory->replicas, [&](const Replica& other) {
    return other.id != self_.id && !other.draining;
  });
  DropLapsed(*directory);
  if (trusted && !self_.draining) Balance(*directory);
  return absl::OkStatus();
}

absl::Status LeaseManager::health() const {
  const absl::MutexLock lock(&mutex_);
  return health_;
}

void LeaseManager::SetHealth(const absl::Status& status) {
  const absl::MutexLock lock(&mutex_);
  if (std::exchange(health_, status).ok() == status.ok()) return;
  const Logger& log = fleet_.host().telemetry.log;
  if (status.ok()) return log.Write(LogLevel::kInfo, "lease renewed again");
  log.Write(LogLevel::kError, "lease cannot be renewed", {{"detail", status.message()}});
}

void LeaseManager::DropLapsed(const Directory& directory) {
  std::map<int64_t, int64_t> fences;
  for (const Ownership& ownership : directory.maps) fences[ownership.map.id] = ownership.fence;
  for (const std::shared_ptr<HostedMap>& map : fleet_.Maps()) {
    const auto stored = fences.find(map->claim().id);
    // A map that is missing has been deleted by its next owner, or is newer than the directory.
    const bool lapsed = stored == fences.end()
                            ? absl::IsNotFound(store_.OwnerOf(map->name()).status())
                            : stored->second > map->claim().fence;
    if (!lapsed) continue;
    fleet_.host().telemetry.log.Write(LogLevel::kWarning, "map lost to another replica",
                                      {{"map", map->name()}});
    fleet_.Evict(map, Moving());
  }
}

void LeaseManager::Balance(const Directory& directory) {
  std::map<std::string, int> counts;
  for (const Replica& replica : directory.replicas) {
    if (!replica.draining) counts[replica.id] = 0;
  }
  std::vector<StoredMap> wanted;
  for (const auto& [map, fence, owner] : directory.maps) {
    if (counts.contains(owner) && !IsUnfinishedImport(map.name)) ++counts[owner];
    // This replica's own may be missing here too, if reading or releasing it failed.
    if (owner == self_.id && !IsUnfinishedImport(map.name) && !fleet_.Has(map.name)) {
      Move(map.name, [this, map = map] { fleet_.Load(map).IgnoreError(); });
    } else if (owner.empty()) {
      wanted.push_back(map);
    }
  }
  const bool ownerless = !wanted.empty();
  if (!ownerless) ownerless_since_.reset();
  if (ownerless && !ownerless_since_) ownerless_since_ = SteadyNow();

  int own = counts[self_.id];
  int most = 0;
  int fewest = std::numeric_limits<int>::max();
  for (const auto& [id, count] : counts) {
    most = std::max(most, count);
    if (id != self_.id) fewest = std::min(fewest, count);
  }
  const int share = directory.maps.size() / counts.size();
  for (const StoredMap& map : wanted) {
    if (own > fewest && own >= share && SteadyNow() - *ownerless_since_ < kFirstRefusal) break;
    ++own;
    Move(map.name, [this, map] { fleet_.Load(map).IgnoreError(); });
  }
  if (ownerless || own < most || own - 1 <= fewest) return;
  if (const absl::MutexLock lock(&mutex_); !moving_.empty()) return;
  // The quietest is the cheapest to move.
  const std::vector<std::shared_ptr<HostedMap>> maps = fleet_.Maps();
  const auto quietest = std::ranges::min_element(
      maps, {}, [](const auto& map) { return map->sessions().open_count(); });
  if (quietest != maps.end()) Move((*quietest)->name(), [this, map = *quietest] { HandOver(map); });
}

void LeaseManager::Move(const std::string& map, Task move) {
  const absl::MutexLock lock(&mutex_);
  if (!moving_.insert(map).second) return;
  movers_.Post(Work::kReply, [this, map, move = std::move(move)] {
    if (!draining_) move();
    const absl::MutexLock lock(&mutex_);
    moving_.erase(map);
  });
}

void LeaseManager::HandOver(const std::shared_ptr<HostedMap>& map) {
  absl::Status status = fleet_.HandOver(map, Moving());
  status.Update(store_.Release(map->claim()));
  fleet_.host().telemetry.log.Write(status.ok() ? LogLevel::kInfo : LogLevel::kWarning,
                                    "map handed over",
                                    {{"map", map->name()}, {"detail", status.message()}});
}

bool LeaseManager::Drain() {
  draining_ = true;
  if (!ticker_) return false;
  const bool reachable = Step().ok();
  const auto idle = [this] { return moving_.empty(); };
  const absl::MutexLock lock(&mutex_, absl::Condition(&idle));
  return reachable && has_successor_;
}

void LeaseManager::HandOverAll() {
  for (const std::shared_ptr<HostedMap>& map : fleet_.Maps()) HandOver(map);
}

}  // namespace driftless::server
