// Which anchors share a frame. A frame is a connected part of the graph. All parts that absolute
// evidence holds are one frame; each of the others is pinned at its oldest anchor.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "core/graph/graph.h"
#include "core/seam/ids.h"

namespace driftless {

class Frames {
 public:
  explicit Frames(Graph* graph) : graph_(graph) {}

  // An anchor that starts a frame of its own, and one that continues a chain.
  void Found(AnchorId anchor, VariableId pose);
  void Extend(AnchorId anchor, VariableId pose, VariableId previous);

  int64_t Of(VariableId pose) const { return frame_of_[Index(pose)]; }
  bool has_absolute() const { return has_absolute_; }
  // The frames other than the absolute one.
  int own_count() const { return gauges_.size(); }
  // The absolute frame is older than any other.
  bool IsOlder(int64_t a, int64_t b) const;

  // Moves the poses and points of `frame` into another.
  void Merge(int64_t frame, int64_t into, const Pose2& into_from_frame);

  // The poses and points of `frame`.
  std::vector<VariableId> Members(int64_t frame) const;

  // Finds the frames afresh from the graph, given the variables that absolute evidence holds.
  // Returns whether any anchor's frame has changed.
  bool Reconnect(std::span<const VariableId> absolute);

  void Fields(auto& archive) { archive(anchors_, frame_of_, gauges_, has_absolute_); }

 private:
  struct Gauge {
    VariableId pose{};
    FactorId prior{};

    void Fields(auto& archive) { archive(pose, prior); }
  };

  // Appends to `members`, from `next` on, all that is connected to them and not yet `seen`.
  void Flood(std::vector<VariableId>& members, size_t next, std::vector<bool>& seen) const;
  void Pin(int64_t frame, VariableId pose);

  Graph* graph_;
  // Oldest first.
  std::vector<std::pair<AnchorId, VariableId>> anchors_;
  std::vector<int64_t> frame_of_;
  std::map<int64_t, Gauge> gauges_;
  bool has_absolute_ = false;
};

}  // namespace driftless
