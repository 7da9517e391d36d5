// Which anchors share a frame. A frame is a connected part of the graph. All parts that absolute
// evidence holds are one frame; each of the others is pinned at its oldest anchor.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "core/mapping/biases/constraints.h"
#include "core/mapping/biases/solver.h"
#include "core/seam/ids.h"

namespace driftless {

class Frames {
 public:
  Frames(Solver* solver, Constraints* constraints)
      : solver_(solver), graph_(&solver->graph()), constraints_(constraints) {}

  // An anchor that starts a frame of its own, and one that continues a chain.
  void Found(AnchorId anchor, VariableId pose);
  void Extend(AnchorId anchor, VariableId pose, VariableId previous);

  int64_t Of(VariableId pose) const { return frame_of_[Index(pose)]; }
  bool has_absolute() const { return has_absolute_; }
  // The frames other than the absolute one.
  int own_count() const { return gauges_.size(); }
  // The absolute frame is older than any other.
  bool IsOlder(int64_t a, int64_t b) const;

  // Moves the poses and points of `frame` into another. They part again at the next Check unless a
  // constraint has made `reason` hold by then.
  void Merge(int64_t frame, int64_t into, const Pose2& into_from_frame, const Connection& reason);

  // The poses and points of `frame`.
  std::vector<VariableId> Members(int64_t frame) const;

  // Finds the frames afresh, at a cost that grows with the map.
  void Reconnect();
  // The same, unless all that is in doubt can be seen to hold.
  void Check();
  // Puts everything in doubt.
  void MarkStale() { stale_ = true; }
  bool needs_check() const {
    return stale_ || !doubted_.empty() || constraints_->has_retracted_connections();
  }

  void Fields(auto& archive) {
    archive(anchors_, frame_of_, gauges_, has_absolute_, stale_, doubted_);
  }

 private:
  struct Gauge {
    VariableId pose{};
    FactorId prior{};

    void Fields(auto& archive) { archive(pose, prior); }
  };

  // Appends to `members`, from `next` on, all that is connected to them and not yet `seen`.
  void Flood(std::vector<VariableId>& members, size_t next, std::vector<bool>& seen) const;
  void Pin(int64_t frame, VariableId pose);
  bool HoldsNearby(const Connection& connection) const;
  // Those that are fixed, or that absolute evidence holds.
  std::vector<VariableId> AbsoluteVariables() const;

  Solver* solver_;
  Graph* graph_;
  Constraints* constraints_;
  // Oldest first.
  std::vector<std::pair<AnchorId, VariableId>> anchors_;
  std::vector<int64_t> frame_of_;
  std::map<int64_t, Gauge> gauges_;
  bool has_absolute_ = false;
  bool stale_ = false;
  // The frames stay as they are if these hold.
  std::vector<Connection> doubted_;
};

}  // namespace driftless
