// Where scans meet the bias map: what the solution expects of a match, and the constraint that an
// accepted one becomes.
#pragma once

#include "core/graph/factors.h"
#include "core/mapping/scans/joins.h"
#include "core/mapping/scans/scan_gate.h"
#include "core/mapping/scans/scanner.h"

namespace driftless {

class ScanConstraints {
 public:
  ScanConstraints(BiasMap* map, const ScanAtlas* atlas, Joins* joins)
      : map_(map), atlas_(atlas), joins_(joins) {}

  // The two must share a frame.
  LoopGate GateOf(const Scanner& scanner, const SubmapCandidate& target, AnchorId anchor) const;
  LoopGate GateOf(const Scanner& scanner, const Closure& closure) const {
    return GateOf(scanner, closure.target, closure.anchor);
  }

  void Add(Scanner& scanner, const Closure& closure);
  // Adds the scanner's Bend to the links from `first` up to `last`.
  void AllowForBend(const Scanner& scanner, int first, AnchorId last);

 private:
  FactorPtr FactorOf(const Closure& closure) const;

  BiasMap* map_;
  const ScanAtlas* atlas_;
  Joins* joins_;
};

}  // namespace driftless
