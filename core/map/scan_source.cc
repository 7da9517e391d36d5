#include "core/map/scan_source.h"

#include <algorithm>
#include <deque>
#include <map>

#include "core/graph/factors.h"
#include "core/map/scan_atlas.h"
#include "core/map/scan_closures.h"
#include "core/map/scan_gate.h"
#include "core/map/scan_picture.h"
#include "core/map/scan_upkeep.h"

namespace driftless {
namespace {

// A proposal is put to this many of a session's latest scans.
constexpr size_t kRunLength = 16;
// A loop has the solution's covariance on its side. A merge has nothing but the scans, and a wrong
// one harms two maps; in a frozen map it harms one vehicle, which is waiting for it.
constexpr Burden kLoopBurden{.scans = 3, .roundness = 0.08, .fit = 0.5, .conflict_per_scan = 0.04};
// A loop that the covariance does not explain needs twice the scans.
constexpr size_t kSurprisingLoopScans = 6;
constexpr Burden kMergeBurden{
    .scans = 10, .roundness = 0.2, .fit = 0.6, .conflict_per_scan = 0.007};
constexpr Burden kLocalizeBurden{
    .scans = 3, .roundness = 0.25, .fit = 0.5, .conflict_per_scan = 0.014};

// Each anchor is tried against this many submaps nearby, and tied to so many at most.
constexpr int kNearSubmaps = 6;
constexpr int kClosuresPerAnchor = 2;
// The submaps to try by their looks: for a vehicle that is mapping, and for one that is lost.
constexpr size_t kMergeLeads = 4;
constexpr size_t kLocalizeLeads = 12;
// No submap is considered beyond this many cells, whatever the covariance.
constexpr double kFarthestCells = 2000;

constexpr int kMaxLoosened = 2000;

// So many conflicting anchors in a row contradict the pose.
constexpr int kStrikes = 3;
// A merge can be undone, and a submap is not judged, until this many more anchors have come.
constexpr int kProbationAnchors = 24;

FactorPtr FactorOf(const Closure& closure, const BiasMap& map) {
  const Anchor& anchor = map.anchor(closure.anchor);
  const VariableId target = map.anchor(closure.target.anchor).pose;
  const UncertainPose& measured = closure.target_from_anchor;
  if (anchor.scan_scale_sigma == 0) return MakeRelativePoseFactor(target, anchor.pose, measured);
  return MakeScaledPoseFactor(target, anchor.pose, anchor.systematic,
                              {measured.mean, measured.covariance}, anchor.scan_scale_sigma,
                              /*robust=*/true);
}

}  // namespace

class ScanSource::Impl {
 public:
  explicit Impl(BiasMap* map) : map_(map), atlas_(map), finder_(map, &atlas_) {}

  void Add(const Keyframe& keyframe) {
    const SessionId session = keyframe.anchor.session;
    Visitor& visitor = visitors_[session];
    const bool is_station = map_->session(session).map_from_station.has_value();
    if (keyframe.new_anchor && keyframe.new_anchor->detached) Break(visitor, keyframe.anchor.index);
    if (!keyframe.scan) return;
    if (keyframe.new_anchor && keyframe.scan->view && !is_station) {
      if (visitor.scans.size() == 2 * kRunLength) visitor.scans.erase(visitor.scans.begin());
      visitor.scans.push_back(
          {keyframe.anchor, keyframe.new_anchor->local_from_anchor, keyframe.scan});
      visitor.unsearched = std::min(visitor.unsearched + 1, kRunLength);
    }
    if (!keyframe.scan->submap || map_->frozen()) return;
    if (is_station && !visitor.unreviewed.empty()) {
      atlas_.Remove(visitor.unreviewed.front());
      visitor.unreviewed.clear();
    }
    visitor.unreviewed.push_back(atlas_.Add(session, keyframe.scan->submap));
  }

  void Search() {
    for (auto& [session, visitor] : visitors_) {
      if (visitor.unsearched == 0) continue;
      for (; visitor.unsearched > 0; --visitor.unsearched) {
        const ScanRun so_far =
            ScanRun(visitor.scans).first(visitor.scans.size() + 1 - visitor.unsearched);
        Visit(visitor, so_far.last(std::min(so_far.size(), kRunLength)));
      }
      Review(visitor, visitor.scans.back().anchor.index - kProbationAnchors);
    }
  }

