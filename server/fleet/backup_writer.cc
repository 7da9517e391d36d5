#include "server/fleet/backup_writer.h"

#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "server/fleet/backup_frames.h"

namespace driftless::server {
namespace {

constexpr size_t kBackupChunkBytes = 1 << 20;

}  // namespace

absl::StatusOr<BackupWriter> BackupWriter::Begin(MapContext& map, bool with_history) {
  const RevisionCatalog& revisions = map.storage.revisions;
  map.storage.live.journal().Seal();
  MapHead head = map.head();
  DRIFTLESS_ASSIGN_OR_RETURN(const Solution solution,
                             SolutionOf(map.mapper(), head, map.storage.live.base().get()));
  DRIFTLESS_ASSIGN_OR_RETURN(const RevisionCatalog::Draft draft,
                             revisions.Prepare(solution.content, revisions.latest(),
                                               RevisionCause::kBackup, head.live.number));
  TileSizes tiles = draft.encoded.sizes;
  std::map<int64_t, RevisionEntry> entries = {{draft.entry.number, draft.entry}};
  BackupWriter writer;
  if (with_history) {
    DRIFTLESS_ASSIGN_OR_RETURN(TileSizes earlier, revisions.TilesFrom(0));
    tiles.merge(earlier);
    entries.insert(revisions.entries().begin(), revisions.entries().end());
    writer.AddHistory(map, solution, head);
  } else {
    solution.End(head);
    head.deleted_sessions = head.sessions;
  }
  head.live = NextSegment(head, draft.entry.number);
  for (const auto& [number, entry] : entries)
    writer.Add(Table::kRevision, number, EncodeEntry(entry));
  for (const auto& [name, size] : tiles) {
    const auto fresh = draft.encoded.tiles.find(name);
    writer.Add(Table::kTile, name, fresh == draft.encoded.tiles.end() ? Bytes() : fresh->second);
  }
  writer.runs_.push_front({Table::kHead, MapHead::kKey, MapHead::kKey + 1,
                           std::make_shared<std::string>(ToBytes(head))});
  writer.reader_ = map.storage.cache->reader();
  writer.history_in_use_ = map.history_in_use;
  writer.buffer_ = BackupFirstLine();
  return writer;
}

void BackupWriter::AddHistory(MapContext& map, const Solution& solution, MapHead& head) {
  const Segments& segments = map.storage.segments;
  runs_.push_back({Table::kJournal, segments.oldest().first_journal, head.journal_length});
  runs_.push_back({Table::kTrajectory, segments.oldest().first_piece, head.pieces});

  std::map<SessionId, SessionRecord> sessions;
  const auto add_piece = [&](SessionRecord& session, absl::string_view piece) {
    std::string record = LinkPiece(std::exchange(session.last_piece, head.pieces), piece);
    head.live.bytes += record.size();
    Add(Table::kTrajectory, head.pieces++, std::move(record));
  };
  for (const SessionPtr& session : map.sessions.After(0)) {
    SessionRecord& record = sessions[session->info().id] = session->record();
    if (const Bytes recent = session->recent_poses()) add_piece(record, *recent);
    if (record.open) record.last_segment = head.live.number;
    record.Close();
  }
  for (const auto& [id, piece] : solution.pieces) add_piece(sessions.at(id), piece);
  for (const auto& [id, record] : sessions)
    Add(Table::kSession, static_cast<int64_t>(id), ToBytes(record));

  for (const Segment& segment : segments.ended()) {
    Add(Table::kSegment, segment.number, ToBytes(segment));
    if (segment.has_graph) Add(Table::kGraph, segment.number, Bytes());
  }
  const Segment last = solution.End(head);
  Add(Table::kSegment, last.number, ToBytes(last));
  if (last.has_graph) Add(Table::kGraph, last.number, solution.graph);
}

absl::StatusOr<std::string> BackupWriter::Next() {
  while (buffer_.size() - sent_ < kBackupChunkBytes && reader_) {
    buffer_.erase(0, std::exchange(sent_, 0));
    if (runs_.empty()) {
      AppendFrame(kEndOfBackup, frames_, "", buffer_);
      reader_.reset();
    } else if (Run& run = runs_.front(); run.first == run.end) {
      runs_.pop_front();
    } else {
      DRIFTLESS_ASSIGN_OR_RETURN(const Bytes bytes,
                                 run.bytes ? run.bytes : reader_->Read(run.table, run.first));
      AppendFrame(run.table, run.first++, *bytes, buffer_);
      ++frames_;
    }
  }
  std::string chunk = buffer_.substr(sent_, kBackupChunkBytes);
  sent_ += chunk.size();
  return chunk;
}

}  // namespace driftless::server
