// Finds a vehicle's place among other chains' submaps, moving or at rest, and joins it there.
//
// A pose that is only claimed, by a fix, a hint or the vehicle's last session, is tried first. It
// stands unless another place refutes it, and so decides between twins. Otherwise the whole map is
// searched, and the hypotheses are carried from anchor to anchor until one has won.
#pragma once

#include <optional>
#include <vector>

#include "core/mapping/scans/scan_constraints.h"

namespace driftless {

class Relocalizer {
 public:
  Relocalizer(BiasMap* map, ScanAtlas* atlas, ClosureFinder* finder, ScanConstraints* constraints,
              Joins* joins)
      : map_(map), atlas_(atlas), finder_(finder), constraints_(constraints), joins_(joins) {}

  // For the last anchor of `history`, which is all that is kept of the chain's scans. Returns the
  // other side's anchor if it has joined two chains.
  std::optional<AnchorId> Relocalize(Scanner& scanner, ScanRun history, bool hurried);

 private:
  // What the map says of a claimed pose.
  struct Claim {
    std::optional<SubmapCandidate> target;
    std::optional<LoopGate> gate;
    bool conflicts = false;
    // As in Proposal.
    int raised = 0;
    // The score that a hypothesis within the gate needs.
    double bar = -INFINITY;
  };

  Claim TestClaim(const Scanner& scanner, ScanRun run, std::vector<PoseHypothesis>& hypotheses);
  void MarkExpected(const Claim& claim, std::vector<PoseHypothesis>& hypotheses) const;
  // Returns whether all the submaps that matter have now been tried.
  bool SearchEverywhere(Scanner& scanner, ScanRun run, bool astray, ScanAtlas::Filter wanted,
                        std::vector<PoseHypothesis>& hypotheses);
  // Whether the vehicle may be on another level than it is thought to be.
  bool DoubtsLevel(const Scanner& scanner, AnchorId anchor) const;
  bool IsForeign(const Scanner& scanner, SubmapId id) const;

  std::optional<AnchorId> Accept(Scanner& scanner, const PoseHypothesis& hypothesis);
  // Takes the chain from where it was wrongly put. Returns its first anchor from then on.
  int Release(Scanner& scanner, const PoseHypothesis& hypothesis);

  BiasMap* map_;
  ScanAtlas* atlas_;
  ClosureFinder* finder_;
  ScanConstraints* constraints_;
  Joins* joins_;
};

}  // namespace driftless
