#include "server/fleet/backup_reader.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "server/ops/secrets.h"

namespace driftless::server {
namespace {

constexpr absl::string_view kImportPrefix = ".import-";
constexpr size_t kImportWriteBytes = 8 << 20;
constexpr size_t kImportWriteRecords = 10'000;

// Far from overflowing, however long the map goes on.
bool HasSaneCounts(const MapHead& head) {
  const auto within = [](int64_t most, std::initializer_list<int64_t> counts) {
    return std::ranges::all_of(counts, [=](int64_t count) { return count >= 0 && count < most; });
  };
  return within(INT32_MAX / 2, {head.sessions, head.deleted_sessions, head.live.number}) &&
         within(INT64_MAX >> 16, {head.journal_length, head.pieces, head.live.bytes,
                                  head.closures_accepted, head.closures_retracted});
}

}  // namespace

bool IsUnfinishedImport(absl::string_view name) { return absl::StartsWith(name, kImportPrefix); }

BackupReader::~BackupReader() {
  // If this fails, the next server to find the map deletes it.
  if (claim_) host_.store.DeleteMap(*claim_).IgnoreError();
}

absl::Status BackupReader::Add(absl::string_view bytes) {
  bytes_ += bytes.size();
  if (bytes_ > host_.limits.import_bytes) {
    return absl::ResourceExhaustedError(
        absl::StrCat("an import may have ", host_.limits.import_bytes, " bytes at most"));
  }
  frames_.Add(bytes);
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(std::optional<Record> record, frames_.Next());
    if (!record) return absl::OkStatus();
    if (check_ == nullptr) {
      DRIFTLESS_RETURN_IF_ERROR(TakeHead(*record));
      continue;
    }
    DRIFTLESS_ASSIGN_OR_RETURN(record, check_->Take(*std::move(record)));
    if (!record) continue;
    unwritten_bytes_ += unwritten_.emplace_back(*std::move(record)).bytes->size();
    if (unwritten_bytes_ >= kImportWriteBytes || unwritten_.size() >= kImportWriteRecords)
      DRIFTLESS_RETURN_IF_ERROR(Flush());
  }
}

absl::Status BackupReader::TakeHead(const Record& record) {
  if (record.table != Table::kHead || !FromBytes(*record.bytes, head_) ||
      head_.format != frames_.version() || !HasSaneCounts(head_) ||
      head_.live.first_journal != (head_.format == 1 ? 0 : head_.journal_length)) {
    return BadBackup("it is damaged");
  }
  if (!(head_.options.lost_sigma > 0) || head_.scope.area.corners.size() > kMaxAreaCorners)
    return BadBackup("its head is past this server's limits");
  DRIFTLESS_RETURN_IF_ERROR(host_.projections.Named(head_.coordinate_system).status());
  constexpr int kNameBytes = 8;
  DRIFTLESS_ASSIGN_OR_RETURN(
      claim_,
      host_.store.CreateMap(absl::StrCat(kImportPrefix, RandomHex(kNameBytes)), ToBytes(head_)));
  check_ = MakeBackupCheck(frames_.version(), &head_);
  return absl::OkStatus();
}

absl::Status BackupReader::Flush() {
  const Change change{*claim_, std::exchange(unwritten_, {})};
  unwritten_bytes_ = 0;
  return host_.store.Write({&change, 1});
}

absl::StatusOr<MapClaim> BackupReader::Finish(int64_t last_session) {
  if (frames_.version() == 0) return BadBackup("it is not an exported map");
  if (check_ == nullptr || frames_.has_leftovers()) return BadBackup("it is incomplete");
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<Record> rest, check_->Finish());
  unwritten_.insert(unwritten_.end(), rest.begin(), rest.end());
  const int64_t skipped = std::max<int64_t>(0, last_session - head_.sessions);
  head_.sessions += skipped;
  head_.deleted_sessions += skipped;
  unwritten_.push_back(
      {Table::kHead, MapHead::kKey, std::make_shared<std::string>(ToBytes(head_))});
  DRIFTLESS_RETURN_IF_ERROR(Flush());
  return *claim_;
}

}  // namespace driftless::server
