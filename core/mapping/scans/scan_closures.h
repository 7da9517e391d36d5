// Finds where a session's latest scans lie in the submaps, and checks it. Nothing here changes the
// map.
//
// A search matches many scans against many submaps and only proposes poses. Each proposal is then
// put to the session's recent scans one by one, and becomes a hypothesis if any agrees with it.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/mapping/biases/bias_map.h"
#include "core/mapping/scans/scan_atlas.h"
#include "core/scan/overlap.h"

namespace driftless {

struct AnchorScan {
  AnchorId anchor;
  Pose2 local_from_anchor;
  // With points and a view.
  std::shared_ptr<const ScanKeyframe> scan;

  void Fields(auto& archive) { archive(anchor, local_from_anchor, scan); }
};

// A session's latest anchors, oldest first, with no break in the chain between them. Never empty.
using ScanRun = std::span<const AnchorScan>;

// One scan, matched against one submap.
struct Closure {
  enum class Verdict { kAgrees, kConflicts, kUndecided };

  AnchorId anchor;
  SubmapCandidate target;
  UncertainPose target_from_anchor;
  double fit = 0;
  Verdict verdict = Verdict::kUndecided;
};

// A place where a run's last anchor may be.
struct Proposal {
  int64_t frame = 0;
  Pose2 pose;
  // By how many levels it is higher than the anchor is thought to be.
  int raised = 0;

  void Fields(auto& archive) { archive(frame, pose, raised); }
};

struct PoseHypothesis {
  Proposal proposal;
  // Oldest first. Never empty.
  std::vector<Closure> agreeing;
  // The fit, summed over those.
  double support = 0;
  Overlap::Evidence evidence;
  // Scans conflict with it outright, and those before them were not looked at.
  bool contradicted = false;
  // It lies where the vehicle was said to be.
  bool expected = false;
};

// Whether two scans were taken from the same pose, for all that they could show.
inline bool IsSameSpot(const Pose2& a, const Pose2& b) { return Separation(a, b, 1) < 0.2; }

class ClosureFinder {
 public:
  // A submap, and where in it the run's last anchor may be.
  struct SearchRegion {
    SubmapId submap{};
    Window window;
  };

  explicit ClosureFinder(ScanAtlas* atlas) : atlas_(atlas) {}

  // Matches one scan from a guess that is good to a few cells.
  Closure Check(const AnchorScan& scan, const SubmapCandidate& target,
                const Pose2& target_from_anchor, Comparison* comparison = nullptr);

  // The submaps that `wanted` allows and that look like the run's surroundings.
  std::vector<SearchRegion> Recognise(ScanRun run, size_t count, ScanAtlas::Filter wanted);

  // Up to `count` distinct poses in the regions, the best fitting first.
  std::vector<Proposal> Propose(ScanRun run, std::span<const SearchRegion> regions, size_t count);

  // Puts each proposal to the run, and adds to `hypotheses` those that are new.
  void Examine(ScanRun run, std::span<const Proposal> proposals, ScanAtlas::Filter wanted,
               std::vector<PoseHypothesis>& hypotheses);

  // How far from a submap's viewpoints a scan may still overlap it.
  static double Reach(const ScanKeyframe& scan);

 private:
  // The run's last scans, together in the last one's frame.
  Points Surroundings(ScanRun run);
  PoseHypothesis Examine(ScanRun run, const Proposal& proposal, ScanAtlas::Filter wanted);

  ScanAtlas* atlas_;
  Matcher matcher_;
  PointThinner thinner_;
};

}  // namespace driftless
