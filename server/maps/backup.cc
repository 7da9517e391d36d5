#include "server/maps/backup.h"

#include <limits>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"
#include "server/ops/secrets.h"

namespace driftless::server {
namespace {

constexpr absl::string_view kFirstLine = "driftless-map ";
constexpr size_t kLongestFirstLine = 32;
constexpr absl::string_view kImportPrefix = ".import-";
constexpr size_t kBackupChunkBytes = 1 << 20;
// A record with the largest layer stays below this.
constexpr uint32_t kMaxRecordBytes = 512 << 20;

struct FrameHeader {
  Table table{};
  uint32_t size = 0;
  uint32_t checksum = 0;
};

absl::Status BadBackup(absl::string_view why) {
  return absl::InvalidArgumentError(absl::StrCat("the file cannot be imported: ", why));
}

}  // namespace

BackupWriter::BackupWriter(std::shared_ptr<HostedMap> map)
    : map_(std::move(map)),
      journal_length_(map_->journal().Seal()),
      buffer_(absl::StrCat(kFirstLine, kFormatVersion, "\n")) {
  MapHead head = map_->status().head;
  head.journal_length = journal_length_;
  Frame(Table::kHead, ToBytes(head));
  for (const auto& session : map_->SessionsAfter(0, std::numeric_limits<int>::max())) {
    Frame(Table::kSession, ToBytes(session->record()));
  }
}

void BackupWriter::Frame(Table table, absl::string_view bytes) {
  FrameHeader header{table, static_cast<uint32_t>(bytes.size()), Checksum(bytes)};
  Archive::Writing (&buffer_)(header.table, header.size, header.checksum);
  absl::StrAppend(&buffer_, bytes);
}

absl::StatusOr<std::string> BackupWriter::Next() {
  while (buffer_.size() - sent_ < kBackupChunkBytes && next_record_ < journal_length_) {
    buffer_.erase(0, std::exchange(sent_, 0));
    DRIFTLESS_ASSIGN_OR_RETURN(const Bytes record,
                               map_->journal().Read(Table::kJournal, next_record_++));
    Frame(Table::kJournal, *record);
  }
  std::string chunk = buffer_.substr(sent_, kBackupChunkBytes);
  sent_ += chunk.size();
  return chunk;
}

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
  absl::StrAppend(&buffer_, bytes);
  absl::string_view rest = buffer_;
  for (bool took = true; took;) {
    DRIFTLESS_ASSIGN_OR_RETURN(took, has_first_line_ ? TakeFrame(rest) : TakeFirstLine(rest));
  }
  buffer_.erase(0, buffer_.size() - rest.size());
  return absl::OkStatus();
}

absl::StatusOr<bool> BackupReader::TakeFirstLine(absl::string_view& rest) {
  absl::string_view line = rest.substr(0, std::min(rest.find('\n'), kLongestFirstLine));
  if (line.size() == rest.size()) return false;
  rest.remove_prefix(line.size() + 1);
  int version = 0;
  if (!absl::ConsumePrefix(&line, kFirstLine) || !absl::SimpleAtoi(line, &version))
    return BadBackup("it is not an exported map");
  DRIFTLESS_RETURN_IF_ERROR(CheckFormatVersion("the file", version));
  has_first_line_ = true;
  return true;
}

absl::StatusOr<bool> BackupReader::TakeFrame(absl::string_view& rest) {
  FrameHeader header;
  if (rest.size() < sizeof(header)) return false;
  Archive::Reading(rest)(header.table, header.size, header.checksum);
  if (header.size > kMaxRecordBytes) return BadBackup("it is damaged");
  const absl::string_view bytes = rest.substr(sizeof(header), header.size);
  if (bytes.size() < header.size) return false;
  if (Checksum(bytes) != header.checksum) return BadBackup("it is damaged");
  rest.remove_prefix(sizeof(header) + bytes.size());
  DRIFTLESS_RETURN_IF_ERROR(TakeRecord(header.table, bytes));
  return true;
}

absl::Status BackupReader::TakeRecord(Table table, absl::string_view bytes) {
  if (table == Table::kHead && !claim_ && FromBytes(bytes, head_)) {
    if (head_.sessions > host_.limits.sessions_per_map || !(head_.options.lost_sigma > 0))
      return BadBackup("its head is past this server's limits");
    DRIFTLESS_RETURN_IF_ERROR(host_.projections.Named(head_.coordinate_system).status());
    constexpr int kNameBytes = 8;
    DRIFTLESS_ASSIGN_OR_RETURN(
        claim_,
        host_.store.CreateMap(absl::StrCat(kImportPrefix, RandomHex(kNameBytes)), ToBytes(head_)));
    return absl::OkStatus();
  }
  if (table == Table::kSession && std::ssize(sessions_) < head_.sessions &&
      FromBytes(bytes, sessions_.emplace_back())) {
    return absl::OkStatus();
  }
  if (table != Table::kJournal || !claim_ || journal_length_ >= head_.journal_length)
    return BadBackup("it is damaged");
  if (const absl::Status checked = check_.Add(bytes); !checked.ok())
    return BadBackup(checked.message());
  if (std::ssize(check_.sessions()) > head_.sessions) return BadBackup("it is damaged");
  const Change change{*claim_,
                      {{Table::kJournal, journal_length_++, std::make_shared<std::string>(bytes)}}};
  return host_.store.Write({&change, 1});
}

absl::StatusOr<MapClaim> BackupReader::Finish(const std::string& name) {
  if (!has_first_line_) return BadBackup("it is not an exported map");
  if (!claim_ || !buffer_.empty() || journal_length_ != head_.journal_length ||
      std::ssize(sessions_) != head_.sessions || check_.sessions().size() != sessions_.size()) {
    return BadBackup("it is incomplete");
  }
  Change change{*claim_};
  const auto put = [&](Table table, int64_t key, std::string bytes) {
    change.records.push_back({table, key, std::make_shared<std::string>(std::move(bytes))});
  };
  std::string endings;
  for (size_t i = 0; i < sessions_.size(); ++i) {
    const JournalCheck::Seen& seen = check_.sessions()[i];
    if (!seen.ended) endings += ToBytes(MapEvent(SessionEnded{seen.info.id}));
    SessionRecord& record = sessions_[i];
    record.info = seen.info;
    record.open = record.has_checkpoint = false;
    record.replay_log = {};
    put(Table::kSession, static_cast<int64_t>(seen.info.id), ToBytes(record));
  }
  if (!endings.empty())
    put(Table::kJournal, head_.journal_length++, endings + ToBytes(MapEvent(Searched{})));
  put(Table::kHead, 0, ToBytes(head_));
  DRIFTLESS_RETURN_IF_ERROR(host_.store.Write({&change, 1}));
  DRIFTLESS_RETURN_IF_ERROR(host_.store.RenameMap(change.map, name));
  claim_.reset();
  return change.map;
}

}  // namespace driftless::server
