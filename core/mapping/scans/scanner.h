// What a mapper keeps of an open session's scans.
#pragma once

#include <algorithm>
#include <deque>
#include <optional>
#include <vector>

#include "core/mapping/scans/bend.h"
#include "core/mapping/scans/cloud_builder.h"
#include "core/mapping/scans/scan_closures.h"

namespace driftless {

// A proposal is put to this many of a session's latest scans.
inline constexpr size_t kRunLength = 16;
// So many conflicting anchors in a row contradict the pose.
inline constexpr int kConflictsToDoubt = 3;
// A submap is not judged until this many more anchors have come.
inline constexpr int kProbationAnchors = 24;

struct Scanner {
  struct AcceptedClosure {
    int anchor = 0;
    ConstraintId constraint{};

    void Fields(auto& archive) { archive(anchor, constraint); }
  };
  // The state of a search for the vehicle's place, from one anchor to the next.
  struct PlaceSearch {
    // The hypotheses that still stand, for the anchor at `local_from_anchor`.
    std::vector<Proposal> hypotheses;
    Pose2 local_from_anchor;
    // How many submaps have been tried from there, and whether more are to be.
    int tried = 0;
    bool unfinished = false;
    // The anchors to come from there before the whole map is searched again.
    int pause = 0;
    // A place fits, but not so well that no other could.
    bool ambiguous = false;

    void Fields(auto& archive) {
      archive(hypotheses, local_from_anchor, tried, unfinished, pause, ambiguous);
    }
  };

  // Whether a viewpoint is no part of the vehicle's present chain.
  bool IsForeign(AnchorId other, bool published) const {
    return published || other.session != chain_start.session || other.index < chain_start.index;
  }
  bool IsForeign(const SubmapCandidate& other) const {
    return IsForeign(other.anchor, other.published);
  }
  int LastTied() const {
    return std::max(chain_start.index, accepted.empty() ? 0 : accepted.back().anchor);
  }
  // The end of the run that no closure holds yet.
  ScanRun Untied(ScanRun run) const {
    while (!accepted.empty() && run.size() > 1 &&
           run.front().anchor.index <= accepted.back().anchor)
      run = run.subspan(1);
    return run;
  }
  bool IsInImport(AnchorId anchor) const {
    return in_import_at && anchor.index - *in_import_at <= static_cast<int>(kRunLength);
  }
  // Its pose is only claimed, by a fix or a hint, or it has none in the map.
  bool IsUntested() const { return !confirmed && !inherited; }
  // A vehicle that has found its place in a living map trusts its own eyes over an old submap.
  bool IsContradicted(bool frozen) const {
    return conflicts_in_row >= kConflictsToDoubt && (frozen || !confirmed);
  }

  // Oldest first. The last `unsearched` are new: at most the keyframes of one round.
  std::vector<AnchorScan> scans;
  size_t unsearched = 0;
  // The first anchor since the chain was last cut.
  AnchorId chain_start;
  // Scans have tied this chain to another's submaps.
  bool confirmed = false;
  // The chain goes on from a pose in the map that an earlier mapper had.
  bool inherited = false;
  int conflicts_in_row = 0;
  PlaceSearch search;
  Bend bend;
  // The last anchor that was tied to an imported submap.
  std::optional<int> in_import_at;
  // Recent closures, oldest first.
  std::deque<AcceptedClosure> accepted;
  std::deque<SubmapId> unreviewed;
  CloudBuilder clouds;

  void Fields(auto& archive) {
    archive(scans, unsearched, chain_start, confirmed, inherited, conflicts_in_row, search, bend,
            in_import_at, accepted, unreviewed, clouds);
  }
};

}  // namespace driftless
