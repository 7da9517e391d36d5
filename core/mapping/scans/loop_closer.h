// Ties an anchor to the older submaps near where the solution has it.
#pragma once

#include <vector>

#include "core/mapping/scans/scan_constraints.h"

namespace driftless {

class LoopCloser {
 public:
  LoopCloser(BiasMap* map, ScanAtlas* atlas, ClosureFinder* finder, ScanConstraints* constraints,
             Joins* joins)
      : map_(map), atlas_(atlas), finder_(finder), constraints_(constraints), joins_(joins) {}

  // For the run's last anchor. When `hurried` it only matches, and does not search.
  void Close(Scanner& scanner, ScanRun run, bool hurried);

 private:
  // What the submaps near an anchor say of it.
  struct NearbyMatches {
    std::vector<Closure> closures;
    std::vector<ClosureFinder::SearchRegion> regions;
    // With another chain's submap, where the solution has the anchor.
    bool conflicts = false;
    // Of a match with an imported submap.
    std::optional<double> import_surprise;
  };

  NearbyMatches MatchNearby(const Scanner& scanner, const AnchorScan& scan, bool look_far,
                            ScanAtlas::Filter wanted);
  Closure CheckAcrossJoins(const AnchorScan& scan, const SubmapCandidate& target,
                           const Pose2& guess);
  std::vector<Closure> Search(ScanRun run, std::span<const ClosureFinder::SearchRegion> regions,
                              ScanAtlas::Filter wanted);
  // Whether a loop may be closed. If it shows the chain to have drifted more than it owned up to,
  // the chain is loosened, or else the solver would take the closures for outliers.
  bool MakeRoomFor(const Scanner& scanner, const std::vector<Closure>& closures);

  BiasMap* map_;
  ScanAtlas* atlas_;
  ClosureFinder* finder_;
  ScanConstraints* constraints_;
  Joins* joins_;
};

}  // namespace driftless
