// One map in the store.
//
// The journal has every event that the map was given, and is never changed. It is the map. A
// snapshot of the estimator saves playing all of it after a restart, and its blob store holds the
// submaps and poses that have left memory. Both can be thrown away and made again from the journal.
#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "core/archive/blob_store.h"
#include "core/mapping/map_event.h"
#include "server/runtime/host.h"

namespace driftless::server {

// Record 0 of Table::kHead.
struct MapHead {
  MapOptions options;
  std::string coordinate_system;
  bool frozen = false;
  int64_t surveyed_landmarks = 0;
  int64_t sessions = 0;
  // In records, which are numbered from zero.
  int64_t journal_length = 0;

  void Fields(auto& archive) {
    archive(options, coordinate_system, frozen, surveyed_landmarks, sessions, journal_length);
  }
};

// For the map's strand, but for Read.
class Journal : public BlobStore {
 public:
  Journal(const MapClaim& claim, const Host& host) : claim_(claim), host_(host) {}

  // Call this first.
  absl::StatusOr<MapHead> Open();
  // The estimator as the journal leaves it, with these sessions muted. Restore starts from the
  // snapshot if that can be read.
  absl::StatusOr<std::unique_ptr<Map>> Restore(const MapOptions& options,
                                               const std::vector<SessionId>& muted);
  absl::StatusOr<std::unique_ptr<Map>> Rebuild(const MapOptions& options,
                                               const std::vector<SessionId>& muted);

  // Adds an event to the journal, and gives it to the estimator.
  void Apply(const MapEvent& event, Map& estimator);
  // Ends the journal's record in progress, and returns its length.
  int64_t Seal();
  // Bytes of the journal that no commit has taken.
  size_t uncommitted_bytes() const { return uncommitted_bytes_; }

  // Stores, as one change, the journal so far, `head` and `records`. It takes a snapshot if a
  // restart would otherwise have much to play, which is judged more strictly when one is
  // `imminent`.
  void Commit(MapHead head, std::vector<Record> records, Map& estimator, bool imminent,
              Committer::Done done);

  // Whether the blob store has turned out damaged, so that the estimator should be rebuilt.
  bool TakeDamage() { return std::exchange(damaged_, false); }

  // Thread-safe. A record of the journal or the blob store, committed or not. DataLoss if there is
  // none.
  absl::StatusOr<Bytes> Read(Table table, int64_t key) const;

  int64_t Put(std::string bytes) override;
  void Keep(int64_t key) override { keeping_.insert(key); }
  Bytes Get(int64_t key) override;

 private:
  // Record 1 of Table::kHead. The snapshot itself lies on the blob store, in pieces.
  struct SnapshotIndex {
    int version = 0;
    int64_t journal_length = 0;
    std::vector<int64_t> pieces;
    std::set<int64_t> blobs;
    int64_t next_key = 1;

    void Fields(auto& archive) { archive(version, journal_length, pieces, blobs, next_key); }
  };

  // The records that are on their way to the store. Commits in progress share it.
  struct Unwritten {
    absl::Mutex mutex;
    std::map<std::pair<Table, int64_t>, Bytes> records ABSL_GUARDED_BY(mutex);
  };

  Record Hold(Table table, int64_t key, std::string bytes);
  void Submit(std::vector<Record> records, Committer::Done done);
  absl::Status PlayFrom(int64_t first, Map& estimator);
  void TakeSnapshot(Map& estimator, std::vector<Record>& records);

  const MapClaim claim_;
  const Host& host_;
  const std::shared_ptr<Unwritten> unwritten_ = std::make_shared<Unwritten>();

  int64_t journal_length_ = 0;
  std::string unsealed_;
  std::vector<Record> sealed_;
  size_t uncommitted_bytes_ = 0;

  SnapshotIndex snapshot_;
  std::set<int64_t> keeping_;
  bool damaged_ = false;
  // What a restart would have to play, and what the last snapshot cost.
  size_t bytes_since_snapshot_ = 0;
  absl::Duration work_since_snapshot_;
  size_t snapshot_bytes_ = 0;
  absl::Duration snapshot_work_;
  bool snapshot_is_stale_ = false;
};

}  // namespace driftless::server
