// Keeps a map's history within the server's bounds, and has a learning map publish from time to
// time.
#pragma once

#include "server/maps/publisher.h"

namespace driftless::server {

// For the map's strand.
class Retention {
 public:
  Retention(MapContext* map, Publisher* publisher, CommitQueue* commits)
      : map_(*map), publisher_(*publisher), commits_(*commits) {}

  // When the mapper has nothing left to search.
  void FoldOrPublishIfDue();
  // Takes the next step in deleting what is too old. It needs no commit to free most of the space.
  void Expire();

 private:
  bool FoldIsDue() const;
  bool HasExpired(const Segment& oldest) const;
  void Sweep(const Segment& first_kept);

  MapContext& map_;
  Publisher& publisher_;
  CommitQueue& commits_;

  // The live segment, and its bytes when it began and when it last published.
  int64_t segment_ = -1;
  int64_t opening_bytes_ = 0;
  int64_t published_bytes_ = 0;
  absl::Time last_published_ = SteadyNow();
  absl::Time next_try_ = absl::InfinitePast();

  // The segments before these have had their bulk deleted, and their sessions and revisions too.
  int64_t swept_ = 0;
  int64_t purged_ = 0;
  bool sweeping_ = false;
};

}  // namespace driftless::server
