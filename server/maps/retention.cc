#include "server/maps/retention.h"

#include <algorithm>

#include "absl/time/clock.h"

namespace driftless::server {
namespace {

// History is deleted a segment at a time, so a bound is met to within one part in this many.
constexpr int kSegmentsPerBound = 8;
// Each fold costs a revision, and ends the loops that a mapper could still have closed.
constexpr int64_t kLeastSegmentBytes = 1 << 20;
constexpr absl::Duration kFoldRetryPause = absl::Seconds(10);

}  // namespace

void Retention::FoldOrPublishIfDue() {
  const MapHead& head = map_.storage.head;
  if (segment_ < 0) segment_ = head.live.number;
  if (map_.rebuilding || SteadyNow() < next_try_ || !map_.CheckWritable().ok()) return;
  if (std::exchange(segment_, head.live.number) != head.live.number) {
    opening_bytes_ = published_bytes_ = 0;
    last_published_ = SteadyNow();
  }
  const absl::Duration interval = absl::Seconds(map_.host.limits.publish_seconds);
  absl::Status done;
  if (FoldIsDue()) {
    if (!head.frozen) map_.storage.live.Apply(Searched{.optimized = true});
    done = publisher_.Fold({RevisionCause::kHistory}).status();
    segment_ = head.live.number;
    opening_bytes_ = head.live.bytes;
  } else if (!head.frozen && !head.scope.is_limited() && interval > absl::ZeroDuration() &&
             SteadyNow() - last_published_ >= interval && head.live.bytes > published_bytes_) {
    done = publisher_.Publish(RevisionCause::kSchedule);
  } else {
    return;
  }
  published_bytes_ = head.live.bytes;
  last_published_ = SteadyNow();
  if (done.ok()) return;
  opening_bytes_ = 0;
  next_try_ = SteadyNow() + kFoldRetryPause;
  map_.host.telemetry.log.Write(LogLevel::kError, "not published",
                                {{"map", map_.name}, {"detail", done.message()}});
}

bool Retention::FoldIsDue() const {
  const Limits& limits = map_.host.limits;
  const Segment& live = map_.storage.head.live;
  // What a segment begins with is carried over from the last, and is no reason to end it.
  const int64_t bytes = live.bytes - opening_bytes_;
  // The first fold fixes the map's coordinates and shape, so it comes as late as it can.
  const int parts =
      map_.storage.is_pinned() || map_.storage.head.frozen ? 1 : kSegmentsPerBound - 1;
  const int64_t enough_bytes = std::max(limits.history_bytes * parts / kSegmentsPerBound,
                                        std::min(kLeastSegmentBytes, limits.history_bytes / 2));
  const absl::Duration enough_time =
      absl::Hours(24) * limits.history_days * parts / kSegmentsPerBound;
  return (limits.history_bytes > 0 && bytes >= enough_bytes) ||
         (limits.history_days > 0 && bytes > 0 && absl::Now() - live.began >= enough_time);
}

bool Retention::HasExpired(const Segment& oldest) const {
  const Limits& limits = map_.host.limits;
  return (limits.history_bytes > 0 && map_.storage.segments.bytes() > limits.history_bytes) ||
         (limits.history_days > 0 &&
          absl::Now() - oldest.ended > absl::Hours(24) * limits.history_days);
}

void Retention::Expire() {
  if (sweeping_ || map_.history_in_use.use_count() > 1 || !map_.status.retirement().ok()) return;
  MapStorage& storage = map_.storage;
  if (purged_ < swept_ && swept_ == storage.segments.oldest().number &&
      storage.revisions.EraseBefore(storage.segments.oldest().base).ok()) {
    map_.sessions.EraseEndedBefore(swept_, storage.writer);
    purged_ = swept_;
    commits_.Want();
  }
  // The fold that ended a segment has to be durable first.
  const int64_t durable = map_.status.Get().edition.segment;
  while (storage.segments.oldest().number < durable && HasExpired(storage.segments.oldest())) {
    storage.segments.ForgetOldest();
    map_.UpdateStatus();
  }
  if (swept_ < storage.segments.oldest().number) Sweep(storage.segments.oldest());
}

// The list of segments goes first. Whatever a crash leaves of the rest is then known to be of no
// use, and the map's next owner sweeps again.
void Retention::Sweep(const Segment& first_kept) {
  sweeping_ = true;
  map_.host.io_pool.Post(Work::kMap, [this, alive = map_.owner.lock(), first_kept] {
    absl::Status erased;
    for (const auto& [table, key] : {std::pair(Table::kSegment, first_kept.number),
                                     {Table::kJournal, first_kept.first_journal},
                                     {Table::kTrajectory, first_kept.first_piece},
                                     {Table::kGraph, first_kept.number}}) {
      if (erased.ok()) erased = map_.host.store.EraseBefore(map_.claim, table, key);
    }
    map_.Post([this, erased, number = first_kept.number] {
      sweeping_ = false;
      if (!erased.ok()) return;
      swept_ = number;
      Expire();
    });
  });
}

}  // namespace driftless::server
