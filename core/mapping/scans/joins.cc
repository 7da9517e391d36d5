#include "core/mapping/scans/joins.h"

#include <algorithm>

namespace driftless {
namespace {

// Furniture moves and walls stay. So a join is refuted only once the places that conflict are this
// many times those that hold it, and also this share of all that agree.
constexpr double kConflictsPerHolding = 2;
constexpr double kConflictsPerAgreeing = 0.3;
// A join that rests on a claim may have little else. It starts with so many places in hand.
constexpr double kConflictsExcused = 8;
// Closures that no longer hold are dropped from a join's list whenever it has so many more.
constexpr size_t kPruneEvery = 256;

double BalanceOf(const Overlap::Evidence& evidence) {
  return kConflictsExcused - evidence.conflicting +
         std::max(kConflictsPerHolding * evidence.holding,
                  kConflictsPerAgreeing * evidence.agreeing);
}

Overlap::Evidence Sum(const Overlap::Evidence& a, const Overlap::Evidence& b) {
  return {a.agreeing + b.agreeing, a.holding + b.holding, a.conflicting + b.conflicting};
}

}  // namespace

void Joins::Begin(AnchorId chain_start, const Overlap::Evidence& evidence) {
  Join& join = joins_[chain_start];
  // The conflicts that it had have been allowed for.
  join.credit = Sum(join.credit, {evidence.agreeing, evidence.holding, 0});
  join.balance = BalanceOf(Sum(join.credit, join.overlap.Total()));
}

void Joins::EndChainBefore(AnchorId anchor) {
  if (const std::optional<AnchorId> start = ChainOf(anchor); start && *start != anchor)
    joins_.at(*start).end = anchor.index;
}

std::optional<AnchorId> Joins::ChainOf(AnchorId anchor) const {
  auto join = joins_.upper_bound(anchor);
  if (join == joins_.begin()) return std::nullopt;
  --join;
  if (join->first.session != anchor.session || anchor.index >= join->second.end)
    return std::nullopt;
  return join->first;
}

std::vector<AnchorId> Joins::Crossed(AnchorId anchor, const SubmapCandidate& target) const {
  const std::optional<AnchorId> own = ChainOf(anchor);
  const std::optional<AnchorId> other = target.published ? std::nullopt : ChainOf(target.anchor);
  std::vector<AnchorId> crossed;
  for (const std::optional<AnchorId>& start : {own, other}) {
    if (start && own != other) crossed.push_back(*start);
  }
  return crossed;
}

void Joins::Weigh(const Closure& closure, const Comparison& comparison, float cell) {
  // Between two joined chains, the one with less to show for itself is on trial.
  const std::vector<AnchorId> crossed = Crossed(closure.anchor, closure.target);
  if (crossed.empty()) return;
  const AnchorId start =
      std::ranges::min(crossed, {}, [this](AnchorId id) { return joins_.at(id).balance; });
  Join& join = joins_.at(start);
  join.overlap.Add(comparison, map_->Pose(closure.anchor), cell);
  join.balance = BalanceOf(Sum(join.credit, join.overlap.Total()));
  if (join.balance < 0 && std::ranges::count(refuted_, start) == 0) refuted_.push_back(start);
}

void Joins::NoteConstraint(const Closure& closure, ConstraintId constraint) {
  for (const AnchorId start : Crossed(closure.anchor, closure.target)) {
    std::vector<ConstraintId>& closures = joins_.at(start).closures;
    closures.push_back(constraint);
    if (closures.size() % kPruneEvery == 0)
      std::erase_if(closures, [this](ConstraintId id) { return !map_->constraints().Holds(id); });
  }
}

std::vector<AnchorId> Joins::UndoRefuted() {
  for (const AnchorId start : refuted_) {
    for (const ConstraintId id : joins_.at(start).closures) map_->constraints().Retract(id);
    joins_.erase(start);
  }
  if (!refuted_.empty()) map_->Solve();
  return std::exchange(refuted_, {});
}

}  // namespace driftless
