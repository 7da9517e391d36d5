// One map's revisions in memory. Whatever is in use exists once on a server, however many sessions
// and revisions use it, and goes when the last of them does.
#pragma once

#include <map>
#include <memory>

#include "absl/synchronization/mutex.h"
#include "core/revision/revision.h"
#include "server/revisions/tile_codec.h"
#include "server/store/record_reader.h"

namespace driftless::server {

struct EncodedRevision {
  int64_t manifest = 0;
  // Of all its tiles, the manifest too.
  TileSizes sizes;
  // Those that were not taken over from a stored revision.
  std::map<int64_t, Bytes> tiles;
};

// Thread-safe.
class RevisionCache {
 public:
  // The compressed submaps of a revision stay in memory up to this size, so that in most maps no
  // reply ever waits for the store. The rest are read when they are needed.
  static constexpr int64_t kResidentBytes = 64 << 20;

  RevisionCache(Store* store, Telemetry* telemetry, int64_t map)
      : reader_(std::make_shared<RecordReader>(store, telemetry, map)) {}

  const std::shared_ptr<RecordReader>& reader() const { return reader_; }

  // Null unless it is in use. It does not block.
  std::shared_ptr<const Revision> Find(int64_t number, int64_t manifest);
  absl::StatusOr<std::shared_ptr<const Revision>> Open(int64_t number, int64_t manifest);
  // With its own size among the tiles'.
  absl::StatusOr<Manifest> ReadManifest(int64_t name);

  // It can be opened at once, and for as long as its tiles are held or stored. Unavailable if a
  // submap cannot be read.
  absl::StatusOr<EncodedRevision> Encode(const RevisionContent& content);

 private:
  struct KnownRoads {
    int64_t name = 0;
    int64_t size = 0;
    std::weak_ptr<const RoadNetwork> network;
    RoadOptions options;
  };

  absl::StatusOr<RevisionContent> ReadContent(const Manifest& manifest)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(coding_);
  absl::StatusOr<RoadTile> ReadRoads(int64_t name) ABSL_EXCLUSIVE_LOCKS_REQUIRED(coding_);

  const std::shared_ptr<RecordReader> reader_;

  absl::Mutex coding_ ABSL_ACQUIRED_BEFORE(mutex_);
  std::map<int64_t, std::weak_ptr<const SubmapBody>> bodies_ ABSL_GUARDED_BY(coding_);
  std::vector<KnownRoads> roads_ ABSL_GUARDED_BY(coding_);

  absl::Mutex mutex_;
  // By number and manifest.
  std::map<std::pair<int64_t, int64_t>, std::weak_ptr<const Revision>> open_
      ABSL_GUARDED_BY(mutex_);
};

// Thread-safe.
class RevisionCaches {
 public:
  RevisionCaches(Store* store, Telemetry* telemetry) : store_(store), telemetry_(telemetry) {}

  // By the map's id in the store.
  std::shared_ptr<RevisionCache> Of(int64_t map);

 private:
  Store* store_;
  Telemetry* telemetry_;
  absl::Mutex mutex_;
  std::map<int64_t, std::weak_ptr<RevisionCache>> caches_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace driftless::server
