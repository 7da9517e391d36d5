// Group commit: the one thread that writes to the store, so that no reply and no solve waits for
// it.
#pragma once

#include <chrono>
#include <deque>
#include <functional>
#include <thread>

#include "absl/synchronization/mutex.h"
#include "server/ops/telemetry.h"
#include "server/store/store.h"

namespace driftless::server {

// Thread-safe. Its queue is bounded by its users: each map holds its next commit back while the
// store is behind.
class Committer {
 public:
  // Called on the committer's thread, and must return at once. The error is Aborted if the claim
  // has lapsed, or else the one that the store was failing with when the committer was stopped.
  using Done = std::function<void(const absl::Status&)>;

  Committer(Store* store, Telemetry* telemetry);
  ~Committer();

  // Changes are written in order, and are tried again for as long as the store fails.
  void Submit(Change change, Done done);

  // Of the latest write.
  absl::Status status() const;
  // For how long the oldest change has been waiting.
  absl::Duration lag() const;

  // Writes what is waiting, unless the store is failing. Later changes fail at once.
  void Stop();

 private:
  struct Entry {
    Change change;
    Done done;
    std::chrono::steady_clock::time_point submitted;
  };

  void Serve();
  // Returns how many of the entries at the front of the queue it has disposed of.
  size_t WriteGroup(std::span<Entry* const> group);
  void Note(const absl::Status& status);

  Store& store_;
  Telemetry& telemetry_;
  mutable absl::Mutex mutex_;
  std::deque<Entry> queue_ ABSL_GUARDED_BY(mutex_);
  absl::Status status_ ABSL_GUARDED_BY(mutex_);
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  bool stopped_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

}  // namespace driftless::server
