#include "core/map/scan_source.h"

#include <algorithm>
#include <deque>
#include <map>

#include "core/map/scan_atlas.h"
#include "core/map/scan_closures.h"
#include "core/map/scan_picture.h"
#include "core/map/scan_upkeep.h"

namespace driftless {
namespace {

// A proposal is put to this many of a session's latest scans.
constexpr size_t kRunLength = 16;
// A loop has the solution's covariance on its side. A merge has nothing but the scans, and a wrong
// one harms two maps; in a frozen map it harms one vehicle, which is waiting for it.
constexpr Burden kLoopBurden{.scans = 3, .fit = 0.5, .conflict = 0.12};
constexpr Burden kMergeBurden{.scans = 10, .fit = 0.6, .conflict = 0.08};
constexpr Burden kLocalizeBurden{.scans = 5, .fit = 0.6, .conflict = 0.08};

// Each anchor is tried against this many submaps nearby, and tied to so many at most.
constexpr int kNearSubmaps = 6;
constexpr int kClosuresPerAnchor = 2;
// The submaps to try by their looks: for a vehicle that is mapping, and for one that is lost.
constexpr size_t kMergeLeads = 4;
constexpr size_t kLocalizeLeads = 12;
// A window spans this many sigmas of the relative covariance, since real errors have long tails.
constexpr double kWindowSigmas = 5;
constexpr double kWindowFloorCells = 6;
constexpr double kWindowFloorTurn = 0.05;
// Under a sigma of this many cells, a match needs no search and has no room for a rival.
constexpr double kTightCells = 1.5;
// No submap is considered beyond this many cells, whatever the covariance.
constexpr double kFarthestCells = 2000;

// So many conflicting anchors in a row contradict the pose.
constexpr int kStrikes = 3;
// A merge can be undone, and a submap is not judged, until this many more anchors have come.
constexpr int kProbationAnchors = 24;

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

 private:
  struct Tie {
    int anchor = 0;
    ConstraintId constraint{};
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
    // Recent closures, oldest first.
    std::deque<Tie> ties;
    std::deque<SubmapId> unreviewed;
  };

  static void Break(Visitor& visitor, int anchor) {
    visitor.scans.clear();
    visitor.unsearched = 0;
    visitor.chain_start = anchor;
    visitor.confirmed_at.reset();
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
      const AnchorId last = entry.anchor(entry.submap->viewpoints.back());
      return IsForeign(visitor, anchor, last) || last.index + kAnchorsPerSubmap < anchor.index;
    };
    CloseLoops(visitor, run, is_old);
    if (visitor.strikes >= kStrikes) UndoMerge(visitor, anchor);

    const int64_t frame = map_->Frame(anchor);
    const bool astray = IsContradicted(visitor) || (map_->frozen() && !visitor.confirmed_at);
    if (!astray && (map_->frozen() || !atlas_.HasFrameOtherThan(frame))) return;
    Relocate(visitor, run, astray, [&](const ScanAtlas::Entry& entry) {
      return atlas_.Frame(entry) != frame ||
             (astray && IsForeign(visitor, anchor, entry.anchor(entry.middle())));
    });
  }

  void CloseLoops(Visitor& visitor, ScanRun run, ScanAtlas::Filter is_old) {
    const AnchorScan& scan = run.back();
    const double cell = scan.scan->cell;
    const double reach = ClosureFinder::Reach(*scan.scan);
    std::vector<Closure> closures;
    std::vector<ClosureFinder::Lead> leads;
    std::vector<AnchorId> tried;
    bool conflicts = false;
    for (const Vantage& vantage : atlas_.Near(map_->Frame(scan.anchor), map_->Pose(scan.anchor),
                                              kFarthestCells * cell, kNearSubmaps, is_old)) {
      if (closures.size() == static_cast<size_t>(kClosuresPerAnchor)) break;
      // Submaps of one pass overlap, and would give the same evidence twice.
      if (std::ranges::any_of(tried, [&](AnchorId other) {
            return other.session == vantage.anchor.session &&
                   std::abs(other.index - vantage.anchor.index) < kAnchorsPerSubmap;
          })) {
        continue;
      }
      if (vantage.distance > reach && (!closures.empty() || scan.anchor.index % 2 != 0)) continue;
      tried.push_back(vantage.anchor);
      const UncertainPose guess = map_->Relative(vantage.anchor, scan.anchor);
      const double sigma = MajorSigma(guess.covariance.topLeftCorner<2, 2>());
      if (vantage.distance > reach + kWindowSigmas * sigma) continue;
      const double lever = RangeQuantile(scan.scan->points, 0.5);
      if (sigma + lever * std::sqrt(guess.covariance(2, 2)) < kTightCells * cell) {
        const Closure closure = finder_.Check(scan, vantage, guess.mean);
        if (closure.verdict == Closure::Verdict::kAgrees) closures.push_back(closure);
        if (closure.verdict != Closure::Verdict::kConflicts) continue;
        conflicts |= IsForeign(visitor, scan.anchor, vantage.anchor);
      } else if (IsForeign(visitor, scan.anchor, vantage.anchor) && vantage.distance < reach &&
                 kWindowSigmas * sigma < 2 * reach) {
        conflicts |=
            finder_.Check(scan, vantage, guess.mean).verdict == Closure::Verdict::kConflicts;
      }
      leads.push_back({vantage.submap, WindowAround(vantage, guess, cell)});
    }
    if (closures.empty() && scan.anchor.index % 2 == 0) {
      closures = finder_.Search(Untied(visitor, run), leads, kLoopBurden, is_old);
      if (!closures.empty() && !IsPlausible(closures.back())) closures.clear();
    }
    visitor.strikes = closures.empty() ? visitor.strikes + (conflicts ? 1 : 0) : 0;
    for (const Closure& closure : closures) AddClosure(visitor, closure);
  }

