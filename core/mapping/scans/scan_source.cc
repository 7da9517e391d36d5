#include "core/mapping/scans/scan_source.h"

#include <algorithm>
#include <deque>
#include <map>

#include "core/graph/factors.h"
#include "core/mapping/scans/scan_atlas.h"
#include "core/mapping/scans/scan_closures.h"
#include "core/mapping/scans/scan_gate.h"
#include "core/mapping/scans/scan_picture.h"
#include "core/mapping/scans/scan_upkeep.h"

namespace driftless {
namespace {

// A proposal is put to this many of a session's latest scans.
constexpr size_t kRunLength = 16;
// A loop has the solution's covariance on its side. A merge has nothing but the scans, and a wrong
// one harms two maps; in a frozen map it harms one vehicle, which is waiting for it.
constexpr Acceptance kLoopAcceptance{
    .scans = 3, .roundness = 0.08, .fit = 0.5, .conflict_per_scan = 0.04};
// A loop that the covariance does not explain needs twice the scans.
constexpr size_t kSurprisingLoopScans = 6;
constexpr Acceptance kMergeAcceptance{
    .scans = 10, .roundness = 0.2, .fit = 0.6, .conflict_per_scan = 0.007};
constexpr Acceptance kLocalizeAcceptance{
    .scans = 3, .roundness = 0.25, .fit = 0.5, .conflict_per_scan = 0.014};

// Each anchor is tried against this many submaps nearby, and tied to so many at most.
constexpr int kNearSubmaps = 6;
constexpr int kClosuresPerAnchor = 2;
// The submaps to try by their looks: for a vehicle that is mapping, and for one that is lost.
constexpr size_t kMergeRegions = 4;
constexpr size_t kLocalizeRegions = 12;
// No submap is considered beyond this many cells, whatever the covariance.
constexpr double kFarthestCells = 2000;

constexpr int kMaxLoosened = 2000;

// So many conflicting anchors in a row contradict the pose.
constexpr int kConflictsToDoubt = 3;
// A merge can be undone, and a submap is not judged, until this many more anchors have come.
constexpr int kProbationAnchors = 24;

FactorPtr FactorOf(const Closure& closure, const BiasMap& map, const ScanAtlas& atlas) {
  const Anchor& anchor = map.anchor(closure.anchor);
  const UncertainPose& measured = closure.target_from_anchor;
  if (closure.target.published) {
    return MakePosePrior(anchor.pose, UncertainPose{atlas.Pose(closure.target)} * measured,
                         /*robust=*/true);
  }
  const VariableId target = map.anchor(closure.target.anchor).pose;
  if (anchor.scan_scale_sigma == 0) return MakeRelativePoseFactor(target, anchor.pose, measured);
  return MakeScaledPoseFactor(target, anchor.pose, anchor.systematic,
                              {measured.mean, measured.covariance}, anchor.scan_scale_sigma,
                              /*robust=*/true);
}

}  // namespace

class ScanSource::Impl {
 public:
  Impl(BiasMap* map, const Revision* base) : map_(map), atlas_(map, base), finder_(&atlas_) {}

  void Add(const Keyframe& keyframe) {
    const SessionId session = keyframe.anchor.session;
    Scanner& scanner = scanners_[session];
    const bool is_station = map_->session(session).map_from_station.has_value();
    if (keyframe.new_anchor && keyframe.new_anchor->detached) Break(scanner, keyframe.anchor.index);
    if (!keyframe.scan) return;
    if (keyframe.new_anchor && keyframe.scan->view && !is_station) {
      const size_t searched = scanner.scans.size() - scanner.unsearched;
      if (searched > kRunLength)
        scanner.scans.erase(scanner.scans.begin(), scanner.scans.begin() + (searched - kRunLength));
      scanner.scans.push_back(
          {keyframe.anchor, keyframe.new_anchor->local_from_anchor, keyframe.scan});
      ++scanner.unsearched;
    }
    if (!keyframe.scan->submap || map_->frozen()) return;
    if (is_station && !scanner.unreviewed.empty()) {
      atlas_.Remove(scanner.unreviewed.front());
      scanner.unreviewed.clear();
    }
    scanner.unreviewed.push_back(atlas_.Add(session, keyframe.scan->submap));
  }

