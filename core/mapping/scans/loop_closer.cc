#include "core/mapping/scans/loop_closer.h"

#include <algorithm>

#include "core/mapping/scans/hypotheses.h"

namespace driftless {
namespace {

// Each anchor is tried against this many submaps nearby, and tied to so many at most.
constexpr int kNearSubmaps = 6;
constexpr int kClosuresPerAnchor = 2;
// No submap is considered beyond this many cells, whatever the covariance.
constexpr double kFarthestCells = 2000;
constexpr size_t kLoopProposals = 4;
// A loop that the covariance does not explain needs so many agreeing scans.
constexpr size_t kSurprisingLoopScans = 6;
constexpr int kMaxLoosened = 2000;

// The scans that must agree with a loop that had to be searched for.
constexpr size_t kLoopScans = 3;

}  // namespace

void LoopCloser::Close(Scanner& scanner, ScanRun run, bool hurried) {
  const AnchorId anchor = run.back().anchor;
  // The tracker has already matched against what its live cell holds. The first tie to other
  // chains' submaps is for the relocalizer to judge.
  const auto wanted = [&](SubmapId id) {
    if (!atlas_->SharesLevel(id, anchor)) return false;
    const AnchorId last = atlas_->LastAnchor(id);
    return scanner.IsForeign(last, atlas_->IsPublished(id))
               ? !scanner.IsUntested()
               : last.index + kAnchorsPerSubmap < anchor.index;
  };
  if (scanner.IsInImport(anchor)) constraints_->AllowForBend(scanner, anchor.index, anchor);
  // Successive anchors share most of their surroundings, so every other one is searched for.
  const bool may_search = anchor.index % 2 == 0 && !hurried;
  NearbyMatches nearby = MatchNearby(scanner, run.back(), may_search, wanted);
  if (nearby.closures.empty() && may_search) {
    nearby.closures = Search(scanner.Untied(run), nearby.regions, wanted);
    if (!nearby.closures.empty() && !MakeRoomFor(scanner, nearby.closures)) nearby.closures.clear();
  }
  if (!scanner.IsUntested())
    scanner.conflicts_in_row =
        nearby.closures.empty() ? scanner.conflicts_in_row + nearby.conflicts : 0;
  if (nearby.import_surprise) scanner.bend.Learn(*nearby.import_surprise);
  for (const Closure& closure : nearby.closures) constraints_->Add(scanner, closure);
}

LoopCloser::NearbyMatches LoopCloser::MatchNearby(const Scanner& scanner, const AnchorScan& scan,
                                                  bool look_far, ScanAtlas::Filter wanted) {
  const double reach = ClosureFinder::Reach(*scan.scan);
  const double radius = look_far ? kFarthestCells * scan.scan->cell : reach;
  NearbyMatches nearby;
  std::vector<SubmapCandidate> tried;
  for (const SubmapCandidate& candidate : atlas_->Near(
           map_->Frame(scan.anchor), map_->Pose(scan.anchor), radius, kNearSubmaps, wanted)) {
    if (std::ssize(nearby.closures) == kClosuresPerAnchor) break;
    // Submaps of one pass overlap, and would give the same evidence twice.
    const bool repeats = std::ranges::any_of(tried, [&](const SubmapCandidate& other) {
      return other.published == candidate.published &&
             other.anchor.session == candidate.anchor.session &&
             (candidate.imported() ||
              std::abs(other.anchor.index - candidate.anchor.index) < kAnchorsPerSubmap);
    });
    if (repeats || (candidate.distance > reach && !nearby.closures.empty())) continue;
    tried.push_back(candidate);
    const LoopGate gate = constraints_->GateOf(scanner, candidate, scan.anchor);
    if (candidate.distance > reach + gate.slack()) continue;

    const bool tight = gate.IsTight(RangeQuantile(scan.scan->points, 0.5));
    const bool foreign = scanner.IsForeign(candidate);
    if (tight || (foreign && candidate.distance < reach && gate.slack() < 2 * reach)) {
      const Closure closure = tight ? CheckAcrossJoins(scan, candidate, gate.target_from_anchor())
                                    : finder_->Check(scan, candidate, gate.target_from_anchor());
      const bool conflicts = closure.verdict == Closure::Verdict::kConflicts;
      nearby.conflicts |= conflicts && foreign;
      if (tight && closure.verdict == Closure::Verdict::kAgrees) {
        nearby.closures.push_back(closure);
        if (candidate.imported())
          nearby.import_surprise = gate.Surprise(closure.target_from_anchor);
      }
      if (tight && !conflicts) continue;
    }
    nearby.regions.push_back({candidate.submap, gate.window()});
  }
  return nearby;
}

Closure LoopCloser::CheckAcrossJoins(const AnchorScan& scan, const SubmapCandidate& target,
                                     const Pose2& guess) {
  if (!joins_->Separate(scan.anchor, target)) return finder_->Check(scan, target, guess);
  Comparison comparison;
  Closure closure = finder_->Check(scan, target, guess, &comparison);
  joins_->Weigh(closure, comparison, scan.scan->cell);
  return closure;
}

std::vector<Closure> LoopCloser::Search(ScanRun run,
                                        std::span<const ClosureFinder::SearchRegion> regions,
                                        ScanAtlas::Filter wanted) {
  if (regions.empty() || run.size() < kLoopScans) return {};
  std::vector<PoseHypothesis> hypotheses;
  finder_->Examine(run, finder_->Propose(run, regions, kLoopProposals), wanted, hypotheses);
  double slack = 0;
  for (const ClosureFinder::SearchRegion& region : regions)
    slack = std::max(slack, region.window.reach.maxCoeff());
  const PoseHypothesis* winner =
      Winner(hypotheses, Bar(map_->frozen(), slack / run.back().scan->cell));
  if (winner == nullptr || winner->contradicted || winner->agreeing.size() < kLoopScans) return {};
  return winner->agreeing;
}

bool LoopCloser::MakeRoomFor(const Scanner& scanner, const std::vector<Closure>& closures) {
  const Closure& last = closures.back();
  const LoopGate gate = constraints_->GateOf(scanner, last);
  if (!gate.Admits(last.target_from_anchor)) return false;
  const double surprise = gate.Surprise(last.target_from_anchor);
  if (surprise < kExpectedSurprise) return true;
  if (closures.size() < kSurprisingLoopScans) return false;
  const int end = closures.front().anchor.index;
  const int begin = std::max(std::min(scanner.LastTied(), end - 1), end - kMaxLoosened);
  for (AnchorId id{last.anchor.session, std::max(begin, 0) + 1}; id.index <= end; ++id.index) {
    map_->chains().Loosen(id, surprise / 3 * map_->anchor(id).motion.covariance);
  }
  return true;
}

}  // namespace driftless
