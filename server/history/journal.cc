#include "server/history/journal.h"

#include "core/archive/archive.h"
#include "core/geometry/status.h"

namespace driftless::server {
namespace {

constexpr size_t kJournalRecordBytes = 4 << 20;

}  // namespace

size_t Journal::Append(const MapEvent& event) {
  const size_t before = unsealed_.size();
  Archive archive = Archive::Writing(&unsealed_);
  archive(const_cast<MapEvent&>(event));
  const size_t size = unsealed_.size() - before;
  head_.live.bytes += size;
  if (unsealed_.size() >= kJournalRecordBytes) Seal();
  return size;
}

int64_t Journal::Seal() {
  if (!unsealed_.empty())
    writer_.Put(Table::kJournal, head_.journal_length++, std::exchange(unsealed_, {}));
  return head_.journal_length;
}

absl::StatusOr<int64_t> ReadJournal(RecordReader& reader, int64_t first, int64_t end,
                                    absl::FunctionRef<void(const MapEvent&)> visit) {
  int64_t size = 0;
  for (int64_t key = first; key < end; ++key) {
    DRIFTLESS_ASSIGN_OR_RETURN(const Bytes bytes, reader.Read(Table::kJournal, key));
    size += bytes->size();
    for (Archive archive = Archive::Reading(*bytes); !archive.at_end();) {
      MapEvent event;
      archive(event);
      if (!archive.ok()) return reader.Damaged(Table::kJournal, key);
      visit(event);
    }
  }
  return size;
}

}  // namespace driftless::server
