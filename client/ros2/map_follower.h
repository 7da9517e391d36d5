// Keeps the latched map topic in step with the server's map, on a thread of its own.
#pragma once

#include <atomic>
#include <optional>
#include <thread>

#include "absl/synchronization/mutex.h"
#include "absl/synchronization/notification.h"
#include "client/cpp/client.h"
#include "client/ros2/clock.h"
#include "client/ros2/health.h"
#include "client/ros2/outputs.h"
#include "client/ros2/settings.h"

namespace driftless::ros2 {

class MapFollower {
 public:
  // All three must outlive it.
  MapFollower(const Settings& settings, const Outputs& outputs, const RosClock& clock);
  // Waits for a call that is in progress.
  ~MapFollower();

  Health Check() const;
  // The map of this level is published from the next look on.
  void set_level(int level) { level_ = level; }

 private:
  void Run();
  absl::Status Update();

  const Settings& settings_;
  const Outputs& outputs_;
  const RosClock& clock_;
  std::optional<client::Client> client_;
  std::optional<v1::Map> published_;
  std::optional<int> published_level_;
  std::atomic<int> level_ = 0;

  mutable absl::Mutex mutex_;
  absl::Status outcome_ ABSL_GUARDED_BY(mutex_) = absl::UnavailableError("not fetched yet");
  absl::Notification stopped_;
  std::thread thread_;
};

}  // namespace driftless::ros2