  bool Contradicts(SessionId session) const {
    const auto found = visitors_.find(session);
    return found != visitors_.end() && IsContradicted(found->second);
  }

  void EndSession(SessionId session) {
    auto node = visitors_.extract(session);
    if (node) Review(node.mapped(), map_->anchor_count(session));
  }

  OccupancyGrid Occupancy(int max_side) const {
    return DrawSubmaps(atlas_, map_->map_frame(), max_side);
  }
  int64_t submap_count() const { return atlas_.entries().size(); }

  void Fields(auto& archive) { archive(atlas_, visitors_); }

 private:
  struct Tie {
    int anchor = 0;
    ConstraintId constraint{};

    void Fields(auto& archive) { archive(anchor, constraint); }
  };

  // What is kept of an open session.
  struct Visitor {
    // Oldest first. The last `unsearched` are new.
    std::vector<AnchorScan> scans;
    size_t unsearched = 0;
    // The first anchor since the chain was last cut.
    int chain_start = 0;
    // Whether scans have tied this chain to another's submaps, and the anchor at which they did.
    std::optional<int> confirmed_at;
    int strikes = 0;
    // The anchors of the last merge, while it can be undone.
    struct Merge {
      int first = 0;
      int last = 0;

      void Fields(auto& archive) { archive(first, last); }
    };
    std::optional<Merge> merge;
    // Recent closures, oldest first.
    std::deque<Tie> ties;
    std::deque<SubmapId> unreviewed;

    void Fields(auto& archive) {
      archive(scans, unsearched, chain_start, confirmed_at, strikes, merge, ties, unreviewed);
    }
  };

  static void Break(Visitor& visitor, int anchor) {
    visitor.scans.clear();
    visitor.unsearched = 0;
    visitor.chain_start = anchor;
    visitor.confirmed_at.reset();
    visitor.merge.reset();
    visitor.strikes = 0;
  }

  // A vehicle that has found its place in a living map trusts its own eyes over an old submap.
  bool IsContradicted(const Visitor& visitor) const {
    return visitor.strikes >= kStrikes && (map_->frozen() || !visitor.confirmed_at);
  }

  static bool IsForeign(const Visitor& visitor, AnchorId own, AnchorId other) {
    return other.session != own.session || other.index < visitor.chain_start;
  }

  // One anchor's turn: near where the solution puts it, and then anywhere.
  void Visit(Visitor& visitor, ScanRun run) {
    const AnchorId anchor = run.back().anchor;
    // The tracker has already matched against what its live cell holds.
    const auto is_old = [&](const ScanAtlas::Entry& entry) {
      const AnchorId last = entry.anchor(entry.viewpoints.back());
      return IsForeign(visitor, anchor, last) || last.index + kAnchorsPerSubmap < anchor.index;
    };
    CloseLoops(visitor, run, is_old);
    if (visitor.strikes >= kStrikes) UndoMerge(visitor, anchor);

    const int64_t frame = map_->Frame(anchor);
    const bool unplaced = !visitor.confirmed_at || frame != map_->map_frame();
    const bool astray = IsContradicted(visitor) || (map_->frozen() && unplaced);
    if (!astray && (map_->frozen() || map_->hurried() || !atlas_.HasFrameOtherThan(frame))) return;
    Relocate(visitor, run, astray, [&](const ScanAtlas::Entry& entry) {
      return atlas_.Frame(entry) != frame ||
             (astray && IsForeign(visitor, anchor, entry.anchor(entry.middle())));
    });
  }

  // What the submaps near an anchor say of it.
  struct Survey {
    std::vector<Closure> closures;
    std::vector<ClosureFinder::Lead> leads;
    // With another chain's submap, where the solution has the anchor.
    bool conflicts = false;
  };

  void CloseLoops(Visitor& visitor, ScanRun run, ScanAtlas::Filter is_old) {
    // Successive anchors share most of their surroundings, so every other one is searched for.
    const bool may_search = run.back().anchor.index % 2 == 0 && !map_->hurried();
    Survey survey = SurveyNear(visitor, run.back(), may_search, is_old);
    if (survey.closures.empty() && may_search) {
      survey.closures = finder_.Search(Untied(visitor, run), survey.leads, kLoopBurden, is_old);
      if (!survey.closures.empty() && !MakeRoomFor(visitor, survey.closures))
        survey.closures.clear();
    }
    visitor.strikes = survey.closures.empty() ? visitor.strikes + (survey.conflicts ? 1 : 0) : 0;
    for (const Closure& closure : survey.closures) AddClosure(visitor, closure);
  }

