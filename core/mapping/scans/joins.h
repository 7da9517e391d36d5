// A join is the decision that a chain lies at a certain place in the rest of the map. It stays on
// trial for as long as the mapper lasts: every scan that is compared across it, from either side,
// counts for or against it, and one that ends up refuted is undone.
#pragma once

#include <climits>
#include <map>
#include <vector>

#include "core/mapping/scans/scan_closures.h"

namespace driftless {

class Joins {
 public:
  explicit Joins(BiasMap* map) : map_(map) {}

  // The chain has been placed on the strength of `evidence`.
  void Begin(AnchorId chain_start, const Overlap::Evidence& evidence);
  // The chain before this anchor ends with the one before it.
  void EndChainBefore(AnchorId anchor);

  // Whether a match between these two would cross a join.
  bool Separate(AnchorId anchor, const SubmapCandidate& target) const {
    return !Crossed(anchor, target).empty();
  }
  void Weigh(const Closure& closure, const Comparison& comparison, float cell);
  void NoteConstraint(const Closure& closure, ConstraintId constraint);

  // Retracts all closures across each join that is refuted. Returns the starts of their chains.
  std::vector<AnchorId> UndoRefuted();

  void Fields(auto& archive) { archive(joins_, refuted_); }

 private:
  struct Join {
    // The chain's anchors are those before this index.
    int end = INT_MAX;
    // What it began with, and all since.
    Overlap::Evidence credit;
    Overlap overlap;
    // Of both. The join is refuted if this is negative.
    double balance = 0;
    std::vector<ConstraintId> closures;

    void Fields(auto& archive) { archive(end, credit, overlap, balance, closures); }
  };

  // The start of the joined chain that holds the anchor.
  std::optional<AnchorId> ChainOf(AnchorId anchor) const;
  std::vector<AnchorId> Crossed(AnchorId anchor, const SubmapCandidate& target) const;

  BiasMap* map_;
  std::map<AnchorId, Join> joins_;
  std::vector<AnchorId> refuted_;
};

}  // namespace driftless
