#include "server/runtime/worker_pool.h"

#include <algorithm>
#include <utility>

#include "server/ops/scheduling.h"

namespace driftless::server {
namespace {

thread_local const WorkerPool* pool_of_this_thread = nullptr;

}  // namespace

WorkerPool::WorkerPool(int threads, bool with_round_threads)
    : max_map_tasks_(std::max(threads, kMinThreads) - 1), rounds_are_apart_(with_round_threads) {
  for (int i = 0; i <= max_map_tasks_; ++i) threads_.emplace_back([this] { Serve(); });
  for (int i = 0; with_round_threads && i < max_map_tasks_; ++i)
    round_threads_.emplace_back([this] { ServeRounds(); });
}

WorkerPool::~WorkerPool() { Drain(); }

void WorkerPool::Post(Work kind, Task task, Handoff handoff) {
  {
    const std::lock_guard lock(mutex_);
    if (kind == Work::kRound && !rounds_are_apart_) kind = Work::kMap;
    queues_[static_cast<int>(kind)].push_back(std::move(task));
  }
  if (kind == Work::kRound) return wake_for_round_.notify_one();
  if (handoff == Handoff::kWakeWorker || pool_of_this_thread != this) wake_.notify_one();
}

void WorkerPool::Drain() {
  {
    const std::lock_guard lock(mutex_);
    rounds_are_apart_ = false;
  }
  wake_for_round_.notify_all();
  for (std::thread& thread : std::exchange(round_threads_, {})) thread.join();
  {
    const std::lock_guard lock(mutex_);
    draining_ = true;
  }
  wake_.notify_all();
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
}

int WorkerPool::queued(Work kind) const {
  const std::lock_guard lock(mutex_);
  return queues_[static_cast<int>(kind)].size();
}

std::optional<Work> WorkerPool::NextKind() const {
  const auto& [replies, map_tasks, rounds] = queues_;
  const int map_threads = replies.empty() ? max_map_tasks_ : 1;
  if (!map_tasks.empty() && running_map_tasks_ < map_threads) return Work::kMap;
  if (!replies.empty()) return Work::kReply;
  return std::nullopt;
}

void WorkerPool::ServeRounds() {
  GiveWayToAll();
  std::deque<Task>& rounds = queues_[static_cast<int>(Work::kRound)];
  std::unique_lock lock(mutex_);
  while (true) {
    wake_for_round_.wait(lock, [&] { return !rounds_are_apart_ || !rounds.empty(); });
    if (rounds.empty()) return;
    Task task = std::move(rounds.front());
    rounds.pop_front();
    lock.unlock();
    std::exchange(task, nullptr)();
    lock.lock();
  }
}

void WorkerPool::Serve() {
  pool_of_this_thread = this;
  std::unique_lock lock(mutex_);
  while (true) {
    wake_.wait(lock, [this] { return draining_ || NextKind(); });
    const std::optional<Work> kind = NextKind();
    // Whatever a running task still posts, its own thread will find.
    if (!kind) return;
    std::deque<Task>& queue = queues_[static_cast<int>(*kind)];
    Task task = std::move(queue.front());
    queue.pop_front();
    const int map_tasks = *kind == Work::kMap ? 1 : 0;
    running_map_tasks_ += map_tasks;
    const bool more = NextKind().has_value();
    lock.unlock();
    if (more) wake_.notify_one();
    std::exchange(task, nullptr)();
    lock.lock();
    running_map_tasks_ -= map_tasks;
  }
}

}  // namespace driftless::server
