#pragma once

#include "absl/synchronization/mutex.h"

namespace driftless::server {

// Debian builds Abseil with its deadlock detector on, which makes every lock, gRPC's too, walk a
// global graph.
inline void SkipDeadlockDetection() {
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
}

}  // namespace driftless::server
