// A map's list of revisions, and which tiles they need.
#pragma once

#include <map>
#include <memory>

#include "server/revisions/revision_cache.h"
#include "server/revisions/revision_entry.h"
#include "server/store/record_writer.h"

namespace driftless::server {

// Not thread-safe.
class RevisionCatalog {
 public:
  // A revision that can be opened, but is not in the list yet.
  struct Draft {
    RevisionEntry entry;
    EncodedRevision encoded;
  };

  RevisionCatalog(RevisionCache* cache, RecordWriter* writer) : cache_(*cache), writer_(*writer) {}

  // Call this first.
  absl::Status Load();

  const std::map<int64_t, RevisionEntry>& entries() const { return entries_; }
  // Its number is zero if there is none.
  RevisionEntry latest() const {
    return entries_.empty() ? RevisionEntry{} : entries_.rbegin()->second;
  }
  absl::StatusOr<RevisionEntry> Find(int64_t number) const;
  // Number zero is empty and in the absolute frame, so that no vehicle founds another in it.
  absl::StatusOr<std::shared_ptr<const Revision>> Open(const RevisionEntry& entry) const {
    if (entry.number == 0) return std::make_shared<const Revision>(0, RevisionContent{Datum{}});
    return cache_.Open(entry.number, entry.manifest);
  }

  // The revision to follow `previous`, or that very one if the content is the same.
  absl::StatusOr<Draft> Prepare(const RevisionContent& content, const RevisionEntry& previous,
                                RevisionCause cause, int64_t segment) const;
  // Does nothing unless it is newer than the latest. Returns the bytes that only earlier revisions
  // need from now on.
  int64_t Add(const Draft& draft);

  // Of the revisions from `first` on.
  absl::StatusOr<TileSizes> TilesFrom(int64_t first) const;
  // Erases the revisions before `first`, and the tiles that only they need.
  absl::Status EraseBefore(int64_t first);

 private:
  RevisionCache& cache_;
  RecordWriter& writer_;
  std::map<int64_t, RevisionEntry> entries_;
  TileSizes latest_tiles_;
};

}  // namespace driftless::server
