// The mapper of a map's live segment, kept so that a restart finds it as it was.
#pragma once

#include <memory>
#include <set>

#include "server/history/journal.h"
#include "server/history/snapshots.h"

namespace driftless::server {

// Not thread-safe.
class JournaledMapper {
 public:
  JournaledMapper(MapHead* head, RecordReader* reader, RecordWriter* writer, Store* store,
                  int64_t map)
      : head_(*head),
        reader_(*reader),
        journal_(head, writer),
        snapshots_(reader, writer, store, map) {}

  // Call this first. `base` is null if the segment has none. Returns whether there was a journal
  // and no snapshot to start from.
  absl::StatusOr<bool> Restore(std::shared_ptr<const Revision> base,
                               const std::set<SessionId>& muted);
  // From the journal alone, if the snapshot has turned out damaged. Returns whether it had.
  absl::StatusOr<bool> Repair(const std::set<SessionId>& muted);

  // Adds an event to the journal, and gives it to the mapper.
  void Apply(const MapEvent& event);
  // A change made through this would not be stored.
  Mapper& mapper() { return *mapper_; }
  Journal& journal() { return journal_; }
  size_t unsealed_bytes() const { return journal_.unsealed_bytes(); }
  const std::shared_ptr<const Revision>& base() const { return base_; }

  // Another result of the live segment's journal.
  void Replace(std::unique_ptr<Mapper> mapper);
  // The head has begun a new segment.
  void Begin(std::shared_ptr<const Revision> base, const std::set<SessionId>& muted);

  // Gives the writer the journal so far. It adds a snapshot if a restart would otherwise have much
  // to play, which is judged more strictly when one is `imminent`.
  void Stage(bool imminent);

 private:
  std::unique_ptr<Mapper> NewMapper(const std::set<SessionId>& muted) const;
  absl::Status PlayFrom(int64_t first, Mapper& mapper);

  MapHead& head_;
  RecordReader& reader_;
  Journal journal_;
  Snapshots snapshots_;
  std::shared_ptr<const Revision> base_;
  std::unique_ptr<Mapper> mapper_;

  // What a restart would have to play, and what the last snapshot cost.
  size_t unsaved_bytes_ = 0;
  absl::Duration unsaved_work_;
  absl::Duration snapshot_work_;
};

}  // namespace driftless::server
