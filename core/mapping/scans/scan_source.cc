#include "core/mapping/scans/scan_source.h"

#include <algorithm>
#include <map>

#include "core/mapping/scans/loop_closer.h"
#include "core/mapping/scans/relocalizer.h"
#include "core/mapping/scans/scan_picture.h"
#include "core/mapping/scans/scan_upkeep.h"

namespace driftless {
namespace {

// Until a chain has its place it keeps this many scans, all of which are to bear that place out.
constexpr size_t kHistoryLength = 96;
// Of the scans from one spot, so many tell what stands from what passes.
constexpr size_t kScansPerSpot = 3;

}  // namespace

class ScanSource::Impl {
 public:
  Impl(BiasMap* map, const Revision* base) : map_(map), atlas_(map, base) {}

  void Add(const Keyframe& keyframe) {
    const SessionId session = keyframe.anchor.session;
    const auto [entry, is_new] = scanners_.try_emplace(session);
    Scanner& scanner = entry->second;
    const std::optional<NewAnchor>& anchor = keyframe.new_anchor;
    if (is_new || (anchor && anchor->detached)) {
      StartChain(scanner, keyframe.anchor);
      scanner.inherited = anchor && anchor->prior && anchor->prior->placed;
    } else if (anchor && anchor->level && keyframe.anchor.index > 0 &&
               *anchor->level !=
                   map_->anchor({session, keyframe.anchor.index - 1}).elevation.level) {
      scanner.conflicts_in_row = 0;
      scanner.search = {};
    }
    if (!keyframe.scan) return;
    const bool is_station = map_->session(session).map_from_station.has_value();
    if (anchor && keyframe.scan->view && !is_station)
      Keep(scanner, {keyframe.anchor, anchor->local_from_anchor, keyframe.scan});
    if (keyframe.cloud && !map_->frozen())
      scanner.clouds.Add(keyframe.anchor.index, keyframe.cloud);
    if (!keyframe.scan->submap || map_->frozen()) return;
    if (is_station && !scanner.unreviewed.empty()) {
      atlas_.Remove(scanner.unreviewed.front());
      scanner.unreviewed.clear();
    }
    scanner.unreviewed.push_back(
        atlas_.Add(session, scanner.clouds.Fill(keyframe.scan->submap, session, *map_)));
  }

  void Search(bool hurried) {
    for (auto& [session, scanner] : scanners_) {
      if (scanner.unsearched == 0) {
        if (scanner.search.unfinished && !hurried) Relocalize(scanner, scanner.scans, hurried);
        continue;
      }
      for (; scanner.unsearched > 0; --scanner.unsearched) {
        const ScanRun history =
            ScanRun(scanner.scans).first(scanner.scans.size() + 1 - scanner.unsearched);
        loops_.Close(scanner, history.last(std::min(history.size(), kRunLength)), hurried);
        for (const AnchorId start : joins_.UndoRefuted()) Unjoin(start);
        Relocalize(scanner, history, hurried);
      }
      Review(scanner, scanner.scans.back().anchor.index - kProbationAnchors);
    }
  }

  void AddTo(CorrectionParts& parts) const {
    const auto found = scanners_.find(parts.anchor.session);
    if (found == scanners_.end()) return;
    parts.contradicted |= found->second.IsContradicted(map_->frozen());
    parts.ambiguous |= found->second.search.ambiguous;
  }

  // The bend between an anchor and the next.
  Eigen::Matrix3d UnmodelledError(AnchorId anchor) const {
    const auto found = scanners_.find(anchor.session);
    if (found == scanners_.end() || !found->second.IsInImport(anchor) ||
        found->second.scans.empty())
      return Eigen::Matrix3d::Zero();
    return found->second.bend.Over(kAnchorCells * found->second.scans.back().scan->cell / 2);
  }

  void EndSession(SessionId session) {
    auto node = scanners_.extract(session);
    if (node) Review(node.mapped(), map_->chains().anchor_count(session));
  }

  OccupancyGrid Occupancy(int max_side, double cell_size, std::optional<int> level) const {
    return DrawSubmaps(atlas_, map_->map_frame(), max_side, cell_size, level);
  }

  std::vector<PublishedSubmap> Submaps() const {
    std::vector<PublishedSubmap> submaps;
    for (const SubmapId id : atlas_.Ids()) {
      if (atlas_.Frame(id) == map_->map_frame()) submaps.push_back(atlas_.ToPublished(id, 0));
    }
    return submaps;
  }

  int64_t submap_count() const { return atlas_.size(); }

