#include "core/mapping/scans/scan_closures.h"

#include <Eigen/LU>
#include <algorithm>

namespace driftless {
namespace {

// A scan agrees with a submap if this much of it fits and no more conflicts.
constexpr double kAgreeFit = 0.4;
constexpr double kAgreeConflict = 0.2;
// Past this it conflicts: changes to a place seldom come to so much.
constexpr double kConflictShare = 0.4;
// A match that ends further than this many cells from its guess is another match.
constexpr double kMaxSlideCells = 5;
// An imported map has both limits this much wider. Its walls are off by so many cells and radians
// from one metre to the next, which no number of points averages out.
constexpr double kImportLeniency = 1.75;
constexpr double kImportSigmaCells = 0.15;
constexpr double kImportSigmaYaw = 0.004;
// A match's covariance is multiplied by this, and by its mean squared misfit if that is over one.
constexpr double kClosureVariance = 2;
// In a direction that a match leaves open, it is given this sigma in metres or radians.
constexpr double kOpenSigma = 100;
constexpr double kReachCells = 25;

constexpr size_t kSurroundingScans = 6;
constexpr size_t kSurroundingPoints = 200;
constexpr size_t kPeaksPerSubmap = 3;
constexpr size_t kPeaksPerProposal = 2;
constexpr double kMinPeakScore = 0.2;
constexpr double kMinProposalFit = 0.3;
// Proposals within this many cells are one.
constexpr double kSameProposalCells = 6;
constexpr int kContradictingScans = 2;
// After so many anchors with no agreement, the way back is too uncertain to judge a proposal by.
constexpr int kMaxUnmatchedAnchors = 16;

bool IsSame(const Proposal& a, const Proposal& b, const ScanKeyframe& scan) {
  return a.frame == b.frame && a.raised == b.raised &&
         Separation(a.pose, b.pose, RangeQuantile(scan.points, 0.5)) <
             kSameProposalCells * scan.cell;
}

// A prior that holds a match only in the directions that it leaves open.
UncertainPose Loosely(const Pose2& pose, double cell) {
  return {pose, Eigen::Vector3d(3 * cell, 3 * cell, 0.1).cwiseAbs2().asDiagonal()};
}

// Of a scan's conflicts, removes the returns that the run's other scans saw through. They are of
// someone who walked on, and say nothing against the map.
void ForgetWhatMoved(ScanRun run, const AnchorScan& scan, Points& conflicts) {
  constexpr int kWitnesses = 2;
  if (conflicts.empty()) return;
  const float margin = kSeenThroughCells * scan.scan->cell;
  std::vector<float> clearances;
  std::vector<int> witnesses(conflicts.size());
  for (const AnchorScan& other : run) {
    other.scan->view->Clearances(
        conflicts, other.local_from_anchor.inverse() * scan.local_from_anchor, clearances);
    for (size_t i = 0; i < witnesses.size(); ++i) witnesses[i] += clearances[i] > margin ? 1 : 0;
  }
  // What this scan itself saw through is a surface of the map.
  scan.scan->view->Clearances(conflicts, {}, clearances);
  Points kept;
  for (size_t i = 0; i < witnesses.size(); ++i) {
    if (witnesses[i] < kWitnesses || clearances[i] > margin) kept.Add(conflicts, i);
  }
  conflicts = std::move(kept);
}

}  // namespace

double ClosureFinder::Reach(const ScanKeyframe& scan) {
  return kReachCells * scan.cell + RangeQuantile(scan.points, 0.5);
}

Closure ClosureFinder::Check(const AnchorScan& scan, const SubmapCandidate& target,
                             const Pose2& target_from_anchor, Comparison* comparison) {
  const SubmapMatcher& submap = atlas_->Prepared(target.submap);
  const double cell = submap.grid().cell();
  const Pose2 guess = target.submap_from_anchor * target_from_anchor;
  const Match match = matcher_.Refine(submap.grid(), scan.scan->points, Loosely(guess, cell));

  const Eigen::Matrix3d axes = ComposeJacobianRight(target.submap_from_anchor);
  const double inflation =
      kClosureVariance * std::max(1.0, SharedMisfit(match.misfit, match.misfit));
  const Eigen::Matrix3d information = axes.transpose() * match.information * axes / inflation +
                                      Eigen::Matrix3d::Identity() / (kOpenSigma * kOpenSigma);
  Eigen::Matrix3d covariance = information.inverse();
  if (target.imported()) {
    covariance.diagonal() +=
        Eigen::Vector3d(kImportSigmaCells * cell, kImportSigmaCells * cell, kImportSigmaYaw)
            .cwiseAbs2();
  }
  Closure closure{scan.anchor,
                  target,
                  {target.submap_from_anchor.inverse() * match.map_from_body,
                   (covariance + covariance.transpose()) / 2},
                  match.fit};
  const double conflict = submap.Conflict(*scan.scan, match, comparison);
  const double slide =
      Separation(match.map_from_body, guess, RangeQuantile(scan.scan->points, 0.5));
  const double leniency = target.imported() ? kImportLeniency : 1;
  if (closure.fit >= kAgreeFit && conflict <= leniency * kAgreeConflict &&
      slide <= leniency * kMaxSlideCells * cell) {
    closure.verdict = Closure::Verdict::kAgrees;
  } else if (conflict > kConflictShare) {
    closure.verdict = Closure::Verdict::kConflicts;
  }
  return closure;
}

Points ClosureFinder::Surroundings(ScanRun run) {
  const Pose2 last_from_local = run.back().local_from_anchor.inverse();
  Points points;
  for (const AnchorScan& scan : run.last(std::min(run.size(), kSurroundingScans))) {
    points.Append(scan.scan->points, last_from_local * scan.local_from_anchor);
  }
  return points;
}

std::vector<ClosureFinder::SearchRegion> ClosureFinder::Recognise(ScanRun run, size_t count,
                                                                  ScanAtlas::Filter wanted) {
  // A place that lies a little way back has been seen from both sides.
  const AnchorScan& centre = run[run.size() - 1 - std::min(run.size(), kSurroundingScans) / 2];
  const Pose2 last_from_centre = run.back().local_from_anchor.inverse() * centre.local_from_anchor;
  std::vector<SearchRegion> regions;
  for (const SubmapId id :
       atlas_->Resembling(Surroundings(run), last_from_centre.position(), count, wanted)) {
    Eigen::Vector2d least = Eigen::Vector2d::Constant(INFINITY);
    Eigen::Vector2d most = -least;
    for (const Viewpoint& viewpoint : atlas_->outline(id).viewpoints) {
      least = least.cwiseMin(viewpoint.submap_from_anchor.position());
      most = most.cwiseMax(viewpoint.submap_from_anchor.position());
    }
    const Eigen::Vector2d middle = (least + most) / 2;
    regions.push_back(
        {id,
         {{middle.x(), middle.y(), 0}, (most - middle).array() + Reach(*run.back().scan), kPi}});
  }
  return regions;
}

std::vector<Proposal> ClosureFinder::Propose(ScanRun run, std::span<const SearchRegion> regions,
                                             size_t count) {
  const double cell = run.back().scan->cell;
  Points points = Surroundings(run);
  thinner_.Thin(points, 2 * cell, kSurroundingPoints);

  std::vector<std::pair<Peak, SubmapId>> peaks;
  for (const SearchRegion& region : regions) {
    for (const Peak& peak :
         atlas_->Prepared(region.submap).Search(points, region.window, kPeaksPerSubmap)) {
      if (peak.score >= kMinPeakScore) peaks.emplace_back(peak, region.submap);
    }
  }
  std::ranges::stable_sort(peaks, std::greater(),
                           [](const auto& pair) { return pair.first.score; });

  std::vector<std::pair<double, Proposal>> fitting;
  const auto is_known = [&](const Proposal& proposal) {
    return std::ranges::any_of(fitting, [&](const auto& known) {
      return IsSame(known.second, proposal, *run.back().scan);
    });
  };
  size_t refined = 0;
  for (const auto& [peak, id] : peaks) {
    const int64_t frame = atlas_->Frame(id);
    const Pose2 frame_from_submap = atlas_->Pose(id);
    // A submap of a ramp may have the level of its other end.
    const int raised = std::ranges::any_of(run.last(std::min(run.size(), kSurroundingScans)),
                                           [&, id = id](const AnchorScan& scan) {
                                             return atlas_->Level(scan.anchor) == atlas_->Level(id);
                                           })
                           ? 0
                           : atlas_->Level(id) - atlas_->Level(run.back().anchor);
    if (is_known({frame, frame_from_submap * peak.map_from_body, raised})) continue;
    if (refined++ == kPeaksPerProposal * count) break;
    const Match match =
        matcher_.Refine(atlas_->Prepared(id).grid(), points, Loosely(peak.map_from_body, cell));
    const Proposal proposal{frame, frame_from_submap * match.map_from_body, raised};
    if (match.fit >= kMinProposalFit && !is_known(proposal))
      fitting.emplace_back(match.fit, proposal);
  }
  std::ranges::stable_sort(fitting, std::greater(), [](const auto& pair) { return pair.first; });
  std::vector<Proposal> proposals;
  for (size_t i = 0; i < std::min(count, fitting.size()); ++i)
    proposals.push_back(fitting[i].second);
  return proposals;
}

void ClosureFinder::Examine(ScanRun run, std::span<const Proposal> proposals,
                            ScanAtlas::Filter wanted, std::vector<PoseHypothesis>& hypotheses) {
  const auto is_known = [&](const Proposal& proposal) {
    return std::ranges::any_of(hypotheses, [&](const PoseHypothesis& known) {
      return IsSame(known.proposal, proposal, *run.back().scan);
    });
  };
  for (const Proposal& proposal : proposals) {
    if (is_known(proposal)) continue;
    PoseHypothesis hypothesis = Examine(run, proposal, wanted);
    if (!hypothesis.agreeing.empty() && !is_known(hypothesis.proposal))
      hypotheses.push_back(std::move(hypothesis));
  }
}

PoseHypothesis ClosureFinder::Examine(ScanRun run, const Proposal& proposal,
                                      ScanAtlas::Filter wanted) {
  // Each agreeing scan passes its pose on to the one before, so the run's drift does not add up.
  Pose2 frame_from_local = proposal.pose * run.back().local_from_anchor.inverse();
  // A submap that was made from these very scans proves nothing.
  const auto is_witness = [&](SubmapId id) {
    const SubmapOutline& submap = atlas_->outline(id);
    return wanted(id) && (atlas_->IsPublished(id) || submap.session != run.front().anchor.session ||
                          submap.viewpoints.back().anchor < run.front().anchor.index);
  };
  PoseHypothesis hypothesis{proposal};
  Overlap overlap;
  int conflicting = 0;
  int unmatched = 0;
  for (auto scan = run.rbegin(); scan != run.rend() && conflicting < kContradictingScans &&
                                 unmatched++ < kMaxUnmatchedAnchors;
       ++scan) {
    const Pose2 pose = frame_from_local * scan->local_from_anchor;
    const std::vector<SubmapCandidate> near =
        atlas_->Near(proposal.frame, pose, Reach(*scan->scan), 1, [&](SubmapId id) {
          return is_witness(id) && atlas_->SharesLevel(id, scan->anchor, proposal.raised);
        });
    if (near.empty()) continue;
    const Pose2 frame_from_target = atlas_->Pose(near[0]);
    Comparison comparison;
    const Closure closure = Check(*scan, near[0], frame_from_target.inverse() * pose, &comparison);
    ForgetWhatMoved(run, *scan, comparison.conflicting);
    overlap.Add(comparison, scan->local_from_anchor, scan->scan->cell);
    conflicting += closure.verdict == Closure::Verdict::kConflicts ? 1 : 0;
    if (closure.verdict != Closure::Verdict::kAgrees) continue;
    unmatched = 0;
    frame_from_local =
        frame_from_target * closure.target_from_anchor.mean * scan->local_from_anchor.inverse();
    if (hypothesis.agreeing.empty())
      hypothesis.proposal.pose = frame_from_local * run.back().local_from_anchor;
    hypothesis.agreeing.push_back(closure);
    hypothesis.support += closure.fit;
  }
  std::ranges::reverse(hypothesis.agreeing);
  hypothesis.evidence = overlap.Total();
  hypothesis.contradicted = conflicting >= kContradictingScans;
  return hypothesis;
}

}  // namespace driftless
