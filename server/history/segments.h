// A map's history, as the segments that are kept.
#pragma once

#include <deque>
#include <vector>

#include "core/mapping/biases/pose_graph.h"
#include "core/seam/datum.h"
#include "server/history/map_head.h"
#include "server/store/record_writer.h"

namespace driftless::server {

// Not thread-safe.
class Segments {
 public:
  Segments(MapHead* head, RecordReader* reader, RecordWriter* writer)
      : head_(*head), reader_(*reader), writer_(*writer) {}

  // Call this first.
  absl::Status Load();

  // Those that have ended, oldest first. Their numbers lead up to the live one's without a gap.
  const std::deque<Segment>& ended() const { return ended_; }
  const Segment& oldest() const { return ended_.empty() ? head_.live : ended_.front(); }
  // Null if it is not kept.
  const Segment* Find(int64_t number) const;
  int64_t bytes() const { return ended_bytes_ + head_.live.bytes; }
  // The ended ones whose evidence the live one's base holds, oldest first.
  std::vector<Segment> Lineage() const;

  // `ended` is the live one as it is to be kept.
  void Advance(const Segment& ended, const Segment& next);
  // For when a later graph stands for it.
  void EraseGraph(int64_t number);
  // Only here. It is for the caller to delete its records.
  void ForgetOldest();

 private:
  void ExpireRecords();

  MapHead& head_;
  RecordReader& reader_;
  RecordWriter& writer_;
  std::deque<Segment> ended_;
  int64_t ended_bytes_ = 0;
};

// A record of Table::kGraph.
std::string EncodeGraph(const PoseGraph& graph, const Datum& datum);
// The graphs of these segments as one, without those that cannot be put in `datum`. Thread-safe.
absl::StatusOr<PoseGraph> ReadGraphs(RecordReader& reader, const std::vector<Segment>& segments,
                                     const Datum& datum);

}  // namespace driftless::server
