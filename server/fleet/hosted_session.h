// A session inside a server: the estimator, and the mailboxes between it and its map.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "core/session/session.h"

namespace driftless::server {

struct StampedEstimate {
  int64_t sequence = 0;
  absl::Time time;
  Estimate estimate;
};

struct SessionStatus {
  bool open = true;
  bool dropped = false;
  int64_t accepted = 0;
  int64_t refused = 0;
  std::optional<StampedEstimate> latest;
  std::string warning;
};

// Asks a session's stream to end with a status. It must return at once.
using Interrupt = std::function<void(const absl::Status&)>;

// Thread-safe. A live session and its map meet only at the mailboxes, so neither waits for the
// other's computing.
class HostedSession {
 public:
  HostedSession(const SessionInfo& info, StartingFrame frame, bool lockstep, Interrupt interrupt);

  const SessionInfo& info() const { return info_; }
  bool lockstep() const { return lockstep_; }
  SessionStatus status() const;
  // Keyframes that the map has not taken.
  int backlog() const;

  // For the vehicle's stream. Nothing is processed after Close.
  absl::StatusOr<Estimate> Process(const Measurement& measurement);
  void CountRefusal();
  void Warn(std::string warning);
  void Close();

  // For the map.
  struct Outbox {
    std::vector<Keyframe> keyframes;
    // The session is closed, and no more will come.
    bool last = false;
  };
  Outbox TakeOutbox();
  // It takes effect before the session's next step, unless a newer one comes first.
  void Deliver(Correction correction);
  // Puts all inputs so far into the outbox. It waits for the measurement in progress.
  void Flush();
  void MarkDropped();

  // For anyone. The session closes soon after.
  void End(const absl::Status& why) const { interrupt_(why); }

 private:
  void ApplyCorrection() ABSL_EXCLUSIVE_LOCKS_REQUIRED(estimator_mutex_);
  void FillOutbox() ABSL_EXCLUSIVE_LOCKS_REQUIRED(estimator_mutex_, mutex_);

  const SessionInfo info_;
  const bool lockstep_;
  const Interrupt interrupt_;

  absl::Mutex estimator_mutex_ ABSL_ACQUIRED_BEFORE(mutex_);
  // Null once closed.
  std::unique_ptr<Session> estimator_ ABSL_GUARDED_BY(estimator_mutex_);

  mutable absl::Mutex mutex_;
  SessionStatus status_ ABSL_GUARDED_BY(mutex_);
  std::vector<Keyframe> outbox_ ABSL_GUARDED_BY(mutex_);
  std::optional<Correction> inbox_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace driftless::server
