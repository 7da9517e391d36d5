// All of one map that is in the store, but for its sessions.
#pragma once

#include <memory>

#include "server/history/journaled_mapper.h"
#include "server/history/revision_catalog.h"
#include "server/history/segments.h"
#include "server/history/stored_trajectories.h"

namespace driftless::server {

// Not thread-safe, but for the cache and its reader. Changes gather in the writer.
struct MapStorage {
  MapStorage(const MapClaim& claim, Store* store, Committer* committer,
             std::shared_ptr<RevisionCache> given_cache)
      : cache(std::move(given_cache)),
        writer(claim, committer, &reader),
        live(&head, &reader, &writer, store, claim.id) {}

  // Appends an encoded piece to a trajectory, and returns its key.
  int64_t AddPiece(int64_t previous, absl::string_view piece) {
    std::string record = LinkPiece(previous, piece);
    head.live.bytes += record.size();
    writer.Put(Table::kTrajectory, head.pieces, std::move(record));
    return head.pieces++;
  }

  // The map has been folded into a revision that has a frame, so its coordinates stay put.
  bool is_pinned() const { return live.base() && live.base()->content().datum; }

  const std::shared_ptr<RevisionCache> cache;
  RecordReader& reader = *cache->reader();
  RecordWriter writer;
  MapHead head;
  Segments segments{&head, &reader, &writer};
  RevisionCatalog revisions{cache.get(), &writer};
  JournaledMapper live;
};

}  // namespace driftless::server
