// Finds where a session's latest scans lie in the submaps, and checks it. Nothing here changes the
// map.
//
// A search matches many scans against many submaps and only proposes poses. Each proposal is then
// put to the session's recent scans one by one, and stands only if several agree with it, next to
// none conflicts, and no other proposal does as well.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/mapping/biases/bias_map.h"
#include "core/mapping/scans/scan_atlas.h"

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
  double conflict = 0;
  Verdict verdict = Verdict::kUndecided;
};

// How much a proposal must show.
struct Acceptance {
  // The number of telling scans that agree. Along a corridor any number agree with any pose, so a
  // scan tells only if its error ellipse is at least `roundness` as wide as it is long.
  size_t scans = 0;
  double roundness = 0;
  // The least mean fit of the scans that agree.
  double fit = 0;
  // The mean conflict, among all scans that overlap the map, that each telling scan excuses.
  double conflict_per_scan = 0;
};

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
                const Pose2& target_from_anchor);

  // The submaps that `wanted` allows and that look like the run's surroundings.
  std::vector<SearchRegion> Recognise(ScanRun run, size_t count, ScanAtlas::Filter wanted);

  // The closures of the one proposal that meets `acceptance`, oldest first, or none.
  std::vector<Closure> Search(ScanRun run, std::span<const SearchRegion> regions,
                              const Acceptance& acceptance, ScanAtlas::Filter wanted);

  // How far from a submap's viewpoints a scan may still overlap it.
  static double Reach(const ScanKeyframe& scan);

 private:
  struct Proposal {
    int64_t frame = 0;
    // Of the run's last anchor.
    Pose2 pose;
    double fit = 0;
    std::vector<Closure> agreeing;
    // Summed over the agreeing scans, and averaged over all that overlap.
    double support = 0;
    double conflict = 0;
  };

  // The run's last scans, together in the last one's frame.
  Points Surroundings(ScanRun run);
  std::vector<Proposal> Propose(ScanRun run, std::span<const SearchRegion> regions);
  void Examine(ScanRun run, ScanAtlas::Filter wanted, Proposal& proposal);

  ScanAtlas* atlas_;
  Matcher matcher_;
  PointThinner thinner_;
};

}  // namespace driftless