  void Search(bool hurried) {
    hurried_ = hurried;
    for (auto& [session, scanner] : scanners_) {
      if (scanner.unsearched == 0) continue;
      for (; scanner.unsearched > 0; --scanner.unsearched) {
        const ScanRun so_far =
            ScanRun(scanner.scans).first(scanner.scans.size() + 1 - scanner.unsearched);
        Process(scanner, so_far.last(std::min(so_far.size(), kRunLength)));
      }
      Review(scanner, scanner.scans.back().anchor.index - kProbationAnchors);
    }
  }

  bool Contradicts(SessionId session) const {
    const auto found = scanners_.find(session);
    return found != scanners_.end() && IsContradicted(found->second);
  }

  void EndSession(SessionId session) {
    auto node = scanners_.extract(session);
    if (node) Review(node.mapped(), map_->chains().anchor_count(session));
  }

  OccupancyGrid Occupancy(int max_side, double cell_size) const {
    return DrawSubmaps(atlas_, map_->map_frame(), max_side, cell_size);
  }
  int64_t submap_count() const { return atlas_.size(); }

  // Publishing comes before the newest submaps have been reviewed, and may come often. So one that
  // would join a base is held to the same test, and waits if its vehicle is in doubt.
  void Publish(int64_t first_id, RevisionContent& content) {
    const auto is_doubted = [&](SubmapId id) {
      const auto scanner = scanners_.find(atlas_.outline(id).session);
      return scanner != scanners_.end() && IsContradicted(scanner->second) &&
             std::ranges::count(scanner->second.unreviewed, id) > 0;
    };
    for (const SubmapId id : atlas_.Ids()) {
      if (atlas_.Frame(id) != map_->map_frame()) continue;
      if (atlas_.has_base() && !atlas_.IsPublished(id) &&
          (is_doubted(id) || IsRedundant(id, atlas_)))
        continue;
      content.submaps.push_back(atlas_.ToPublished(id, first_id));
    }
  }

  void Fields(auto& archive) { archive(atlas_, scanners_); }

 private:
  struct AcceptedClosure {
    int anchor = 0;
    ConstraintId constraint{};

    void Fields(auto& archive) { archive(anchor, constraint); }
  };

  // What is kept of an open session.
  struct Scanner {
    // Oldest first. The last `unsearched` are new: at most the keyframes of one round.
    std::vector<AnchorScan> scans;
    size_t unsearched = 0;
    // The first anchor since the chain was last cut.
    int chain_start = 0;
    // Whether scans have tied this chain to another's submaps, and the anchor at which they did.
    std::optional<int> confirmed_at;
    int conflicts_in_row = 0;
    // The anchors of the last merge, while it can be undone.
    struct Merge {
      int first = 0;
      int last = 0;

      void Fields(auto& archive) { archive(first, last); }
    };
    std::optional<Merge> merge;
    // Recent closures, oldest first.
    std::deque<AcceptedClosure> accepted;
    std::deque<SubmapId> unreviewed;

    void Fields(auto& archive) {
      archive(scans, unsearched, chain_start, confirmed_at, conflicts_in_row, merge, accepted,
              unreviewed);
    }
  };

  static void Break(Scanner& scanner, int anchor) {
    scanner.scans.clear();
    scanner.unsearched = 0;
    scanner.chain_start = anchor;
    scanner.confirmed_at.reset();
    scanner.merge.reset();
    scanner.conflicts_in_row = 0;
  }

  // A vehicle that has found its place in a living map trusts its own eyes over an old submap.
  bool IsContradicted(const Scanner& scanner) const {
    return scanner.conflicts_in_row >= kConflictsToDoubt &&
           (map_->frozen() || !scanner.confirmed_at);
  }

