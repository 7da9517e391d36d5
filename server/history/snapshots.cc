#include "server/history/snapshots.h"

#include "core/geometry/status.h"

namespace driftless::server {
namespace {

// It changes with the layout of any class of the mapper.
constexpr int kSnapshotVersion = 3;
constexpr int64_t kSnapshotIndexKey = 1;
constexpr size_t kSnapshotPieceBytes = 4 << 20;

}  // namespace

absl::StatusOr<std::optional<int64_t>> Snapshots::Restore(Mapper& mapper) {
  // A map need not have one.
  const absl::StatusOr<Bytes> index = store_.ReadOne(map_, Table::kHead, kSnapshotIndexKey);
  if (!index.ok() && !absl::IsDataLoss(index.status())) return index.status();
  if (!index.ok() || *index == nullptr || !FromBytes(**index, index_)) index_ = {};
  if (index_.version != kSnapshotVersion || !exists()) return std::nullopt;
  std::string bytes;
  for (const int64_t key : index_.pieces) {
    const absl::StatusOr<Bytes> piece = reader_.Read(Table::kBlob, key);
    if (absl::IsDataLoss(piece.status())) return std::nullopt;
    DRIFTLESS_RETURN_IF_ERROR(piece.status());
    bytes += **piece;
  }
  if (!FromBytes(bytes, mapper, this)) return std::nullopt;
  bytes_ = bytes.size();
  return index_.journal_length;
}

// Blobs go under new keys, and the change that replaces the index also erases what only the old
// snapshot needed. So a crash leaves one snapshot or the other whole.
void Snapshots::Take(Mapper& mapper, int64_t journal_length) {
  // One buffer for it all would be fresh memory, which is slower to get than to fill.
  std::vector<std::string> pieces;
  Archive::WritingPieces(&pieces, kSnapshotPieceBytes, this)(mapper);
  index_.pieces.clear();
  bytes_ = 0;
  for (std::string& piece : pieces) {
    bytes_ += piece.size();
    Keep(index_.pieces.emplace_back(Put(std::move(piece))));
  }
  index_.version = kSnapshotVersion;
  index_.journal_length = journal_length;
  WriteIndex();
}

void Snapshots::Discard() {
  reader_.Repaired(Table::kBlob);
  damaged_ = false;
  bytes_ = 0;
  if (!exists()) return;
  index_.pieces.clear();
  WriteIndex();
}

void Snapshots::WriteIndex() {
  for (const int64_t key : index_.blobs) {
    if (!keeping_.contains(key)) writer_.Erase(Table::kBlob, key);
  }
  index_.blobs = std::exchange(keeping_, {});
  writer_.Put(Table::kHead, kSnapshotIndexKey, ToBytes(index_));
}

int64_t Snapshots::Put(std::string bytes) {
  writer_.Put(Table::kBlob, index_.next_key, std::move(bytes));
  return index_.next_key++;
}

Bytes Snapshots::Get(int64_t key) {
  const absl::StatusOr<Bytes> bytes = reader_.Read(Table::kBlob, key);
  damaged_ |= absl::IsDataLoss(bytes.status());
  return bytes.value_or(nullptr);
}

}  // namespace driftless::server
