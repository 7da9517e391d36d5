#include "server/store/record_reader.h"

#include <limits>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

namespace driftless::server {
namespace {

constexpr int kRecordsPerRead = 1'000;
// Of one map. More would tell an operator nothing new.
constexpr size_t kMaxDamagedRecords = 64;

}  // namespace

absl::StatusOr<Bytes> RecordReader::Read(Table table, int64_t key) {
  {
    const absl::MutexLock lock(&mutex_);
    const auto expected = expected_.find({table, key});
    if (Bytes bytes = expected == expected_.end() ? nullptr : expected->second.lock()) return bytes;
  }
  absl::StatusOr<Bytes> bytes = store_.ReadOne(map_, table, key);
  if (bytes.ok() ? *bytes != nullptr : !absl::IsDataLoss(bytes.status())) return bytes;
  if (const absl::MutexLock lock(&mutex_); first_kept_.contains(table) && key < first_kept_[table])
    return absl::NotFoundError(absl::StrCat(RecordName(table, key), " has expired"));
  if (bytes.ok()) return Damaged(table, key, "is missing");
  Remember({table, key}, std::string{bytes.status().message()});
  return bytes;
}

absl::Status RecordReader::ForEach(Table table,
                                   absl::FunctionRef<absl::Status(const Record&)> visit) {
  for (int64_t next = 0;;) {
    const absl::StatusOr<std::vector<Record>> page =
        store_.Read(map_, table, next, kRecordsPerRead);
    if (absl::IsDataLoss(page.status()))
      Remember({table, next}, std::string{page.status().message()});
    DRIFTLESS_RETURN_IF_ERROR(page.status());
    for (const Record& record : *page) DRIFTLESS_RETURN_IF_ERROR(visit(record));
    if (std::ssize(*page) < kRecordsPerRead) return absl::OkStatus();
    next = page->back().key + 1;
  }
}

Bytes RecordReader::Expect(const Record& record) {
  const absl::MutexLock lock(&mutex_);
  if (expected_.size() >= prune_at_) {
    std::erase_if(expected_, [](const auto& entry) { return entry.second.expired(); });
    prune_at_ = 2 * expected_.size() + 16;
  }
  std::weak_ptr<const std::string>& expected = expected_[{record.table, record.key}];
  if (Bytes held = expected.lock(); held && *held == *record.bytes) return held;
  expected = record.bytes;
  return record.bytes;
}

void RecordReader::ExpireBefore(Table table, int64_t key) {
  const absl::MutexLock lock(&mutex_);
  first_kept_[table] = key;
  std::erase_if(damage_, [&](const auto& entry) {
    return entry.first.first == table && entry.first.second < key;
  });
}

absl::Status RecordReader::Damaged(Table table, int64_t key, absl::string_view what) {
  const std::string description = absl::StrCat(RecordName(table, key), " ", what);
  Remember({table, key}, description);
  return absl::DataLossError(description);
}

void RecordReader::NoteDamage(const std::string& description) {
  if (damage(Table::kTile).empty()) Remember({Table::kTile, -1}, description);
}

void RecordReader::Remember(const Place& place, const std::string& description) {
  {
    const absl::MutexLock lock(&mutex_);
    if (damage_.size() == kMaxDamagedRecords || !damage_.emplace(place, description).second) return;
  }
  telemetry_.metrics.CountDamagedRecord();
  telemetry_.log.Write(LogLevel::kError, "record damaged", {{"id", map_}, {"detail", description}});
}

void RecordReader::Repaired(Table table) {
  const absl::MutexLock lock(&mutex_);
  std::erase_if(damage_, [&](const auto& entry) { return entry.first.first == table; });
}

std::string RecordReader::damage(std::optional<Table> only) const {
  const absl::MutexLock lock(&mutex_);
  for (const auto& [place, description] : damage_) {
    if (place.first == only.value_or(place.first)) return description;
  }
  return "";
}

}  // namespace driftless::server