  // Whether a viewpoint is no part of the chain that `own` is on.
  static bool IsForeign(const Scanner& scanner, AnchorId own, AnchorId other, bool published) {
    return published || other.session != own.session || other.index < scanner.chain_start;
  }
  static bool IsForeign(const Scanner& scanner, AnchorId own, const SubmapCandidate& other) {
    return IsForeign(scanner, own, other.anchor, other.published);
  }

  // One anchor's turn: near where the solution puts it, and then anywhere.
  void Process(Scanner& scanner, ScanRun run) {
    const AnchorId anchor = run.back().anchor;
    // The tracker has already matched against what its live cell holds.
    const auto is_old = [&](SubmapId id) {
      const SubmapOutline& submap = atlas_.outline(id);
      const AnchorId last = submap.anchor(submap.viewpoints.back());
      return IsForeign(scanner, anchor, last, atlas_.IsPublished(id)) ||
             last.index + kAnchorsPerSubmap < anchor.index;
    };
    CloseLoops(scanner, run, is_old);
    if (scanner.conflicts_in_row >= kConflictsToDoubt) UndoMerge(scanner, anchor);

    const int64_t frame = map_->Frame(anchor);
    const bool unplaced = !scanner.confirmed_at || frame != map_->map_frame();
    const bool astray = IsContradicted(scanner) || (map_->frozen() && unplaced);
    if (!astray && (map_->frozen() || hurried_ || !atlas_.HasFrameOtherThan(frame))) return;
    Relocate(scanner, run, astray, [&](SubmapId id) {
      const SubmapOutline& submap = atlas_.outline(id);
      return atlas_.Frame(id) != frame ||
             (astray &&
              IsForeign(scanner, anchor, submap.anchor(submap.middle()), atlas_.IsPublished(id)));
    });
  }

  // What the submaps near an anchor say of it.
  struct NearbyMatches {
    std::vector<Closure> closures;
    std::vector<ClosureFinder::SearchRegion> regions;
    // With another chain's submap, where the solution has the anchor.
    bool conflicts = false;
  };

  void CloseLoops(Scanner& scanner, ScanRun run, ScanAtlas::Filter is_old) {
    // Successive anchors share most of their surroundings, so every other one is searched for.
    const bool may_search = run.back().anchor.index % 2 == 0 && !hurried_;
    NearbyMatches nearby = MatchNearby(scanner, run.back(), may_search, is_old);
    if (nearby.closures.empty() && may_search) {
      nearby.closures =
          finder_.Search(Untied(scanner, run), nearby.regions, kLoopAcceptance, is_old);
      if (!nearby.closures.empty() && !MakeRoomFor(scanner, nearby.closures))
        nearby.closures.clear();
    }
    scanner.conflicts_in_row =
        nearby.closures.empty() ? scanner.conflicts_in_row + (nearby.conflicts ? 1 : 0) : 0;
    for (const Closure& closure : nearby.closures) AddClosure(scanner, closure);
  }

  NearbyMatches MatchNearby(const Scanner& scanner, const AnchorScan& scan, bool look_far,
                            ScanAtlas::Filter is_old) {
    const double reach = ClosureFinder::Reach(*scan.scan);
    const double radius = look_far ? kFarthestCells * scan.scan->cell : reach;
    NearbyMatches nearby;
    std::vector<SubmapCandidate> tried;
    for (const SubmapCandidate& candidate : atlas_.Near(
             map_->Frame(scan.anchor), map_->Pose(scan.anchor), radius, kNearSubmaps, is_old)) {
      if (std::ssize(nearby.closures) == kClosuresPerAnchor) break;
      // Submaps of one pass overlap, and would give the same evidence twice.
      const bool repeats = std::ranges::any_of(tried, [&](const SubmapCandidate& other) {
        return other.published == candidate.published &&
               other.anchor.session == candidate.anchor.session &&
               std::abs(other.anchor.index - candidate.anchor.index) < kAnchorsPerSubmap;
      });
      if (repeats || (candidate.distance > reach && !nearby.closures.empty())) continue;
      tried.push_back(candidate);
      const LoopGate gate = GateOf(scanner, candidate, scan.anchor);
      if (candidate.distance > reach + gate.slack()) continue;

      const bool tight = gate.IsTight(RangeQuantile(scan.scan->points, 0.5));
      const bool foreign = IsForeign(scanner, scan.anchor, candidate);
      if (tight || (foreign && candidate.distance < reach && gate.slack() < 2 * reach)) {
        const Closure closure = finder_.Check(scan, candidate, gate.target_from_anchor());
        const bool conflicts = closure.verdict == Closure::Verdict::kConflicts;
        nearby.conflicts |= conflicts && foreign;
        if (tight && closure.verdict == Closure::Verdict::kAgrees)
          nearby.closures.push_back(closure);
        if (tight && !conflicts) continue;
      }
      nearby.regions.push_back({candidate.submap, gate.window()});
    }
    return nearby;
  }

