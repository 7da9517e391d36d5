// Chooses among the places where a vehicle may be.
//
// Besides the hypotheses that a search has found there is always one more: that the vehicle is in a
// twin of the place, which nobody has mapped. So a hypothesis must pass a bar by itself, and the
// less a scene differs from itself when it is shifted, the less it scores.
#pragma once

#include <span>

#include "core/mapping/scans/scan_closures.h"

namespace driftless {

// In places. See Overlap.
double ScoreOf(const PoseHypothesis& hypothesis);

// Whether `winner` explains the scans so much better that `loser` is out.
bool Refutes(const PoseHypothesis& winner, const PoseHypothesis& loser);

// The score that rules out a twin, where the pose is known to within so many cells.
double Bar(bool frozen, double window_cells = INFINITY);

enum class Among { kAll, kExpected };

// Null if there is none.
const PoseHypothesis* Best(std::span<const PoseHypothesis> hypotheses, Among among = Among::kAll);

// The same, if it scores `bar` and refutes the others. One in another frame is no rival: two frames
// may well hold the same place.
const PoseHypothesis* Winner(std::span<const PoseHypothesis> hypotheses, double bar,
                             Among among = Among::kAll);

}  // namespace driftless