  Survey SurveyNear(const Visitor& visitor, const AnchorScan& scan, bool look_far,
                    ScanAtlas::Filter is_old) {
    const double reach = ClosureFinder::Reach(*scan.scan);
    const double radius = look_far ? kFarthestCells * scan.scan->cell : reach;
    Survey survey;
    std::vector<AnchorId> tried;
    for (const Vantage& vantage : atlas_.Near(map_->Frame(scan.anchor), map_->Pose(scan.anchor),
                                              radius, kNearSubmaps, is_old)) {
      if (std::ssize(survey.closures) == kClosuresPerAnchor) break;
      // Submaps of one pass overlap, and would give the same evidence twice.
      const bool repeats = std::ranges::any_of(tried, [&](AnchorId other) {
        return other.session == vantage.anchor.session &&
               std::abs(other.index - vantage.anchor.index) < kAnchorsPerSubmap;
      });
      if (repeats || (vantage.distance > reach && !survey.closures.empty())) continue;
      tried.push_back(vantage.anchor);
      const LoopGate gate = GateOf(visitor, vantage, scan.anchor);
      if (vantage.distance > reach + gate.slack()) continue;

      const bool tight = gate.IsTight(RangeQuantile(scan.scan->points, 0.5));
      const bool foreign = IsForeign(visitor, scan.anchor, vantage.anchor);
      if (tight || (foreign && vantage.distance < reach && gate.slack() < 2 * reach)) {
        const Closure closure = finder_.Check(scan, vantage, gate.target_from_anchor());
        const bool conflicts = closure.verdict == Closure::Verdict::kConflicts;
        survey.conflicts |= conflicts && foreign;
        if (tight && closure.verdict == Closure::Verdict::kAgrees)
          survey.closures.push_back(closure);
        if (tight && !conflicts) continue;
      }
      survey.leads.push_back({vantage.submap, gate.window()});
    }
    return survey;
  }

  static int LastTied(const Visitor& visitor) {
    return std::max(visitor.chain_start, visitor.ties.empty() ? 0 : visitor.ties.back().anchor);
  }

  LoopGate GateOf(const Visitor& visitor, const Vantage& target, AnchorId anchor) {
    const int since = std::max(LastTied(visitor),
                               target.anchor.session == anchor.session ? target.anchor.index : 0);
    const double untied =
        map_->anchor(anchor).distance - map_->anchor({anchor.session, since}).distance;
    return {target, map_->Relative(target.anchor, anchor), atlas_.entry(target.submap).cell,
            std::max(untied, 0.0)};
  }

  LoopGate GateOf(const Visitor& visitor, const Closure& closure) {
    return GateOf(visitor, closure.target, closure.anchor);
  }

  // Whether a loop may be closed. If it shows the chain to have drifted more than it owned up to,
  // the chain is loosened, or else the solver would take the closures for outliers.
  bool MakeRoomFor(const Visitor& visitor, const std::vector<Closure>& closures) {
    const Closure& last = closures.back();
    const LoopGate gate = GateOf(visitor, last);
    if (!gate.Admits(last.target_from_anchor)) return false;
    const double surprise = gate.Surprise(last.target_from_anchor);
    if (surprise < kExpectedSurprise) return true;
    if (closures.size() < kSurprisingLoopScans) return false;
    const int end = closures.front().anchor.index;
    const int begin = std::max(std::min(LastTied(visitor), end - 1), end - kMaxLoosened);
    for (AnchorId id{last.anchor.session, std::max(begin, 0) + 1}; id.index <= end; ++id.index) {
      map_->Loosen(id, surprise / 3 * map_->anchor(id).motion.covariance);
    }
    return true;
  }

  // The end of the run that no closure holds yet.
  static ScanRun Untied(const Visitor& visitor, ScanRun run) {
    while (!visitor.ties.empty() && run.size() > 1 &&
           run.front().anchor.index <= visitor.ties.back().anchor) {
      run = run.subspan(1);
    }
    return run;
  }

