// Stores a map's changes, one commit at a time, and tells those who wait for them.
#pragma once

#include <deque>
#include <vector>

#include "server/maps/map_context.h"

namespace driftless::server {

// For the map's strand. A map's head, journal, revisions and sessions always change together.
class CommitQueue {
 public:
  struct Listener {
    // A commit has made a newer edition durable, and the sessions have been told.
    std::function<void(const Edition& before, const Edition& after)> published;
    // The map's claim has lapsed.
    MapContext::Done refused;
  };

  CommitQueue(MapContext* map, Listener listener) : map_(*map), listener_(std::move(listener)) {}

  // The head as the store has it.
  void Start(std::string stored_head) { stored_head_ = std::move(stored_head); }

  void Want() { wanted_ = true; }
  void CommitIfWanted();
  // Calls `done` once all changes so far are stored, or the store is seen to fail.
  void WhenDurable(MapContext::Done done);

  void FailWaiters(const absl::Status& why) { Release(INT64_MAX, why); }
  // Tells those who wait, and the ended sessions among them.
  void NoteStoreFailing(const absl::Status& store);
  // The next commit is the last, and goes ahead although the map is retired.
  void Leave() { leaving_ = true; }
  bool leaving() const { return leaving_; }

 private:
  void Committed(const absl::Status& status, const Edition& edition);
  void Release(int64_t through_commit, const absl::Status& status);

  MapContext& map_;
  const Listener listener_;
  std::string stored_head_;
  int64_t commits_ = 0;
  bool committing_ = false;
  std::vector<std::pair<SessionPtr, Acknowledgement>> committing_sessions_;
  bool wanted_ = false;
  bool leaving_ = false;
  // Each with the number of the commit that it waits for.
  std::deque<std::pair<int64_t, MapContext::Done>> waiters_;
};

}  // namespace driftless::server
