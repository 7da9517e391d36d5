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
// A match's covariance is multiplied by this, and by its mean squared misfit if that is over one.
constexpr double kClosureVariance = 2;
// In a direction that a match leaves open, it is given this sigma in metres or radians.
constexpr double kOpenSigma = 100;
constexpr double kReachCells = 25;

constexpr size_t kSurroundingScans = 6;
constexpr size_t kSurroundingPoints = 200;
constexpr size_t kPeaksPerSubmap = 3;
constexpr size_t kMaxRefinedPeaks = 8;
constexpr size_t kMaxProposals = 4;
constexpr double kMinPeakScore = 0.2;
constexpr double kMinProposalFit = 0.3;
// Proposals within this many cells are one.
constexpr double kSameProposalCells = 6;
// No number of agreeing scans excuses more.
constexpr double kMaxMeanConflict = 0.12;
// A proposal with this share of the best one's support, and not much more conflict, is its rival.
constexpr double kRivalSupport = 0.75;
constexpr double kRivalConflict = 0.04;

// An ellipse's width over its length.
double Roundness(const Eigen::Matrix2d& covariance) {
  const double major = MajorSigma(covariance);
  return std::sqrt(std::max(0.0, covariance.trace() - major * major)) / major;
}

// A prior that holds a match only in the directions that it leaves open.
UncertainPose Loosely(const Pose2& pose, double cell) {
  return {pose, Eigen::Vector3d(3 * cell, 3 * cell, 0.1).cwiseAbs2().asDiagonal()};
}

}  // namespace

double ClosureFinder::Reach(const ScanKeyframe& scan) {
  return kReachCells * scan.cell + RangeQuantile(scan.points, 0.5);
}