  static Window WindowAround(const Vantage& vantage, const UncertainPose& guess, double cell) {
    const UncertainPose placed = UncertainPose{vantage.submap_from_anchor} * guess;
    const Eigen::Vector3d reach =
        kWindowSigmas * placed.covariance.diagonal().cwiseMax(0).cwiseSqrt();
    // A window wider than the submap need only cover the submap.
    const Eigen::Vector2d spare =
        (reach.head<2>().array() - kAnchorsPerSubmap * kAnchorCells * cell).max(0);
    const Eigen::Vector2d shift = (vantage.submap_from_anchor.position() - placed.mean.position())
                                      .cwiseMin(spare)
                                      .cwiseMax(-spare);
    return {{placed.mean.x + shift.x(), placed.mean.y + shift.y(), placed.mean.yaw},
            reach.head<2>().array() + kWindowFloorCells * cell,
            reach.z() + kWindowFloorTurn};
  }

  // Whether the solution could move as far as a closure asks.
  bool IsPlausible(const Closure& closure) {
    if (map_->Frame(closure.target.anchor) != map_->Frame(closure.anchor)) return false;
    const UncertainPose guess = map_->Relative(closure.target.anchor, closure.anchor);
    const double cell = atlas_.entry(closure.target.submap).submap->cell;
    Eigen::Matrix3d allowed = guess.covariance + closure.target_from_anchor.covariance;
    allowed.diagonal() +=
        (Eigen::Vector3d(kWindowFloorCells * cell, kWindowFloorCells * cell, kWindowFloorTurn) /
         kWindowSigmas)
            .cwiseAbs2();
    return SquaredMahalanobis(Difference(closure.target_from_anchor.mean, guess.mean), allowed) <
           kWindowSigmas * kWindowSigmas;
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
    if (run.size() < burden.scans || (!astray && run.back().anchor.index % 2 != 0)) return;
    const std::vector<Closure> closures = finder_.Search(
        run, finder_.Recognise(run, astray ? kLocalizeLeads : kMergeLeads, wanted), burden, wanted);
    if (closures.empty()) return;

    const Closure& last = closures.back();
    // The pose came from a wrong hint, or the vehicle was moved unnoticed. What put it there stays
    // with the earlier anchors.
    const bool cut =
        map_->Frame(last.target.anchor) == map_->Frame(last.anchor) && !IsPlausible(last);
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
    merged_[last.anchor.session] = {first, last.anchor.index};
  }

  // Takes back the closures since a recent merge, which parts the frames again.
  void UndoMerge(Visitor& visitor, AnchorId now) {
    const auto merge = merged_.extract(now.session);
    if (!merge || now.index > merge.mapped().second + kProbationAnchors) return;
    while (!visitor.ties.empty() && visitor.ties.back().anchor >= merge.mapped().first) {
      map_->Retract(visitor.ties.back().constraint);
      visitor.ties.pop_back();
    }
    map_->Solve();
    visitor.confirmed_at.reset();
    visitor.strikes = 0;
  }

  void AddClosure(Visitor& visitor, const Closure& closure) {
    const ConstraintId id = map_->AddRelativePose(ConstraintKind::kScanMatch, closure.target.anchor,
                                                  closure.anchor, closure.target_from_anchor);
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
      const std::vector<Viewpoint>& viewpoints = found->second.submap->viewpoints;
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
  std::map<SessionId, std::pair<int, int>> merged_;
};

ScanSource::ScanSource(BiasMap* map) : impl_(std::make_unique<Impl>(map)) {}
ScanSource::~ScanSource() = default;

void ScanSource::Add(const Keyframe& keyframe) { impl_->Add(keyframe); }
void ScanSource::Search() { impl_->Search(); }
bool ScanSource::Contradicts(SessionId session) const { return impl_->Contradicts(session); }
void ScanSource::EndSession(SessionId session) { impl_->EndSession(session); }
OccupancyGrid ScanSource::Occupancy(int max_side) const { return impl_->Occupancy(max_side); }
int64_t ScanSource::submap_count() const { return impl_->submap_count(); }

}  // namespace driftless
