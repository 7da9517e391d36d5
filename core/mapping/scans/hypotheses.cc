#include "core/mapping/scans/hypotheses.h"

#include <algorithm>

namespace driftless {
namespace {

// These were set on corridors that repeat and on users' own maps, where twins without a rival
// scored up to 1, and those with one up to 2.6. Most true places passed 4 within a few metres.

// A conflict may be a door or a chair, so it takes two to cancel a place that holds.
constexpr double kConflictCost = 0.5;
// A winner leads each rival by so much. The rival must also conflict in so many more places and
// this share more, or else have under this share of the winner's hold.
constexpr double kRefutingScore = 2;
constexpr double kRefutingPlaces = 3;
constexpr double kRefutingShare = 0.5;
constexpr double kRivalShare = 0.5;

// A wrong merge harms two maps. In a frozen map it harms one vehicle, which is waiting for its
// pose.
constexpr double kMergeBar = 4;
constexpr double kLocalizeBar = 3;
// The bar for the narrowest window, and the cells of reach at which a window is no better than
// none.
constexpr double kLeastBar = 1;
constexpr double kWorthlessWindowCells = 200;

}  // namespace

double Bar(bool frozen, double window_cells) {
  return std::lerp(kLeastBar, frozen ? kLocalizeBar : kMergeBar,
                   std::min(1.0, window_cells / kWorthlessWindowCells));
}

double ScoreOf(const PoseHypothesis& hypothesis) {
  return hypothesis.support / hypothesis.agreeing.size() * hypothesis.evidence.holding -
         kConflictCost * hypothesis.evidence.conflicting;
}

bool Refutes(const PoseHypothesis& winner, const PoseHypothesis& loser) {
  const Overlap::Evidence& won = winner.evidence;
  const Overlap::Evidence& lost = loser.evidence;
  if (loser.contradicted && !winner.contradicted) return true;
  return ScoreOf(winner) >= ScoreOf(loser) + kRefutingScore &&
         (lost.conflicting >= (1 + kRefutingShare) * won.conflicting + kRefutingPlaces ||
          lost.holding < kRivalShare * won.holding);
}

const PoseHypothesis* Best(std::span<const PoseHypothesis> hypotheses, Among among) {
  const PoseHypothesis* best = nullptr;
  for (const PoseHypothesis& hypothesis : hypotheses) {
    if ((among == Among::kAll || hypothesis.expected) &&
        (best == nullptr || ScoreOf(hypothesis) > ScoreOf(*best)))
      best = &hypothesis;
  }
  return best;
}

const PoseHypothesis* Winner(std::span<const PoseHypothesis> hypotheses, double bar, Among among) {
  const PoseHypothesis* best = Best(hypotheses, among);
  if (best == nullptr || ScoreOf(*best) < bar) return nullptr;
  const bool rivalled = std::ranges::any_of(hypotheses, [&](const PoseHypothesis& other) {
    return &other != best && (among == Among::kAll || other.expected) &&
           other.proposal.frame == best->proposal.frame && !Refutes(*best, other);
  });
  return rivalled ? nullptr : best;
}

}  // namespace driftless
