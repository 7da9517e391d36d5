// Takes what a map's sessions have sent: keyframes go to the mapper, trajectories to the store, and
// sightings between localizing vehicles back to the sessions.
#pragma once

#include <set>

#include "absl/functional/function_ref.h"
#include "core/localization/sighting_router.h"
#include "server/maps/commit_queue.h"

namespace driftless::server {

// For the map's strand.
class Intake {
 public:
  Intake(MapContext* map, CommitQueue* commits) : map_(*map), commits_(*commits) {}

  // Empties the mailboxes of the open sessions that are `wanted`. Returns whether the mapper has
  // been given anything.
  bool Feed(absl::FunctionRef<bool(const HostedSession&)> wanted);
  bool Feed(const HostedSession& only) {
    return Feed([&](const HostedSession& session) { return &session == &only; });
  }
  bool FeedAll() {
    return Feed([](const HostedSession& /*session*/) { return true; });
  }
  // Announces the session to the mapper first, if need be.
  void Add(HostedSession& session, std::shared_ptr<const Keyframe> keyframe);
  // Whether the mapper has been given anything since the last call.
  bool TakeNews() { return std::exchange(has_news_, false); }

  void RouteSightings();

 private:
  void TakeResults(const SessionPtr& session, const SessionUpdate& update);
  // Returns whether the mapper knew it.
  bool End(const SessionPtr& session);
  void CheckRoadsCover(HostedSession& session, const Eigen::Vector2d& position);

  MapContext& map_;
  CommitQueue& commits_;
  SightingRouter router_;
  std::set<SessionId> roads_checked_;
  bool has_news_ = false;
};

}  // namespace driftless::server
