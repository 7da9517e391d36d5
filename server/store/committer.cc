#include "server/store/committer.h"

#include <map>
#include <utility>

#include "server/ops/scheduling.h"

namespace driftless::server {
namespace {

// A group takes no more changes once it has this many bytes.
constexpr size_t kGroupBytes = 16 << 20;
constexpr absl::Duration kRetryPause = absl::Milliseconds(200);
// A fleet's checkpoints take long enough to write that replies would notice.
constexpr int kCommitNiceness = 10;

size_t BytesOf(const Change& change) {
  size_t bytes = 0;
  for (const Record& record : change.records) bytes += record.bytes ? record.bytes->size() : 0;
  return bytes;
}

}  // namespace

Committer::Committer(Store* store, Telemetry* telemetry)
    : store_(*store), telemetry_(*telemetry), thread_([this] { Serve(); }) {}

Committer::~Committer() { Stop(); }

void Committer::Submit(Change change, Done done) {
  absl::ReleasableMutexLock lock(&mutex_);
  if (!stopped_)
    return queue_.push_back({std::move(change), std::move(done), std::chrono::steady_clock::now()});
  lock.Release();
  done(absl::UnavailableError("the server is shutting down"));
}

absl::Status Committer::status() const {
  const absl::MutexLock lock(&mutex_);
  return status_;
}

absl::Duration Committer::lag() const {
  const absl::MutexLock lock(&mutex_);
  if (queue_.empty()) return absl::ZeroDuration();
  return absl::FromChrono(std::chrono::steady_clock::now() - queue_.front().submitted);
}

void Committer::Stop() {
  {
    const absl::MutexLock lock(&mutex_);
    stopping_ = true;
  }
  if (thread_.joinable()) thread_.join();
}

void Committer::Serve() {
  GiveWay(kCommitNiceness);
  const auto has_work = [this] { return stopping_ || !queue_.empty(); };
  mutex_.LockWhen(absl::Condition(&has_work));
  while (!queue_.empty()) {
    // Only this thread removes entries, and adding to a deque moves none.
    std::vector<Entry*> group;
    for (size_t bytes = 0; group.size() < queue_.size() && bytes < kGroupBytes;) {
      bytes += BytesOf(group.emplace_back(&queue_[group.size()])->change);
    }
    const bool last_try = stopping_;
    mutex_.Unlock();
    const size_t disposed = WriteGroup(group);
    for (size_t i = 0; i < disposed; ++i) *group[i] = {.submitted = group[i]->submitted};
    mutex_.Lock();
    queue_.erase(queue_.begin(), queue_.begin() + disposed);
    if (disposed < group.size() && last_try) break;
    if (disposed < group.size()) mutex_.AwaitWithTimeout(absl::Condition(&stopping_), kRetryPause);
    mutex_.Await(absl::Condition(&has_work));
  }
  stopped_ = true;
  const std::deque<Entry> unwritten = std::exchange(queue_, {});
  const absl::Status why = status_;
  mutex_.Unlock();
  for (const Entry& entry : unwritten) entry.done(why);
}

size_t Committer::WriteGroup(std::span<Entry* const> group) {
  // Of two versions of a record, the later is written.
  std::map<std::pair<int64_t, int64_t>, std::map<std::pair<Table, int64_t>, Bytes>> merged;
  size_t bytes = 0;
  for (const Entry* entry : group) {
    auto& records = merged[{entry->change.map.id, entry->change.map.fence}];
    for (const Record& record : entry->change.records)
      records[{record.table, record.key}] = record.bytes;
    bytes += BytesOf(entry->change);
  }
  std::vector<Change> changes;
  for (const auto& [claim, records] : merged) {
    Change& change = changes.emplace_back(Change{{claim.first, claim.second}});
    for (const auto& [place, value] : records)
      change.records.push_back({place.first, place.second, value});
  }

  const auto began = Metrics::Clock::now();
  const absl::Status written = store_.Write(changes);
  if (absl::IsAborted(written) && changes.size() > 1) {
    // One map's lapsed claim is no reason to hold the others back.
    size_t disposed = 0;
    while (disposed < group.size() && WriteGroup(group.subspan(disposed, 1)) == 1) ++disposed;
    return disposed;
  }
  Note(absl::IsAborted(written) ? absl::OkStatus() : written);
  if (!written.ok() && !absl::IsAborted(written)) return 0;
  if (written.ok()) telemetry_.metrics.TimeCommit(began, bytes);
  for (const Entry* entry : group) entry->done(written);
  return group.size();
}

void Committer::Note(const absl::Status& status) {
  const absl::MutexLock lock(&mutex_);
  if (std::exchange(status_, status).ok() == status.ok()) return;
  if (status.ok()) return telemetry_.log.Write(LogLevel::kInfo, "store recovered");
  telemetry_.log.Write(LogLevel::kError, "store failing", {{"detail", status.message()}});
}

}  // namespace driftless::server