  void Relocate(Visitor& visitor, ScanRun run, bool astray, ScanAtlas::Filter wanted) {
    const Burden& burden = map_->frozen() ? kLocalizeBurden : kMergeBurden;
    if (astray && map_->frozen()) run = Untied(visitor, run);
    // A vehicle that has only just lost its way is looked for at every anchor.
    const int index = run.back().anchor.index;
    const bool urgent = astray && index - LastTied(visitor) < kProbationAnchors;
    if (run.size() < burden.scans || (!urgent && index % 2 != 0)) return;
    const std::vector<Closure> closures = finder_.Search(
        run, finder_.Recognise(run, astray ? kLocalizeLeads : kMergeLeads, wanted), burden, wanted);
    if (closures.empty()) return;

    const Closure& last = closures.back();
    // The pose came from a wrong hint, or the vehicle was moved unnoticed. What put it there stays
    // with the earlier anchors.
    const bool cut = map_->Frame(last.target.anchor) == map_->Frame(last.anchor) &&
                     !GateOf(visitor, last).Admits(last.target_from_anchor);
    const int first = std::max(closures.front().anchor.index, cut ? visitor.chain_start + 1 : 0);
    if (cut) {
      map_->Detach({last.anchor.session, first});
      visitor.chain_start = first;
    }
    map_->Join(last.target.anchor, last.anchor, last.target_from_anchor.mean);
    visitor.strikes = 0;
    visitor.confirmed_at = first;
    for (const Closure& closure : closures) {
      if (closure.anchor.index >= first) AddClosure(visitor, closure);
    }
    visitor.merge = {first, last.anchor.index};
  }

  // Takes back the closures since a recent merge, which parts the frames again.
  void UndoMerge(Visitor& visitor, AnchorId now) {
    const auto merge = std::exchange(visitor.merge, std::nullopt);
    if (!merge || now.index > merge->last + kProbationAnchors) return;
    while (!visitor.ties.empty() && visitor.ties.back().anchor >= merge->first) {
      map_->Retract(visitor.ties.back().constraint);
      visitor.ties.pop_back();
    }
    map_->Solve();
    visitor.confirmed_at.reset();
    visitor.strikes = 0;
  }

  void AddClosure(Visitor& visitor, const Closure& closure) {
    const ConstraintId id =
        map_->Add({ConstraintKind::kScanMatch, false, {FactorOf(closure, *map_)}});
    visitor.ties.push_back({closure.anchor.index, id});
    while (visitor.ties.front().anchor < closure.anchor.index - 3 * kProbationAnchors) {
      visitor.ties.pop_front();
    }
    if (!visitor.confirmed_at && IsForeign(visitor, closure.anchor, closure.target.anchor)) {
      visitor.confirmed_at = closure.anchor.index;
    }
  }

  // Judges the submaps that ended by `anchor`, if closures hold them in place among the others.
  void Review(Visitor& visitor, int anchor) {
    for (; !visitor.unreviewed.empty() && !map_->frozen(); visitor.unreviewed.pop_front()) {
      const auto found = atlas_.entries().find(visitor.unreviewed.front());
      if (found == atlas_.entries().end()) continue;
      const std::vector<Viewpoint>& viewpoints = found->second.viewpoints;
      if (viewpoints.back().anchor > anchor) return;
      const size_t held = std::ranges::count_if(visitor.ties, [&](const Tie& tie) {
        return tie.anchor >= viewpoints.front().anchor && tie.anchor <= viewpoints.back().anchor &&
               map_->Holds(tie.constraint);
      });
      if (4 * held >= viewpoints.size()) ReviewSubmap(found->first, atlas_);
    }
  }

  BiasMap* map_;
  ScanAtlas atlas_;
  ClosureFinder finder_;
  std::map<SessionId, Visitor> visitors_;
};

ScanSource::ScanSource(BiasMap* map) : impl_(std::make_unique<Impl>(map)) {}
ScanSource::~ScanSource() = default;

void ScanSource::Add(const Keyframe& keyframe) { impl_->Add(keyframe); }
void ScanSource::Search() { impl_->Search(); }
bool ScanSource::Contradicts(SessionId session) const { return impl_->Contradicts(session); }
void ScanSource::EndSession(SessionId session) { impl_->EndSession(session); }
OccupancyGrid ScanSource::Occupancy(int max_side) const { return impl_->Occupancy(max_side); }
int64_t ScanSource::submap_count() const { return impl_->submap_count(); }
void ScanSource::Fields(Archive& archive) { impl_->Fields(archive); }

}  // namespace driftless
