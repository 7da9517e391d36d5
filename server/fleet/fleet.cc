#include "server/fleet/fleet.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

namespace driftless::server {
namespace {

absl::Status ShuttingDown() { return absl::UnavailableError("the server is shutting down"); }

}  // namespace

Fleet::Fleet(const Limits& limits, int threads, Telemetry* telemetry)
    : pool_(threads), host_{limits, pool_, *telemetry} {}

Fleet::~Fleet() { pool_.Drain(); }

Fleet::MapOrError Fleet::Create(const std::string& name, const MapOptions& options,
                                std::shared_ptr<const Projection> projection) {
  const absl::MutexLock lock(&mutex_);
  if (maps_.contains(name)) {
    return absl::AlreadyExistsError(absl::StrCat("map \"", name, "\" exists already"));
  }
  return Insert(name, options, std::move(projection));
}

Fleet::MapOrError Fleet::Find(const std::string& name) const {
  const absl::MutexLock lock(&mutex_);
  if (const auto found = maps_.find(name); found != maps_.end()) return found->second;
  return absl::NotFoundError(absl::StrCat("there is no map \"", name, "\""));
}

Fleet::MapOrError Fleet::FindOrCreate(const std::string& name) {
  const absl::MutexLock lock(&mutex_);
  if (const auto found = maps_.find(name); found != maps_.end()) return found->second;
  return Insert(name, {}, nullptr);
}

Fleet::MapOrError Fleet::Insert(const std::string& name, const MapOptions& options,
                                std::shared_ptr<const Projection> projection) {
  if (closed_) return ShuttingDown();
  if (std::ssize(maps_) >= host_.limits.maps) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the server is at its limit of ", host_.limits.maps, " maps"));
  }
  host_.telemetry.log.Write(LogLevel::kInfo, "map created", {{"map", name}});
  return maps_[name] = std::make_shared<HostedMap>(name, options, std::move(projection), host_);
}

std::vector<std::shared_ptr<HostedMap>> Fleet::MapsAfter(const std::string& name,
                                                         int at_most) const {
  const absl::MutexLock lock(&mutex_);
  std::vector<std::shared_ptr<HostedMap>> maps;
  for (auto it = maps_.upper_bound(name); it != maps_.end() && std::ssize(maps) < at_most; ++it) {
    maps.push_back(it->second);
  }
  return maps;
}

absl::Status Fleet::Delete(const std::string& name, bool force) {
  DRIFTLESS_ASSIGN_OR_RETURN(std::shared_ptr<HostedMap> map, Find(name));
  if (const int64_t open = map->status().open_sessions; open > 0 && !force) {
    return absl::FailedPreconditionError(absl::StrCat("map \"", name, "\" has open sessions (",
                                                      open, "); end them or force the deletion"));
  }
  {
    const absl::MutexLock lock(&mutex_);
    // Another call may have deleted it, and a third made a new one of that name.
    const auto found = maps_.find(name);
    if (found != maps_.end() && found->second == map) maps_.erase(found);
  }
  map->Retire(absl::AbortedError(absl::StrCat("map \"", name, "\" was deleted")));
  host_.telemetry.log.Write(LogLevel::kInfo, "map deleted", {{"map", name}});
  // Freeing a large map is map work.
  pool_.Post(Work::kMap, [last_reference = std::move(map)] {});
  return absl::OkStatus();
}

void Fleet::Close() {
  {
    const absl::MutexLock lock(&mutex_);
    closed_ = true;
  }
  for (const auto& map : MapsAfter("", host_.limits.maps)) map->Retire(ShuttingDown());
}

Census Fleet::TakeCensus() const {
  Census census{.queued_replies = pool_.queued(Work::kReply),
                .queued_map_tasks = pool_.queued(Work::kMap)};
  for (const auto& map : MapsAfter("", host_.limits.maps)) {
    ++census.maps;
    for (const auto& session : map->OpenSessions()) {
      const std::optional<StampedEstimate> latest = session->status().latest;
      const TrackingState state = latest ? latest->estimate.state : TrackingState::kLocal;
      census.local_sessions += state == TrackingState::kLocal;
      census.tracking_sessions += state == TrackingState::kTracking;
      census.lost_sessions += state == TrackingState::kLost;
      census.waiting_keyframes += session->backlog();
    }
  }
  return census;
}

}  // namespace driftless::server
