#include "server/fleet/backup_check.h"

#include <set>

#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "server/fleet/backup_frames.h"
#include "server/history/journal_check.h"
#include "server/maps/hosted_session.h"
#include "server/revisions/revision_entry.h"
#include "server/revisions/tile_codec.h"

namespace driftless::server {
namespace {

absl::Status IsDamaged() { return BadBackup("it is damaged"); }
absl::Status IsIncomplete() { return BadBackup("it is incomplete"); }

Record SessionToStore(SessionRecord session) {
  session.Close();
  return {Table::kSession, static_cast<int64_t>(session.info.id),
          std::make_shared<std::string>(ToBytes(session))};
}

absl::Status CheckJournal(JournalCheck& check, const Record& record) {
  const absl::Status checked = check.Add(*record.bytes);
  return checked.ok() ? checked : BadBackup(checked.message());
}

// The sessions, in order, and then the whole journal. The map is migrated when it is read.
class FormatOneCheck : public BackupCheck {
 public:
  explicit FormatOneCheck(MapHead* head) : head_(*head) {}

  absl::StatusOr<std::optional<Record>> Take(Record record) override {
    if (record.table == Table::kSession && std::ssize(sessions_) < head_.sessions &&
        FromBytes(*record.bytes, sessions_.emplace_back())) {
      return std::nullopt;
    }
    if (record.table != Table::kJournal || records_ >= head_.journal_length) return IsDamaged();
    DRIFTLESS_RETURN_IF_ERROR(CheckJournal(journal_, record));
    if (!journal_.sessions().empty() &&
        journal_.sessions().rbegin()->first > SessionId{head_.sessions})
      return IsDamaged();
    record.key = records_++;
    return record;
  }

  absl::StatusOr<std::vector<Record>> Finish() override {
    if (records_ != head_.journal_length || std::ssize(sessions_) != head_.sessions ||
        journal_.sessions().size() != sessions_.size()) {
      return IsIncomplete();
    }
    std::vector<Record> records;
    std::string endings;
    for (const auto& [id, seen] : journal_.sessions()) {
      if (!seen.ended) endings += ToBytes(MapEvent(SessionEnded{id}));
      SessionRecord& session = sessions_[static_cast<int64_t>(id) - 1];
      session.info = seen.info;
      records.push_back(SessionToStore(session));
    }
    if (!endings.empty()) {
      records.push_back({Table::kJournal, head_.journal_length++,
                         std::make_shared<std::string>(endings + ToBytes(MapEvent(Searched{})))});
    }
    return records;
  }

 private:
  MapHead& head_;
  std::vector<SessionRecord> sessions_;
  int64_t records_ = 0;
  JournalCheck journal_;
};

// Each table's records by rising key, and a last frame that counts them all. Tiles, trajectories
// and graphs are checked further whenever they are decoded.
class FormatTwoCheck : public BackupCheck {
 public:
  explicit FormatTwoCheck(MapHead* head) : head_(*head) {}

  absl::StatusOr<std::optional<Record>> Take(Record record) override {
    if (ended_) return IsDamaged();
    if (record.table == kEndOfBackup) {
      ended_ = true;
      if (record.key != frames_) return IsIncomplete();
      return std::nullopt;
    }
    ++frames_;
    const auto [last, is_first] = last_keys_.try_emplace(record.table, record.key);
    if (record.key < 0 || (!is_first && record.key <= std::exchange(last->second, record.key)))
      return IsDamaged();
    switch (record.table) {
      case Table::kJournal:
        if (record.key >= head_.live.first_journal) return IsDamaged();
        DRIFTLESS_RETURN_IF_ERROR(CheckJournal(journal_, record));
        return record;
      case Table::kSession:
        if (SessionRecord session; FromBytes(*record.bytes, session) &&
                                   session.info.id == SessionId{record.key} &&
                                   record.key <= head_.sessions) {
          return SessionToStore(session);
        }
        return IsDamaged();
      case Table::kTile:
        if (NameOfTile(*record.bytes) != record.key) return IsDamaged();
        return record;
      case Table::kTrajectory:
      case Table::kSegment:
      case Table::kGraph:
      case Table::kRevision:
        return record;
      default:
        return IsDamaged();
    }
  }

  absl::StatusOr<std::vector<Record>> Finish() override {
    if (!ended_) return IsIncomplete();
    return std::vector<Record>();
  }

 private:
  const MapHead& head_;
  // The head is the first.
  int64_t frames_ = 1;
  bool ended_ = false;
  std::map<Table, int64_t> last_keys_;
  JournalCheck journal_;
};

}  // namespace

std::unique_ptr<BackupCheck> MakeBackupCheck(int version, MapHead* head) {
  if (version == 1) return std::make_unique<FormatOneCheck>(head);
  return std::make_unique<FormatTwoCheck>(head);
}

}  // namespace driftless::server