  static int LastTied(const Scanner& scanner) {
    return std::max(scanner.chain_start,
                    scanner.accepted.empty() ? 0 : scanner.accepted.back().anchor);
  }

  LoopGate GateOf(const Scanner& scanner, const SubmapCandidate& target, AnchorId anchor) {
    const bool is_own = !target.published && target.anchor.session == anchor.session;
    const int since = std::max(LastTied(scanner), is_own ? target.anchor.index : 0);
    const double untied =
        map_->anchor(anchor).distance - map_->anchor({anchor.session, since}).distance;
    const UncertainPose target_from_anchor =
        target.published ? UncertainPose{atlas_.Pose(target).inverse()} * map_->Marginal(anchor)
                         : map_->Relative(target.anchor, anchor);
    return {target, target_from_anchor, atlas_.outline(target.submap).cell, std::max(untied, 0.0)};
  }

  LoopGate GateOf(const Scanner& scanner, const Closure& closure) {
    return GateOf(scanner, closure.target, closure.anchor);
  }

  // Whether a loop may be closed. If it shows the chain to have drifted more than it owned up to,
  // the chain is loosened, or else the solver would take the closures for outliers.
  bool MakeRoomFor(const Scanner& scanner, const std::vector<Closure>& closures) {
    const Closure& last = closures.back();
    const LoopGate gate = GateOf(scanner, last);
    if (!gate.Admits(last.target_from_anchor)) return false;
    const double surprise = gate.Surprise(last.target_from_anchor);
    if (surprise < kExpectedSurprise) return true;
    if (closures.size() < kSurprisingLoopScans) return false;
    const int end = closures.front().anchor.index;
    const int begin = std::max(std::min(LastTied(scanner), end - 1), end - kMaxLoosened);
    for (AnchorId id{last.anchor.session, std::max(begin, 0) + 1}; id.index <= end; ++id.index) {
      map_->chains().Loosen(id, surprise / 3 * map_->anchor(id).motion.covariance);
    }
    return true;
  }

  // The end of the run that no closure holds yet.
  static ScanRun Untied(const Scanner& scanner, ScanRun run) {
    while (!scanner.accepted.empty() && run.size() > 1 &&
           run.front().anchor.index <= scanner.accepted.back().anchor) {
      run = run.subspan(1);
    }
    return run;
  }

  void Relocate(Scanner& scanner, ScanRun run, bool astray, ScanAtlas::Filter wanted) {
    const Acceptance& acceptance = map_->frozen() ? kLocalizeAcceptance : kMergeAcceptance;
    if (astray && map_->frozen()) run = Untied(scanner, run);
    // A vehicle that has only just lost its way is looked for at every anchor.
    const int index = run.back().anchor.index;
    const bool urgent = astray && index - LastTied(scanner) < kProbationAnchors;
    if (run.size() < acceptance.scans || (!urgent && index % 2 != 0)) return;
    const std::vector<Closure> closures = finder_.Search(
        run, finder_.Recognise(run, astray ? kLocalizeRegions : kMergeRegions, wanted), acceptance,
        wanted);
    if (closures.empty()) return;

    const Closure& last = closures.back();
    // The pose came from a wrong hint, or the vehicle was moved unnoticed. What put it there stays
    // with the earlier anchors.
    const bool cut = atlas_.Frame(last.target) == map_->Frame(last.anchor) &&
                     !GateOf(scanner, last).Admits(last.target_from_anchor);
    const int first = std::max(closures.front().anchor.index, cut ? scanner.chain_start + 1 : 0);
    if (cut) {
      map_->Detach({last.anchor.session, first});
      scanner.chain_start = first;
    }
    if (last.target.published) {
      map_->Place(last.anchor, atlas_.Pose(last.target) * last.target_from_anchor.mean);
    } else {
      map_->Join(last.target.anchor, last.anchor, last.target_from_anchor.mean);
    }
    scanner.conflicts_in_row = 0;
    scanner.confirmed_at = first;
    for (const Closure& closure : closures) {
      if (closure.anchor.index >= first) AddClosure(scanner, closure);
    }
    scanner.merge = {first, last.anchor.index};
  }

