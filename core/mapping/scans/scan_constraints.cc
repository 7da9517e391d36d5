#include "core/mapping/scans/scan_constraints.h"

namespace driftless {

LoopGate ScanConstraints::GateOf(const Scanner& scanner, const SubmapCandidate& target,
                                 AnchorId anchor) const {
  const bool is_own = !target.published && target.anchor.session == anchor.session;
  const int since = std::max(scanner.LastTied(), is_own ? target.anchor.index : 0);
  const double untied =
      map_->anchor(anchor).distance - map_->anchor({anchor.session, since}).distance;
  const UncertainPose target_from_anchor =
      target.published ? UncertainPose{atlas_->Pose(target).inverse()} * map_->Marginal(anchor)
                       : map_->Relative(target.anchor, anchor);
  return {target, target_from_anchor, atlas_->outline(target.submap).cell, std::max(untied, 0.0)};
}

FactorPtr ScanConstraints::FactorOf(const Closure& closure) const {
  const Anchor& anchor = map_->anchor(closure.anchor);
  const UncertainPose& measured = closure.target_from_anchor;
  if (closure.target.published) {
    return MakePosePrior(anchor.pose, UncertainPose{atlas_->Pose(closure.target)} * measured,
                         /*robust=*/true);
  }
  const VariableId target = map_->anchor(closure.target.anchor).pose;
  if (anchor.scan_scale_sigma == 0) return MakeRelativePoseFactor(target, anchor.pose, measured);
  return MakeScaledPoseFactor(target, anchor.pose, anchor.systematic,
                              {measured.mean, measured.covariance}, anchor.scan_scale_sigma,
                              /*robust=*/true);
}

void ScanConstraints::AllowForBend(const Scanner& scanner, int first, AnchorId last) {
  for (AnchorId id{last.session, first}; id <= last; ++id.index)
    map_->chains().Loosen(id, scanner.bend.Over(map_->anchor(id).motion.distance));
}

void ScanConstraints::Add(Scanner& scanner, const Closure& closure) {
  if (closure.target.imported()) {
    const int earliest = closure.anchor.index - static_cast<int>(kRunLength);
    AllowForBend(scanner, std::max(scanner.LastTied(), earliest) + 1, closure.anchor);
    scanner.in_import_at = closure.anchor.index;
  }
  const ConstraintId id =
      map_->Add({ConstraintKind::kScanMatch, closure.target.published, {FactorOf(closure)}});
  joins_->NoteConstraint(closure, id);
  // A vehicle at rest measures the same thing again, with the same error.
  std::deque<Scanner::AcceptedClosure>& accepted = scanner.accepted;
  const auto is_repeated = [&](int earlier) {
    return map_->frozen() && earlier >= scanner.chain_start.index &&
           earlier < closure.anchor.index &&
           IsSameSpot(map_->anchor({closure.anchor.session, earlier}).local_from_anchor,
                      map_->anchor(closure.anchor).local_from_anchor);
  };
  for (; !accepted.empty() && is_repeated(accepted.back().anchor); accepted.pop_back())
    map_->constraints().Supersede(accepted.back().constraint);
  accepted.push_back({closure.anchor.index, id});
  while (accepted.front().anchor < closure.anchor.index - 3 * kProbationAnchors)
    accepted.pop_front();
  scanner.confirmed |= scanner.IsForeign(closure.target);
}

}  // namespace driftless