Closure ClosureFinder::Check(const AnchorScan& scan, const SubmapCandidate& target,
                             const Pose2& target_from_anchor) {
  const SubmapMatcher& submap = atlas_->Prepared(target.submap);
  const double cell = submap.grid().cell();
  const Pose2 guess = target.submap_from_anchor * target_from_anchor;
  const Match match = matcher_.Refine(submap.grid(), scan.scan->points, Loosely(guess, cell));

  const Eigen::Matrix3d axes = ComposeJacobianRight(target.submap_from_anchor);
  const double inflation =
      kClosureVariance * std::max(1.0, SharedMisfit(match.misfit, match.misfit));
  const Eigen::Matrix3d information = axes.transpose() * match.information * axes / inflation +
                                      Eigen::Matrix3d::Identity() / (kOpenSigma * kOpenSigma);
  const Eigen::Matrix3d covariance = information.inverse();
  Closure closure{scan.anchor,
                  target,
                  {target.submap_from_anchor.inverse() * match.map_from_body,
                   (covariance + covariance.transpose()) / 2},
                  match.fit,
                  submap.Conflict(*scan.scan, match)};
  const double slide =
      Separation(match.map_from_body, guess, RangeQuantile(scan.scan->points, 0.5));
  if (closure.fit >= kAgreeFit && closure.conflict <= kAgreeConflict &&
      slide <= kMaxSlideCells * cell) {
    closure.verdict = Closure::Verdict::kAgrees;
  } else if (closure.conflict > kConflictShare) {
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

std::vector<ClosureFinder::Proposal> ClosureFinder::Propose(ScanRun run,
                                                            std::span<const SearchRegion> regions) {
  const double cell = run.back().scan->cell;
  Points points = Surroundings(run);
  thinner_.Thin(points, 2 * cell, kSurroundingPoints);
  const double lever = RangeQuantile(points, 0.5);

  std::vector<std::pair<Peak, SubmapId>> peaks;
  for (const SearchRegion& region : regions) {
    for (const Peak& peak :
         atlas_->Prepared(region.submap).Search(points, region.window, kPeaksPerSubmap)) {
      if (peak.score >= kMinPeakScore) peaks.emplace_back(peak, region.submap);
    }
  }
  std::ranges::stable_sort(peaks, std::greater(),
                           [](const auto& pair) { return pair.first.score; });

  std::vector<Proposal> proposals;
  const auto is_known = [&](int64_t frame, const Pose2& pose) {
    return std::ranges::any_of(proposals, [&](const Proposal& known) {
      return known.frame == frame &&
             Separation(known.pose, pose, lever) < kSameProposalCells * cell;
    });
  };
  size_t refined = 0;
  for (const auto& [peak, id] : peaks) {
    const int64_t frame = atlas_->Frame(id);
    const Pose2 frame_from_submap = atlas_->Pose(id);
    if (is_known(frame, frame_from_submap * peak.map_from_body)) continue;
    if (refined++ == kMaxRefinedPeaks) break;
    const Match match =
        matcher_.Refine(atlas_->Prepared(id).grid(), points, Loosely(peak.map_from_body, cell));
    const Pose2 pose = frame_from_submap * match.map_from_body;
    if (match.fit >= kMinProposalFit && !is_known(frame, pose)) {
      proposals.push_back({frame, pose, match.fit});
    }
  }
  std::ranges::stable_sort(proposals, std::greater(), &Proposal::fit);
  if (proposals.size() > kMaxProposals) proposals.resize(kMaxProposals);
  return proposals;
}

void ClosureFinder::Examine(ScanRun run, ScanAtlas::Filter wanted, Proposal& proposal) {
  // Each agreeing scan passes its pose on to the one before, so the run's drift does not add up.
  Pose2 frame_from_local = proposal.pose * run.back().local_from_anchor.inverse();
  // A submap that was made from these very scans proves nothing.
  const auto is_witness = [&](SubmapId id) {
    const SubmapOutline& submap = atlas_->outline(id);
    return wanted(id) && (atlas_->IsPublished(id) || submap.session != run.front().anchor.session ||
                          submap.viewpoints.back().anchor < run.front().anchor.index);
  };
  int overlapping = 0;
  int conflicting = 0;
  for (auto scan = run.rbegin(); scan != run.rend() && conflicting < 2; ++scan) {
    const Pose2 pose = frame_from_local * scan->local_from_anchor;
    const std::vector<SubmapCandidate> near =
        atlas_->Near(proposal.frame, pose, Reach(*scan->scan), 1, is_witness);
    if (near.empty()) continue;
    const Pose2 frame_from_target = atlas_->Pose(near[0]);
    const Closure closure = Check(*scan, near[0], frame_from_target.inverse() * pose);
    conflicting += closure.verdict == Closure::Verdict::kConflicts ? 1 : 0;
    if (closure.fit >= kAgreeFit || closure.verdict == Closure::Verdict::kConflicts) {
      proposal.conflict += (closure.conflict - proposal.conflict) / ++overlapping;
    }
    if (closure.verdict != Closure::Verdict::kAgrees) continue;
    frame_from_local =
        frame_from_target * closure.target_from_anchor.mean * scan->local_from_anchor.inverse();
    proposal.agreeing.push_back(closure);
    proposal.support += closure.fit;
  }
  std::ranges::reverse(proposal.agreeing);
}

std::vector<Closure> ClosureFinder::Search(ScanRun run, std::span<const SearchRegion> regions,
                                           const Acceptance& acceptance, ScanAtlas::Filter wanted) {
  if (regions.empty() || run.size() < acceptance.scans) return {};
  std::vector<Proposal> proposals = Propose(run, regions);
  for (Proposal& proposal : proposals) Examine(run, wanted, proposal);
  std::erase_if(proposals, [&](const Proposal& proposal) {
    return proposal.conflict > kMaxMeanConflict + kRivalConflict;
  });
  if (proposals.empty()) return {};
  const Proposal& best = *std::ranges::max_element(proposals, {}, &Proposal::support);
  const size_t telling = std::ranges::count_if(best.agreeing, [&](const Closure& closure) {
    return Roundness(closure.target_from_anchor.covariance.topLeftCorner<2, 2>()) >=
           acceptance.roundness;
  });
  const bool convincing =
      telling >= acceptance.scans && best.support >= acceptance.fit * best.agreeing.size() &&
      best.conflict <= std::min(kMaxMeanConflict, acceptance.conflict_per_scan * telling);
  // A proposal in another frame is no rival: two frames may well hold the same place.
  const bool rivalled = std::ranges::any_of(proposals, [&](const Proposal& other) {
    return &other != &best && other.frame == best.frame &&
           other.support >= kRivalSupport * best.support &&
           other.conflict <= best.conflict + kRivalConflict;
  });
  return convincing && !rivalled ? best.agreeing : std::vector<Closure>{};
}

}  // namespace driftless
