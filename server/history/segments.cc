#include "server/history/segments.h"

#include <algorithm>

#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "server/revisions/compression.h"

namespace driftless::server {
namespace {

struct StoredGraph {
  Datum datum;
  PoseGraph graph;

  void Fields(auto& archive) { archive(datum, graph); }
};

}  // namespace

absl::Status Segments::Load() {
  DRIFTLESS_RETURN_IF_ERROR(reader_.ForEach(Table::kSegment, [this](const Record& record) {
    Segment segment;
    if (!FromBytes(*record.bytes, segment) || segment.number != record.key ||
        segment.parent >= segment.number || segment.bytes < 0 || segment.bytes > INT64_MAX >> 16) {
      return reader_.Damaged(Table::kSegment, record.key);
    }
    // What lies before a gap was being deleted.
    if (!ended_.empty() && ended_.back().number + 1 != segment.number) ended_.clear();
    ended_.push_back(segment);
    return absl::OkStatus();
  }));
  if (!ended_.empty() && ended_.back().number + 1 != head_.live.number) ended_.clear();
  for (const Segment& segment : ended_) ended_bytes_ += segment.bytes;
  ExpireRecords();
  return absl::OkStatus();
}

const Segment* Segments::Find(int64_t number) const {
  if (number < oldest().number || number > head_.live.number) return nullptr;
  return number == head_.live.number ? &head_.live : &ended_[number - oldest().number];
}

std::vector<Segment> Segments::Lineage() const {
  std::vector<Segment> lineage;
  for (const Segment* segment = Find(head_.live.parent); segment; segment = Find(segment->parent))
    lineage.push_back(*segment);
  std::ranges::reverse(lineage);
  return lineage;
}

void Segments::Advance(const Segment& ended, const Segment& next) {
  writer_.Put(Table::kSegment, ended.number, ToBytes(ended));
  ended_.push_back(ended);
  ended_bytes_ += ended.bytes;
  head_.live = next;
}

void Segments::EraseGraph(int64_t number) {
  Segment& segment = ended_.at(number - oldest().number);
  segment.anchors = segment.constraints = 0;
  segment.has_graph = false;
  writer_.Put(Table::kSegment, number, ToBytes(segment));
  writer_.Erase(Table::kGraph, number);
}

void Segments::ForgetOldest() {
  ended_bytes_ -= ended_.front().bytes;
  ended_.pop_front();
  ExpireRecords();
}

void Segments::ExpireRecords() {
  reader_.ExpireBefore(Table::kJournal, oldest().first_journal);
  reader_.ExpireBefore(Table::kTrajectory, oldest().first_piece);
  reader_.ExpireBefore(Table::kGraph, oldest().number);
}

std::string EncodeGraph(const PoseGraph& graph, const Datum& datum) {
  return Compress(ToBytes(StoredGraph{datum, graph}));
}

absl::StatusOr<PoseGraph> ReadGraphs(RecordReader& reader, const std::vector<Segment>& segments,
                                     const Datum& datum) {
  PoseGraph whole;
  for (const Segment& segment : segments) {
    if (!segment.has_graph) continue;
    const absl::StatusOr<Bytes> record = reader.Read(Table::kGraph, segment.number);
    if (absl::IsNotFound(record.status())) continue;
    DRIFTLESS_RETURN_IF_ERROR(record.status());
    StoredGraph stored;
    if (!FromBytes(Decompress(**record).value_or(""), stored))
      return reader.Damaged(Table::kGraph, segment.number);
    if (const std::optional<Pose2> move = datum.From(stored.datum))
      whole.Append(std::move(stored.graph), *move);
  }
  return whole;
}

}  // namespace driftless::server
