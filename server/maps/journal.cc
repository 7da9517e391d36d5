#include "server/maps/journal.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/sessions/link.h"

namespace driftless::server {
namespace {

// It changes with the layout of any class of the mapper. Maps are then solved from their journals.
constexpr int kSnapshotVersion = 2;
constexpr int64_t kHeadKey = 0;
constexpr int64_t kSnapshotKey = 1;
constexpr size_t kPieceBytes = 4 << 20;

// A snapshot is due once the journal since the last has this many bytes or took this long to play.
// Both grow with the snapshot's own cost, which so stays a small share of the whole.
constexpr size_t kLeastBytesPerSnapshot = 16 << 20;
constexpr absl::Duration kLeastWorkPerSnapshot = absl::Seconds(2);
constexpr int kWorkOverSnapshotWork = 30;

absl::Status Unreadable(absl::string_view what) {
  return absl::DataLossError(absl::StrCat(what, " cannot be read"));
}

}  // namespace

absl::StatusOr<MapHead> Journal::Open() {
  DRIFTLESS_ASSIGN_OR_RETURN(const Bytes bytes, Read(Table::kHead, kHeadKey));
  MapHead head;
  if (!FromBytes(*bytes, head)) return Unreadable("the map's head");
  journal_length_ = head.journal_length;
  const absl::StatusOr<Bytes> index = Read(Table::kHead, kSnapshotKey);
  if (!index.ok() && !absl::IsDataLoss(index.status())) return index.status();
  if (!index.ok() || !FromBytes(**index, snapshot_)) snapshot_ = {};
  return head;
}

absl::StatusOr<std::unique_ptr<Map>> Journal::Restore(const MapOptions& options,
                                                      const std::vector<SessionId>& muted) {
  if (snapshot_.version != kSnapshotVersion) return Rebuild(options, muted);
  std::string bytes;
  for (const int64_t key : snapshot_.pieces) {
    const absl::StatusOr<Bytes> piece = Read(Table::kBlob, key);
    if (absl::IsDataLoss(piece.status())) return Rebuild(options, muted);
    DRIFTLESS_RETURN_IF_ERROR(piece.status());
    bytes += **piece;
  }
  auto estimator = std::make_unique<Map>(options);
  if (!FromBytes(bytes, *estimator, this)) return Rebuild(options, muted);
  snapshot_bytes_ = bytes.size();
  DRIFTLESS_RETURN_IF_ERROR(PlayFrom(snapshot_.journal_length, *estimator));
  return estimator;
}

absl::StatusOr<std::unique_ptr<Map>> Journal::Rebuild(const MapOptions& options,
                                                      const std::vector<SessionId>& muted) {
  auto estimator = std::make_unique<Map>(options);
  for (const SessionId id : muted) estimator->Mute(id);
  DRIFTLESS_RETURN_IF_ERROR(PlayFrom(0, *estimator));
  snapshot_is_stale_ = !snapshot_.pieces.empty();
  if (journal_length_ > 0) {
    host_.telemetry.log.Write(LogLevel::kInfo, "map built from its whole journal",
                              {{"id", claim_.id}, {"records", journal_length_}});
  }
  return estimator;
}

absl::Status Journal::PlayFrom(int64_t first, Map& estimator) {
  const absl::Time began = SteadyNow();
  for (int64_t key = first, end = Seal(); key < end; ++key) {
    DRIFTLESS_ASSIGN_OR_RETURN(const Bytes bytes, Read(Table::kJournal, key));
    bytes_since_snapshot_ += bytes->size();
    for (Archive archive = Archive::Reading(*bytes); !archive.at_end();) {
      MapEvent event;
      archive(event);
      if (!archive.ok()) return Unreadable(absl::StrCat("record ", key, " of the journal"));
      Play(event, estimator);
    }
  }
  work_since_snapshot_ += SteadyNow() - began;
  return absl::OkStatus();
}

void Journal::Apply(const MapEvent& event, Map& estimator) {
  const size_t before = unsealed_.size();
  Archive::Writing (&unsealed_)(const_cast<MapEvent&>(event));
  uncommitted_bytes_ += unsealed_.size() - before;
  bytes_since_snapshot_ += unsealed_.size() - before;
  if (unsealed_.size() >= kPieceBytes) Seal();
  const absl::Time began = SteadyNow();
  Play(event, estimator);
  work_since_snapshot_ += SteadyNow() - began;
}

int64_t Journal::Seal() {
  if (!unsealed_.empty())
    sealed_.push_back(Hold(Table::kJournal, journal_length_++, std::exchange(unsealed_, {})));
  return journal_length_;
}

void Journal::Commit(MapHead head, std::vector<Record> records, Map& estimator, bool imminent,
                     Committer::Done done) {
  head.journal_length = Seal();
  for (Record& record : std::exchange(sealed_, {})) records.push_back(std::move(record));
  uncommitted_bytes_ = 0;
  records.push_back({Table::kHead, kHeadKey, std::make_shared<std::string>(ToBytes(head))});
  const absl::Duration enough_work =
      imminent ? snapshot_work_
               : std::max(kLeastWorkPerSnapshot, kWorkOverSnapshotWork * snapshot_work_);
  if (snapshot_is_stale_ || (bytes_since_snapshot_ > 0 && work_since_snapshot_ > enough_work) ||
      bytes_since_snapshot_ > std::max(kLeastBytesPerSnapshot, 2 * snapshot_bytes_)) {
    TakeSnapshot(estimator, records);
  }
  Submit(std::move(records), std::move(done));
}

// The blob store's records are written first, under new keys. The change that then replaces the
// index also erases what only the old snapshot needed, so a crash leaves one snapshot or the other
// whole.
void Journal::TakeSnapshot(Map& estimator, std::vector<Record>& records) {
  const absl::Time began = SteadyNow();
  // One buffer for it all would be fresh memory, which is slower to get than to fill.
  std::vector<std::string> pieces;
  Archive::WritingPieces(&pieces, kPieceBytes, this)(estimator);
  snapshot_.pieces.clear();
  snapshot_bytes_ = 0;
  for (std::string& piece : pieces) {
    snapshot_bytes_ += piece.size();
    Keep(snapshot_.pieces.emplace_back(Put(std::move(piece))));
  }
  for (const int64_t key : snapshot_.blobs) {
    if (!keeping_.contains(key)) records.push_back({Table::kBlob, key, nullptr});
  }
  snapshot_.blobs = std::exchange(keeping_, {});
  snapshot_.version = kSnapshotVersion;
  snapshot_.journal_length = journal_length_;
  records.push_back(
      {Table::kHead, kSnapshotKey, std::make_shared<std::string>(ToBytes(snapshot_))});

  snapshot_is_stale_ = false;
  bytes_since_snapshot_ = 0;
  work_since_snapshot_ = absl::ZeroDuration();
  snapshot_work_ = SteadyNow() - began;
}

Record Journal::Hold(Table table, int64_t key, std::string bytes) {
  const absl::MutexLock lock(&unwritten_->mutex);
  return {table, key,
          unwritten_->records[{table, key}] = std::make_shared<std::string>(std::move(bytes))};
}

void Journal::Submit(std::vector<Record> records, Committer::Done done) {
  std::vector<std::pair<Table, int64_t>> places;
  places.reserve(records.size());
  for (const Record& record : records) places.emplace_back(record.table, record.key);
  host_.committer.Submit({claim_, std::move(records)},
                         [unwritten = unwritten_, places = std::move(places),
                          done = std::move(done)](const absl::Status& status) {
                           if (status.ok()) {
                             const absl::MutexLock lock(&unwritten->mutex);
                             for (const auto& place : places) unwritten->records.erase(place);
                           }
                           if (done) done(status);
                         });
}

absl::StatusOr<Bytes> Journal::Read(Table table, int64_t key) const {
  {
    const absl::MutexLock lock(&unwritten_->mutex);
    const auto held = unwritten_->records.find({table, key});
    if (held != unwritten_->records.end()) return held->second;
  }
  DRIFTLESS_ASSIGN_OR_RETURN(Bytes bytes, host_.store.ReadOne(claim_.id, table, key));
  if (bytes) return bytes;
  return absl::DataLossError(
      absl::StrCat("record ", key, " of table ", static_cast<int>(table), " is missing"));
}

int64_t Journal::Put(std::string bytes) {
  Submit({Hold(Table::kBlob, snapshot_.next_key, std::move(bytes))}, nullptr);
  return snapshot_.next_key++;
}

Bytes Journal::Get(int64_t key) {
  const absl::StatusOr<Bytes> bytes = Read(Table::kBlob, key);
  if (absl::IsDataLoss(bytes.status()) && !std::exchange(damaged_, true)) {
    host_.telemetry.log.Write(LogLevel::kError, "shelf damaged",
                              {{"id", claim_.id}, {"detail", bytes.status().message()}});
  }
  return bytes.value_or(nullptr);
}

}  // namespace driftless::server
