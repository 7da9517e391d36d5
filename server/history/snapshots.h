// A mapper's state, which saves a restart from playing the live segment's whole journal. It is also
// where the mapper's submaps and poses go when they leave memory. It can be thrown away, and made
// again from the journal.
#pragma once

#include <set>
#include <vector>

#include "core/archive/blob_store.h"
#include "core/mapping/mapper.h"
#include "server/store/record_writer.h"

namespace driftless::server {

// Not thread-safe.
class Snapshots : public BlobStore {
 public:
  Snapshots(RecordReader* reader, RecordWriter* writer, Store* store, int64_t map)
      : reader_(*reader), writer_(*writer), store_(*store), map_(map) {}

  // Call this first. Returns how much of the journal `mapper` now has. Without a usable snapshot it
  // is empty, and `mapper` is of no more use.
  absl::StatusOr<std::optional<int64_t>> Restore(Mapper& mapper);
  // Both replace the last one in the writer's next commit.
  void Take(Mapper& mapper, int64_t journal_length);
  void Discard();

  bool exists() const { return !index_.pieces.empty(); }
  // Of the last.
  size_t bytes() const { return bytes_; }
  // Whether a record that the mapper needed has turned out damaged, since the last call.
  bool TakeDamage() { return std::exchange(damaged_, false); }

  int64_t Put(std::string bytes) override;
  void Keep(int64_t key) override { keeping_.insert(key); }
  Bytes Get(int64_t key) override;

 private:
  // Record 1 of Table::kHead. The snapshot itself lies among the blobs, in pieces.
  struct Index {
    int version = 0;
    int64_t journal_length = 0;
    std::vector<int64_t> pieces;
    std::set<int64_t> blobs;
    int64_t next_key = 1;

    void Fields(auto& archive) { archive(version, journal_length, pieces, blobs, next_key); }
  };

  // Erases the blobs that have not been kept.
  void WriteIndex();

  RecordReader& reader_;
  RecordWriter& writer_;
  Store& store_;
  const int64_t map_;
  Index index_;
  std::set<int64_t> keeping_;
  size_t bytes_ = 0;
  bool damaged_ = false;
};

}  // namespace driftless::server