  // Takes back the closures since a recent merge, which parts the frames again.
  void UndoMerge(Scanner& scanner, AnchorId now) {
    const auto merge = std::exchange(scanner.merge, std::nullopt);
    if (!merge || now.index > merge->last + kProbationAnchors) return;
    while (!scanner.accepted.empty() && scanner.accepted.back().anchor >= merge->first) {
      map_->constraints().Retract(scanner.accepted.back().constraint);
      scanner.accepted.pop_back();
    }
    map_->Solve();
    scanner.confirmed_at.reset();
    scanner.conflicts_in_row = 0;
  }

  void AddClosure(Scanner& scanner, const Closure& closure) {
    const ConstraintId id = map_->Add(
        {ConstraintKind::kScanMatch, closure.target.published, {FactorOf(closure, *map_, atlas_)}});
    scanner.accepted.push_back({closure.anchor.index, id});
    while (scanner.accepted.front().anchor < closure.anchor.index - 3 * kProbationAnchors) {
      scanner.accepted.pop_front();
    }
    if (!scanner.confirmed_at && IsForeign(scanner, closure.anchor, closure.target)) {
      scanner.confirmed_at = closure.anchor.index;
    }
  }

  // Judges the submaps that ended by `anchor`, if closures hold them in place among the others.
  void Review(Scanner& scanner, int anchor) {
    for (; !scanner.unreviewed.empty() && !map_->frozen(); scanner.unreviewed.pop_front()) {
      const SubmapId id = scanner.unreviewed.front();
      if (!atlas_.Contains(id)) continue;
      const std::vector<Viewpoint>& viewpoints = atlas_.outline(id).viewpoints;
      if (viewpoints.back().anchor > anchor) return;
      const size_t held =
          std::ranges::count_if(scanner.accepted, [&](const AcceptedClosure& closure) {
            return closure.anchor >= viewpoints.front().anchor &&
                   closure.anchor <= viewpoints.back().anchor &&
                   map_->constraints().Holds(closure.constraint);
          });
      if (4 * held >= viewpoints.size()) ReviewSubmap(id, atlas_);
    }
  }

  BiasMap* map_;
  ScanAtlas atlas_;
  ClosureFinder finder_;
  // Of the search in progress.
  bool hurried_ = false;
  std::map<SessionId, Scanner> scanners_;
};

ScanSource::ScanSource(BiasMap* map, const Revision* base)
    : impl_(std::make_unique<Impl>(map, base)) {}
ScanSource::~ScanSource() = default;

void ScanSource::Add(const Keyframe& keyframe) { impl_->Add(keyframe); }
void ScanSource::Search(bool hurried) { impl_->Search(hurried); }
void ScanSource::AddTo(CorrectionParts& parts) const {
  parts.contradicted |= impl_->Contradicts(parts.anchor.session);
}
void ScanSource::Publish(int64_t first_id, RevisionContent& content) {
  impl_->Publish(first_id, content);
}
void ScanSource::EndSession(SessionId session) { impl_->EndSession(session); }
OccupancyGrid ScanSource::Occupancy(int max_side, double cell_size) const {
  return impl_->Occupancy(max_side, cell_size);
}
int64_t ScanSource::submap_count() const { return impl_->submap_count(); }
void ScanSource::Fields(Archive& archive) { impl_->Fields(archive); }

}  // namespace driftless
