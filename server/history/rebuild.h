// Maps some of a map's history again, without the evidence of some sessions.
#pragma once

#include <memory>
#include <set>
#include <vector>

#include "core/mapping/mapper.h"
#include "server/history/map_head.h"
#include "server/store/record_reader.h"

namespace driftless::server {

// One mapper plays the journals of all the segments, as if they had never been folded. For one
// thread at a time, and any call may take long.
class Rebuild {
 public:
  // `segments` are successive, and end with the live one. `base` is the first one's, or null.
  Rebuild(const MapOptions& options, std::shared_ptr<const Revision> base, bool frozen,
          std::vector<Segment> segments, const std::set<SessionId>& muted);

  const Segment& first() const { return segments_.front(); }
  // Whether the result can only stand in for the live mapper by becoming a revision.
  bool changes_base() const { return changes_base_; }

  // The journal record that is next.
  int64_t position() const { return position_; }
  absl::Status PlayNext(RecordReader& reader);

  // Lays the result over `graph`, which has some of the same anchors in `datum`. A mapper that
  // began with no base may have chosen its frame differently.
  void AlignWith(const PoseGraph& graph, const Datum& datum);

  Mapper& mapper() { return *mapper_; }
  std::unique_ptr<Mapper> TakeMapper() { return std::move(mapper_); }

 private:
  const std::vector<Segment> segments_;
  const std::set<SessionId> muted_;
  const bool has_base_;
  bool changes_base_;
  std::unique_ptr<Mapper> mapper_;
  int64_t position_;
  // In a journal of format 1, whose keyframes are then those of visitors.
  bool frozen_in_place_ = false;
};

}  // namespace driftless::server
