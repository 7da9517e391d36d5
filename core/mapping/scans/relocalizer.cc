#include "core/mapping/scans/relocalizer.h"

#include <algorithm>

#include "core/mapping/scans/hypotheses.h"

namespace driftless {
namespace {

// A claim is tested against submaps up to this many cells beyond the scan's reach.
constexpr double kClaimReachCells = 200;
// A claim needs no search for a better place if at most this share of its places conflict.
constexpr double kCleanShare = 0.03;
// A vehicle may have been pushed this many metres and radians while it was switched off.
constexpr double kParkedSigma = 0.15;
constexpr double kParkedSigmaYaw = 0.1;

// The submaps to try by their looks at each anchor: for a vehicle that is mapping, for one that is
// lost, and before a winner is accepted.
constexpr int kMergeRegions = 4;
constexpr int kLocalizeRegions = 12;
constexpr int kThoroughRegions = 32;
// The looks of what is seen from one spot say little. So until a vehicle has travelled this many
// cells, so many submaps must have been tried.
constexpr double kRecognitionCells = 25;
constexpr int kRegionsAtRest = 256;
// A search from the same spot finds the same again, unless something in the way has gone.
constexpr int kPauseAnchors = 12;
constexpr size_t kClaimRegions = 3;
constexpr size_t kMaxHypotheses = 8;
// The hypotheses are compared on so many of the latest scans.
constexpr size_t kPlacingScans = 32;

bool IsClean(const PoseHypothesis& hypothesis) {
  return hypothesis.evidence.conflicting <= kCleanShare * hypothesis.evidence.agreeing;
}

bool HasTravelled(ScanRun run) {
  return std::ranges::any_of(run, [&](const AnchorScan& scan) {
    return Separation(scan.local_from_anchor, run.back().local_from_anchor, 0) >
           kRecognitionCells * run.back().scan->cell;
  });
}

}  // namespace

std::optional<AnchorId> Relocalizer::Relocalize(Scanner& scanner, ScanRun history, bool hurried) {
  const AnchorId anchor = history.back().anchor;
  const int64_t frame = map_->Frame(anchor);
  const bool frozen = map_->frozen();
  const bool placed = frame == map_->map_frame();
  if (frozen) history = scanner.Untied(history);
  const ScanRun run = history.last(std::min(history.size(), kPlacingScans));
  scanner.search.unfinished = false;

  std::vector<PoseHypothesis> hypotheses;
  const Claim claim = scanner.IsUntested() ? TestClaim(scanner, run, hypotheses) : Claim{};
  const PoseHypothesis* claimed = Winner(hypotheses, claim.bar, Among::kExpected);
  if (claimed && IsClean(*claimed)) return Accept(scanner, *claimed);
  if (!claimed && claim.conflicts && placed)
    scanner.conflicts_in_row += HasTravelled(run) ? 1 : kConflictsToDoubt;

  const bool astray =
      claimed || scanner.IsContradicted(frozen) || (frozen && (!scanner.confirmed || !placed));
  if (!astray && (frozen || hurried || !atlas_->HasFrameOtherThan(frame))) return std::nullopt;
  // A vehicle that has only just started, or lost its way, is looked for at every anchor.
  const bool urgent =
      history.size() == 1 || (astray && anchor.index - scanner.LastTied() < kProbationAnchors);
  if (!urgent && anchor.index % 2 != 0) return std::nullopt;

  const bool doubts_level = DoubtsLevel(scanner, anchor);
  const auto wanted = [&](SubmapId id) {
    if (!atlas_->SharesLevel(id, anchor) &&
        !(doubts_level && atlas_->Frame(id) == map_->map_frame()))
      return false;
    return atlas_->Frame(id) != frame || (astray && IsForeign(scanner, id));
  };
  const bool complete = SearchEverywhere(scanner, run, astray, wanted, hypotheses);
  MarkExpected(claim, hypotheses);
  const PoseHypothesis* best = Best(hypotheses);
  scanner.search.ambiguous = best != nullptr && !best->contradicted;
  claimed = Winner(hypotheses, claim.bar, Among::kExpected);
  if (best && claimed) {
    if (best->expected || ScoreOf(*best) < Bar(frozen) || !Refutes(*best, *claimed))
      return complete ? Accept(scanner, *claimed) : std::nullopt;
    if (placed) scanner.conflicts_in_row = kConflictsToDoubt;
  }
  const PoseHypothesis* winner = complete ? Winner(hypotheses, Bar(frozen)) : nullptr;
  if (winner == nullptr) return std::nullopt;
  if (history.size() == run.size()) return Accept(scanner, *winner);

  // All that the vehicle saw earlier has to bear it out too.
  std::vector<PoseHypothesis> audited;
  finder_->Examine(history, {&winner->proposal, 1}, wanted, audited);
  winner = Winner(audited, Bar(frozen));
  return winner ? Accept(scanner, *winner) : std::nullopt;
}

bool Relocalizer::DoubtsLevel(const Scanner& scanner, AnchorId anchor) const {
  const Anchor& here = map_->anchor(anchor);
  const double untested =
      scanner.IsUntested() ? here.distance - map_->anchor(scanner.chain_start).distance : 0;
  return !here.elevation.since_named || *here.elevation.since_named > kPassLength + untested;
}

bool Relocalizer::IsForeign(const Scanner& scanner, SubmapId id) const {
  return scanner.IsForeign(atlas_->LastAnchor(id), atlas_->IsPublished(id));
}

Relocalizer::Claim Relocalizer::TestClaim(const Scanner& scanner, ScanRun run,
                                          std::vector<PoseHypothesis>& hypotheses) {
  const AnchorScan& scan = run.back();
  int64_t frame = map_->Frame(scan.anchor);
  Pose2 pose = map_->Pose(scan.anchor);
  std::optional<UncertainPose> guess;
  int raised = 0;
  const SessionInfo& info = map_->session(scan.anchor.session);
  if (frame != map_->map_frame() && info.last_pose && scanner.chain_start.index == 0) {
    guess = *info.last_pose;
    guess->covariance.diagonal() +=
        Eigen::Vector3d(kParkedSigma, kParkedSigma, kParkedSigmaYaw).cwiseAbs2();
    guess = *guess * map_->Relative(scanner.chain_start, scan.anchor);
    frame = map_->map_frame();
    pose = guess->mean;
    if (DoubtsLevel(scanner, scan.anchor)) raised = info.last_level;
  }
  const auto is_foreign = [&](SubmapId id) {
    return IsForeign(scanner, id) && atlas_->SharesLevel(id, scan.anchor, raised);
  };
  const double reach = ClosureFinder::Reach(*scan.scan);
  Claim claim;
  std::vector<ClosureFinder::SearchRegion> regions;
  for (const SubmapCandidate& target : atlas_->Near(
           frame, pose, kClaimReachCells * scan.scan->cell + reach, kClaimRegions, is_foreign)) {
    const LoopGate gate =
        guess ? LoopGate(target, UncertainPose{atlas_->Pose(target).inverse()} * *guess,
                         scan.scan->cell, 0)
              : constraints_->GateOf(scanner, target, scan.anchor);
    if (target.distance > reach + gate.slack()) continue;
    regions.push_back({target.submap, gate.window()});
    if (claim.gate) continue;
    claim = {target, gate,
             target.distance < reach && gate.slack() < 2 * reach &&
                 finder_->Check(scan, target, gate.target_from_anchor()).verdict ==
                     Closure::Verdict::kConflicts,
             raised};
  }
  if (!claim.gate) return claim;
  // A window that is smaller than the scan has no room for a twin. But nobody vouches for a last
  // pose.
  if (guess || claim.gate->slack() >= reach)
    claim.bar = Bar(map_->frozen(), claim.gate->slack() / scan.scan->cell);
  // A scene that leaves a direction open has no peak, and the claim itself is then the best guess.
  std::vector<Proposal> proposals = {{frame, pose, raised}};
  if (!claim.gate->IsTight(RangeQuantile(scan.scan->points, 0.5)))
    std::ranges::copy(finder_->Propose(run, regions, kMaxHypotheses),
                      std::back_inserter(proposals));
  finder_->Examine(run, proposals, is_foreign, hypotheses);
  MarkExpected(claim, hypotheses);
  if (guess && !std::ranges::any_of(hypotheses, IsClean)) claim.bar = Bar(map_->frozen());
  return claim;
}

void Relocalizer::MarkExpected(const Claim& claim, std::vector<PoseHypothesis>& hypotheses) const {
  if (!claim.gate || !claim.target) return;
  const Pose2 target_from_frame = atlas_->Pose(*claim.target).inverse();
  for (PoseHypothesis& hypothesis : hypotheses) {
    hypothesis.expected = hypothesis.proposal.frame == atlas_->Frame(*claim.target) &&
                          hypothesis.proposal.raised == claim.raised &&
                          claim.gate->Admits({target_from_frame * hypothesis.proposal.pose});
  }
}

bool Relocalizer::SearchEverywhere(Scanner& scanner, ScanRun run, bool astray,
                                   ScanAtlas::Filter wanted,
                                   std::vector<PoseHypothesis>& hypotheses) {
  Scanner::PlaceSearch& search = scanner.search;
  const Pose2 moved = search.local_from_anchor.inverse() * run.back().local_from_anchor;
  std::vector<Proposal> carried = search.hypotheses;
  for (Proposal& proposal : carried) proposal.pose = proposal.pose * moved;
  finder_->Examine(run, carried, wanted, hypotheses);

  const bool travelled = HasTravelled(run);
  if (!IsSameSpot({}, moved)) search.tried = search.pause = 0;
  if (search.pause > 0) {
    --search.pause;
    return true;
  }
  const std::vector<ClosureFinder::SearchRegion> ranked =
      finder_->Recognise(run, travelled ? kThoroughRegions : kRegionsAtRest, wanted);
  const auto try_next = [&](int count) {
    const int first = std::min<int>(search.tried, ranked.size());
    search.tried = std::min<int>(first + count, ranked.size());
    const auto regions = std::span(ranked).subspan(first, search.tried - first);
    finder_->Examine(run, finder_->Propose(run, regions, std::min<size_t>(count, kMaxHypotheses)),
                     wanted, hypotheses);
  };
  const bool thorough = !travelled && (astray || run.size() == 1);
  try_next(thorough ? kThoroughRegions : (astray ? kLocalizeRegions : kMergeRegions));
  if (!thorough && Winner(hypotheses, Bar(map_->frozen())) != nullptr) try_next(kThoroughRegions);
  const bool complete = search.tried == std::ssize(ranked);
  search.unfinished = thorough && !complete;
  if (complete || !thorough) search.tried = 0;
  if (complete) search.pause = kPauseAnchors;

  std::ranges::stable_sort(hypotheses, std::greater(), ScoreOf);
  search.hypotheses.clear();
  for (size_t i = 0; i < std::min(hypotheses.size(), kMaxHypotheses); ++i)
    search.hypotheses.push_back(hypotheses[i].proposal);
  search.local_from_anchor = run.back().local_from_anchor;
  return complete;
}

std::optional<AnchorId> Relocalizer::Accept(Scanner& scanner, const PoseHypothesis& hypothesis) {
  const Closure& last = hypothesis.agreeing.back();
  const int64_t frame = map_->Frame(last.anchor);
  const bool was_wrong = atlas_->Frame(last.target) == frame &&
                         !constraints_->GateOf(scanner, last).Admits(last.target_from_anchor);
  const int first = was_wrong ? Release(scanner, hypothesis) : 0;
  if (first > last.anchor.index) return std::nullopt;

  if (atlas_->Frame(last.target) != map_->Frame(last.anchor)) {
    map_->RaiseLevels(map_->Frame(last.anchor), hypothesis.proposal.raised);
  } else if (hypothesis.proposal.raised != 0) {
    // A lift has left it where it was in the plane.
    for (AnchorId id = hypothesis.agreeing.front().anchor;
         id.index < map_->chains().anchor_count(id.session); ++id.index)
      map_->chains().elevation(id).level += hypothesis.proposal.raised;
  }
  // Of two frames the younger moves, and its chain is the one on trial.
  const bool moves = last.target.published ||
                     atlas_->Frame(last.target) == map_->Frame(last.anchor) ||
                     map_->frames().IsOlder(atlas_->Frame(last.target), map_->Frame(last.anchor));
  joins_->Begin(moves ? scanner.chain_start : FounderOf(atlas_->Frame(last.target)),
                hypothesis.evidence);
  if (last.target.published) {
    map_->Place(last.anchor, atlas_->Pose(last.target) * last.target_from_anchor.mean);
  } else {
    map_->Join(last.target.anchor, last.anchor, last.target_from_anchor.mean);
  }
  scanner.conflicts_in_row = 0;
  scanner.search = {};
  for (const Closure& closure : hypothesis.agreeing) {
    if (closure.anchor.index >= first) constraints_->Add(scanner, closure);
  }
  return last.target.published ? std::nullopt : std::optional(last.target.anchor);
}

int Relocalizer::Release(Scanner& scanner, const PoseHypothesis& hypothesis) {
  const Closure& last = hypothesis.agreeing.back();
  const int first = hypothesis.agreeing.front().anchor.index;
  // A start pose or a hint was wrong.
  if (!scanner.confirmed && first - scanner.chain_start.index < static_cast<int>(kRunLength)) {
    for (AnchorId id = scanner.chain_start; id <= last.anchor; ++id.index)
      map_->constraints().RetractPlacing(map_->anchor(id).pose);
    map_->Solve();
    if (map_->Frame(last.anchor) != atlas_->Frame(last.target)) return 0;
  }
  // The vehicle was moved unnoticed. What put it there stays with the earlier anchors.
  const AnchorId cut{last.anchor.session, std::max(first, scanner.chain_start.index + 1)};
  if (cut > last.anchor) return cut.index;
  map_->Detach(cut);
  joins_->EndChainBefore(cut);
  scanner.chain_start = cut;
  return cut.index;
}

}  // namespace driftless