  // Publishing comes before the newest submaps have been reviewed, and may come often. So one that
  // would join a base is held to the same test, and waits if its vehicle is in doubt.
  void Publish(int64_t first_id, RevisionContent& content) {
    const auto is_doubted = [&](SubmapId id) {
      const auto scanner = scanners_.find(atlas_.outline(id).session);
      return scanner != scanners_.end() && scanner->second.IsContradicted(map_->frozen()) &&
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

  void Fields(auto& archive) { archive(atlas_, scanners_, joins_); }

 private:
  void StartChain(Scanner& scanner, AnchorId anchor) {
    joins_.EndChainBefore(anchor);
    scanner = {.chain_start = anchor,
               .accepted = std::move(scanner.accepted),
               .unreviewed = std::move(scanner.unreviewed),
               .clouds = std::move(scanner.clouds)};
  }

  void Keep(Scanner& scanner, AnchorScan scan) const {
    std::vector<AnchorScan>& scans = scanner.scans;
    const bool has_place = scanner.confirmed ? map_->Frame(scan.anchor) == map_->map_frame()
                                             : !map_->has_several_frames();
    const size_t kept = scanner.unsearched + (has_place ? kRunLength : kHistoryLength);
    if (scans.size() > kept) scans.erase(scans.begin(), scans.end() - kept);
    const auto is_near = [&](const AnchorScan& earlier) {
      return Separation(earlier.local_from_anchor, scan.local_from_anchor, 1) <
             kAnchorCells * scan.scan->cell;
    };
    if (map_->frozen() && scanner.unsearched == 0 && scans.size() >= kScansPerSpot &&
        std::all_of(scans.end() - kScansPerSpot, scans.end(), is_near)) {
      scans.erase(scans.end() - 2);
    }
    scans.push_back(std::move(scan));
    ++scanner.unsearched;
  }

  void Relocalize(Scanner& scanner, ScanRun history, bool hurried) {
    const std::optional<AnchorId> partner = relocalizer_.Relocalize(scanner, history, hurried);
    const auto other = partner ? scanners_.find(partner->session) : scanners_.end();
    if (other != scanners_.end() && *partner >= other->second.chain_start)
      other->second.confirmed = true;
  }

  void Unjoin(AnchorId chain_start) {
    const auto found = scanners_.find(chain_start.session);
    if (found == scanners_.end() || found->second.chain_start != chain_start) return;
    Scanner& scanner = found->second;
    std::erase_if(scanner.accepted, [&](const Scanner::AcceptedClosure& closure) {
      return !map_->constraints().Holds(closure.constraint);
    });
    scanner.confirmed = false;
    // A fix, a hint, or closures that were summarised with their anchors may still hold it there.
    const bool is_held = map_->Frame(chain_start) != FrameFoundedBy(chain_start);
    scanner.conflicts_in_row = is_held ? kConflictsToDoubt : 0;
  }

  // Judges the submaps that ended by `anchor`, if closures hold them in place among the others.
  void Review(Scanner& scanner, int anchor) {
    for (; !scanner.unreviewed.empty() && !map_->frozen(); scanner.unreviewed.pop_front()) {
      const SubmapId id = scanner.unreviewed.front();
      if (!atlas_.Contains(id)) continue;
      const std::vector<Viewpoint>& viewpoints = atlas_.outline(id).viewpoints;
      if (viewpoints.back().anchor > anchor) return;
      const size_t held =
          std::ranges::count_if(scanner.accepted, [&](const Scanner::AcceptedClosure& closure) {
            return closure.anchor >= viewpoints.front().anchor &&
                   closure.anchor <= viewpoints.back().anchor &&
                   map_->constraints().Holds(closure.constraint);
          });
      if (4 * held >= viewpoints.size()) ReviewSubmap(id, atlas_);
    }
  }

  BiasMap* map_;
  ScanAtlas atlas_;
  ClosureFinder finder_{&atlas_};
  Joins joins_{map_};
  ScanConstraints constraints_{map_, &atlas_, &joins_};
  LoopCloser loops_{map_, &atlas_, &finder_, &constraints_, &joins_};
  Relocalizer relocalizer_{map_, &atlas_, &finder_, &constraints_, &joins_};
  std::map<SessionId, Scanner> scanners_;
};

ScanSource::ScanSource(BiasMap* map, const Revision* base)
    : impl_(std::make_unique<Impl>(map, base)) {}
ScanSource::~ScanSource() = default;

void ScanSource::Add(const Keyframe& keyframe) { impl_->Add(keyframe); }
void ScanSource::Search(bool hurried) { impl_->Search(hurried); }
void ScanSource::AddTo(CorrectionParts& parts) const { impl_->AddTo(parts); }
Eigen::Matrix3d ScanSource::UnmodelledError(AnchorId anchor) const {
  return impl_->UnmodelledError(anchor);
}
void ScanSource::Publish(int64_t first_id, RevisionContent& content) {
  impl_->Publish(first_id, content);
}
void ScanSource::EndSession(SessionId session) { impl_->EndSession(session); }
OccupancyGrid ScanSource::Occupancy(int max_side, double cell_size,
                                    std::optional<int> level) const {
  return impl_->Occupancy(max_side, cell_size, level);
}
std::vector<PublishedSubmap> ScanSource::Submaps() const { return impl_->Submaps(); }
int64_t ScanSource::submap_count() const { return impl_->submap_count(); }
void ScanSource::Fields(Archive& archive) { impl_->Fields(archive); }

}  // namespace driftless
