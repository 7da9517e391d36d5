// Anchors that have left the graph, to keep it small. Each still has a pose: relative to a host
// that stayed, or where it last stood. One comes back for good when a source needs it after all.
#pragma once

#include <optional>

#include "absl/container/flat_hash_map.h"
#include "core/mapping/biases/chains.h"
#include "core/mapping/biases/frames.h"

namespace driftless {

class RetiredAnchors {
 public:
  struct Entry {
    AnchorId id;
    // The pose is in the frame of the host, or without one in `frame`.
    std::optional<AnchorId> host;
    UncertainPose pose;
    int64_t frame = 0;

    void Fields(auto& archive) { archive(id, host, pose, frame); }
  };

  // All that retired anchors knew of one pose or point, in the frame of their host.
  struct Summary {
    Pose2 mean;
    Eigen::Matrix3d information;
    FactorId factor{};

    void Fields(auto& archive) { archive(mean, information, factor); }
  };
  using Summaries = absl::flat_hash_map<std::pair<VariableId, VariableId>, Summary>;

  RetiredAnchors(Solver* solver, Chains* chains, Constraints* constraints, Frames* frames)
      : solver_(solver),
        graph_(&solver->graph()),
        chains_(chains),
        constraints_(constraints),
        frames_(frames) {}

  // Retires an anchor so that it follows a host, which inherits its relative constraints in
  // summary.
  void RetireOnto(AnchorId id, AnchorId host_id, const UncertainPose& host_from_anchor);
  // Retires an anchor where it stands. Its constraints are lost.
  void RetireInPlace(AnchorId id, const UncertainPose& map_from_anchor);
  // Does nothing unless `pose` is that of a retired anchor.
  void Revive(VariableId pose);
  // Takes its constraints and summaries with it.
  void RemoveVariable(VariableId id);

  // Null unless it is retired.
  const Entry* Find(VariableId pose) const;
  const Entry* Find(AnchorId id) const { return Find(chains_->anchor(id).pose); }
  bool Contains(AnchorId id) const { return Find(id) != nullptr; }
  // Of any anchor, retired or not.
  Pose2 Pose(AnchorId id) const;
  int64_t Frame(AnchorId id) const;

  // Of those that are not transient.
  int64_t size() const { return size_; }
  const Summaries& summaries() const { return summaries_; }

  void Fields(auto& archive) { archive(entries_, summaries_, size_); }

 private:
  const Anchor& anchor(AnchorId id) const { return chains_->anchor(id); }
  void Summarize(VariableId host, VariableId other, Eigen::Matrix3d information,
                 Eigen::Vector3d pull);
  void Retire(const Entry& entry);
  // Marginalises a receiver's offset, if it has lost its last fix.
  void BridgeOffset(VariableId offset);

  const Solver* solver_;
  Graph* graph_;
  Chains* chains_;
  Constraints* constraints_;
  Frames* frames_;
  absl::flat_hash_map<VariableId, Entry> entries_;
  Summaries summaries_;
  int64_t size_ = 0;
};

}  // namespace driftless
