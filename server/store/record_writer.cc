#include "server/store/record_writer.h"

namespace driftless::server {
namespace {

constexpr size_t kWriteAheadBytes = 16 << 20;

// Such a record is never rewritten, and means nothing until a record of another table refers to it.
bool IsAppendOnly(Table table) {
  return table == Table::kJournal || table == Table::kBlob || table == Table::kTile ||
         table == Table::kTrajectory || table == Table::kGraph;
}

}  // namespace

void RecordWriter::Put(Record record) {
  if (record.bytes && IsAppendOnly(record.table)) record.bytes = reader_.Expect(record);
  bytes_ += record.bytes ? record.bytes->size() : 0;
  staged_[{record.table, record.key}] = std::move(record.bytes);
}

// So that no transaction is huge, append-only records may go ahead of the rest. A crash in between
// leaves only records that nothing refers to.
void RecordWriter::Commit(Committer::Done done) {
  std::vector<Record> ahead;
  std::vector<Record> rest;
  size_t ahead_bytes = 0;
  for (auto& [place, bytes] : std::exchange(staged_, {})) {
    const bool may_go_ahead = bytes && IsAppendOnly(place.first);
    if (may_go_ahead) ahead_bytes += bytes->size();
    (may_go_ahead ? ahead : rest).push_back({place.first, place.second, std::move(bytes)});
    if (ahead_bytes < kWriteAheadBytes) continue;
    // If this fails, so does the rest.
    committer_.Submit({claim_, std::exchange(ahead, {})}, [](const absl::Status& /*status*/) {});
    ahead_bytes = 0;
  }
  rest.insert(rest.end(), ahead.begin(), ahead.end());
  bytes_ = 0;
  committer_.Submit({claim_, std::move(rest)}, std::move(done));
}

}  // namespace driftless::server
