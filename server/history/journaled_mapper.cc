#include "server/history/journaled_mapper.h"

#include <algorithm>
#include <chrono>

#include "core/geometry/status.h"

namespace driftless::server {
namespace {

// A snapshot is due once the journal since the last has this many bytes or took this long to play.
// Both grow with the snapshot's own cost, which so stays a small share of the whole.
constexpr size_t kLeastBytesPerSnapshot = 16 << 20;
constexpr absl::Duration kLeastWorkPerSnapshot = absl::Seconds(2);
constexpr int kWorkOverSnapshotWork = 30;

absl::Duration TimeOf(absl::FunctionRef<void()> work) {
  const auto began = std::chrono::steady_clock::now();
  work();
  return absl::FromChrono(std::chrono::steady_clock::now() - began);
}

}  // namespace

std::unique_ptr<Mapper> JournaledMapper::NewMapper(const std::set<SessionId>& muted) const {
  auto mapper = std::make_unique<Mapper>(head_.options, base_, base_ && head_.frozen);
  for (const SessionId id : muted) mapper->Mute(id);
  return mapper;
}

absl::StatusOr<bool> JournaledMapper::Restore(std::shared_ptr<const Revision> base,
                                              const std::set<SessionId>& muted) {
  base_ = std::move(base);
  mapper_ = NewMapper({});
  DRIFTLESS_ASSIGN_OR_RETURN(const std::optional<int64_t> saved, snapshots_.Restore(*mapper_));
  if (!saved) mapper_ = NewMapper({});
  for (const SessionId id : muted) mapper_->Mute(id);
  DRIFTLESS_RETURN_IF_ERROR(PlayFrom(saved.value_or(head_.live.first_journal), *mapper_));
  if (head_.format == 1) head_.live.bytes = unsaved_bytes_;
  if (!saved) snapshots_.Discard();
  return !saved && unsaved_bytes_ > 0;
}

absl::StatusOr<bool> JournaledMapper::Repair(const std::set<SessionId>& muted) {
  if (!snapshots_.TakeDamage()) return false;
  std::unique_ptr<Mapper> mapper = NewMapper(muted);
  DRIFTLESS_RETURN_IF_ERROR(PlayFrom(head_.live.first_journal, *mapper));
  Replace(std::move(mapper));
  return true;
}

absl::Status JournaledMapper::PlayFrom(int64_t first, Mapper& mapper) {
  absl::StatusOr<int64_t> played;
  unsaved_work_ += TimeOf([&] {
    played = ReadJournal(reader_, first, journal_.Seal(),
                         [&](const MapEvent& event) { Play(event, mapper); });
  });
  unsaved_bytes_ += played.value_or(0);
  return played.status();
}

void JournaledMapper::Apply(const MapEvent& event) {
  unsaved_bytes_ += journal_.Append(event);
  unsaved_work_ += TimeOf([&] { Play(event, *mapper_); });
}

void JournaledMapper::Replace(std::unique_ptr<Mapper> mapper) {
  mapper_ = std::move(mapper);
  snapshots_.Discard();
  unsaved_bytes_ = head_.live.bytes;
  unsaved_work_ = absl::InfiniteDuration();
}

void JournaledMapper::Begin(std::shared_ptr<const Revision> base,
                            const std::set<SessionId>& muted) {
  base_ = std::move(base);
  mapper_ = NewMapper(muted);
  snapshots_.Discard();
  unsaved_bytes_ = 0;
  unsaved_work_ = snapshot_work_ = absl::ZeroDuration();
}

void JournaledMapper::Stage(bool imminent) {
  const int64_t length = journal_.Seal();
  const absl::Duration enough_work =
      imminent ? snapshot_work_
               : std::max(kLeastWorkPerSnapshot, kWorkOverSnapshotWork * snapshot_work_);
  const size_t enough_bytes = std::max(kLeastBytesPerSnapshot, 2 * snapshots_.bytes());
  if (unsaved_bytes_ == 0 || (unsaved_work_ <= enough_work && unsaved_bytes_ <= enough_bytes))
    return;
  snapshot_work_ = TimeOf([&] { snapshots_.Take(*mapper_, length); });
  unsaved_bytes_ = 0;
  unsaved_work_ = absl::ZeroDuration();
}

}  // namespace driftless::server
