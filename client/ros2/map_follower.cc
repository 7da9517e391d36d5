#include "client/ros2/map_follower.h"

#include <algorithm>
#include <string>
#include <utility>

#include "core/geometry/status.h"

namespace driftless::ros2 {
namespace {

// A grid of at most 16 MB. The cells of a larger site grow to fit.
constexpr int kMaxGridSide = 4'096;
// Between tries while there is no map to publish, since Nav2 cannot start without one.
constexpr absl::Duration kFirstMapInterval = absl::Seconds(1);

bool MapHasChanged(const v1::Map& published, const v1::Map& now) {
  if (now.revision() != published.revision()) return true;
  return !now.frozen() &&
         now.statistics().SerializeAsString() != published.statistics().SerializeAsString();
}

}  // namespace

MapFollower::MapFollower(const Settings& settings, const Outputs& outputs, const RosClock& clock)
    : settings_(settings), outputs_(outputs), clock_(clock), thread_([this] { Run(); }) {}

MapFollower::~MapFollower() {
  stopped_.Notify();
  thread_.join();
}

Health MapFollower::Check() const {
  const absl::MutexLock lock(&mutex_);
  if (outcome_.ok()) return {"map", Health::Level::kOk, "published"};
  return {"map", Health::Level::kWarning, std::string{outcome_.message()}};
}

void MapFollower::Run() {
  const absl::Duration interval = settings_.map_update_interval;
  do {
    const absl::Status outcome = Update();
    // A new client tries every address again.
    if (absl::IsUnavailable(outcome)) client_.reset();
    const absl::MutexLock lock(&mutex_);
    outcome_ = outcome;
  } while (!stopped_.WaitForNotificationWithTimeout(
      published_ ? interval : std::min(interval, kFirstMapInterval)));
}

absl::Status MapFollower::Update() {
  if (!client_) {
    client::ClientOptions options = settings_.connection;
    options.retry_for = absl::ZeroDuration();
    DRIFTLESS_ASSIGN_OR_RETURN(client_, client::Client::Connect(settings_.server, options));
  }
  const std::string& name = settings_.open.map();
  DRIFTLESS_ASSIGN_OR_RETURN(v1::Map map, client_->GetMap(name));
  const std::optional<int> level = std::ranges::count(map.levels(), level_.load()) > 0
                                       ? std::optional(level_.load())
                                       : std::nullopt;
  if (published_ && level.value_or(0) == published_level_ && !MapHasChanged(*published_, map))
    return absl::OkStatus();
  DRIFTLESS_ASSIGN_OR_RETURN(v1::OccupancyGrid grid,
                             client_->ReadOccupancy(name, kMaxGridSide, /*cell_size=*/0, level));
  if (grid.cells().empty()) return absl::NotFoundError("the map has no scans yet");
  if (!outputs_.PublishMap(clock_.Now(), std::move(grid)))
    return absl::ResourceExhaustedError("a subscriber has not taken the last map yet");
  published_ = std::move(map);
  published_level_ = level.value_or(0);
  return absl::OkStatus();
}

}  // namespace driftless::ros2
