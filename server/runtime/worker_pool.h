// The threads that do all of a server's computing.
#pragma once

#include <array>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

namespace driftless::server {

using Task = std::function<void()>;

// Replies go first, and map work never holds the last thread, so a long solve delays no vehicle.
// Map work always gets one thread, so a flood of replies cannot stop the maps either.
// A large or crowded map's rounds of searching and solving have threads of their own, which
// give way to all others.
enum class Work { kReply, kMap, kRound };

enum class Handoff {
  kWakeWorker,
  // The calling task is about to return, so its own thread can do the work and none need be woken.
  kAfterThisTask,
};

// Thread-safe. The queues are bounded by their users: each session and each map has at most one
// task here at a time, and other calls hold a Quota.
class WorkerPool {
 public:
  static constexpr int kMinThreads = 2;

  // Without threads for rounds, they count as map work.
  WorkerPool(int threads, bool with_round_threads);
  ~WorkerPool();

  void Post(Work kind, Task task, Handoff handoff = Handoff::kWakeWorker);

  // Runs what is queued, and whatever that posts, and then ends the threads.
  void Drain();

  int queued(Work kind) const;

 private:
  void Serve();
  void ServeRounds();
  std::optional<Work> NextKind() const;

  const int max_map_tasks_;
  mutable std::mutex mutex_;
  std::condition_variable wake_;
  std::condition_variable wake_for_round_;
  // By kind.
  std::array<std::deque<Task>, 3> queues_;
  int running_map_tasks_ = 0;
  bool draining_ = false;
  std::vector<std::thread> threads_;
  std::vector<std::thread> round_threads_;
  bool rounds_are_apart_;
};

}  // namespace driftless::server
