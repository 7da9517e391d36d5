#include "server/rpc/pose_watch.h"

#include <utility>

#include "core/geometry/status.h"
#include "server/rpc/fields.h"
#include "server/rpc/to_proto.h"

namespace driftless::server {
namespace {

// In seconds. The longest also bounds how late a watcher learns that its map or server is gone.
constexpr double kMinInterval = 0.01;
constexpr double kDefaultInterval = 0.1;
constexpr double kMaxInterval = 1;

}  // namespace

absl::StatusOr<PoseWatch> PoseWatch::Begin(std::shared_ptr<HostedMap> map,
                                           const v1::WatchPosesRequest& request) {
  const double seconds = request.has_interval()
                             ? request.interval().seconds() + request.interval().nanos() / 1e9
                             : kDefaultInterval;
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("interval", seconds, kMinInterval, kMaxInterval));
  return PoseWatch(std::move(map), absl::Seconds(seconds));
}

PoseWatch::PoseWatch(std::shared_ptr<HostedMap> map, absl::Duration interval)
    : map_(std::move(map)), interval_(interval) {
  for (auto& session : map_->sessions().After(0)) {
    newest_id_ = static_cast<int64_t>(session->info().id);
    if (session->status().open) followed_.push_back({std::move(session)});
  }
}

absl::Status PoseWatch::Look(v1::WatchPosesResponse* response) {
  DRIFTLESS_RETURN_IF_ERROR(map_->retirement());
  for (auto& session : map_->sessions().After(newest_id_)) {
    newest_id_ = static_cast<int64_t>(session->info().id);
    followed_.push_back({std::move(session)});
  }
  const std::shared_ptr<const Projection> projection = map_->status().projection;
  for (Followed& followed : followed_) {
    const SessionStatus status = followed.session->status();
    if (status.open && status.progress.accepted == followed.accepted &&
        status.connected == followed.connected)
      continue;
    v1::Session& sent = *response->add_sessions();
    ToProto(*followed.session, projection.get(), &sent);
    followed.accepted = sent.accepted_count();
    followed.connected = sent.connected();
    if (!sent.open()) followed.session = nullptr;
  }
  std::erase_if(followed_, [](const Followed& followed) { return followed.session == nullptr; });
  return absl::OkStatus();
}

}  // namespace driftless::server
