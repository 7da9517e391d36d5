// Takes a session's evidence back, by mapping the history since its first again without it. That
// happens in the background, while the map goes on with its vehicles.
#pragma once

#include <memory>

#include "server/history/rebuild.h"
#include "server/maps/publisher.h"

namespace driftless::server {

// For the map's strand.
class SessionDropper {
 public:
  SessionDropper(MapContext* map, Publisher* publisher, Rounds* rounds, CommitQueue* commits)
      : map_(*map), publisher_(*publisher), rounds_(*rounds), commits_(*commits) {}

  // Calls `done` once it is durable. If that is with an error, the map is as it was.
  void Drop(const SessionPtr& session, MapContext::Done done);

 private:
  struct Job {
    SessionPtr session;
    MapContext::Done done;
    std::shared_ptr<int> history_in_use;
    std::optional<Rebuild> rebuild;
    int passes = 0;
  };

  absl::Status Begin(Job& job);
  // Plays the journal as far as it has got, and comes back to the strand.
  void CatchUp(const std::shared_ptr<Job>& job);
  absl::Status PlayUntil(int64_t end, Rebuild& rebuild);
  absl::Status Install(Job& job);

  MapContext& map_;
  Publisher& publisher_;
  Rounds& rounds_;
  CommitQueue& commits_;
};

}  // namespace driftless::server
