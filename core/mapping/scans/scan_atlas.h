// A mapper's submaps. Those of its base revision stand still. Each of its own hangs from the
// anchors that it was seen from, and so follows the solution.
#pragma once

#include <list>
#include <map>
#include <memory>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/archive/blob_store.h"
#include "core/mapping/biases/bias_map.h"
#include "core/revision/revision.h"

namespace driftless {

// The base's come first. The rest rise with the order in which they were added.
enum class SubmapId : int {};

// A submap as seen from one of its viewpoints.
struct SubmapCandidate {
  SubmapId submap{};
  // It is no anchor of this mapper's if the submap is `published`.
  AnchorId anchor;
  bool published = false;
  Pose2 submap_from_anchor;
  // From the pose that was asked about to the anchor, in metres.
  double distance = 0;

  bool imported() const { return anchor.session == kImported; }
};

class ScanAtlas {
 public:
  using Filter = absl::FunctionRef<bool(SubmapId)>;

  ScanAtlas(const BiasMap* map, const Revision* base)
      : map_(map), base_(base), next_id_(published_count()) {}

  SubmapId Add(SessionId session, std::shared_ptr<const Submap> submap);
  // Not for a published one.
  void Remove(SubmapId id);
  // The new submap has the old one's frame and viewpoints.
  void Replace(SubmapId id, std::shared_ptr<const Submap> submap);

  int size() const { return published_count() + own_.size(); }
  bool has_base() const { return published_count() > 0; }
  // In order.
  std::vector<SubmapId> Ids() const;
  bool IsPublished(SubmapId id) const { return static_cast<int>(id) < published_count(); }
  bool Contains(SubmapId id) const { return IsPublished(id) || own_.contains(id); }
  const SubmapOutline& outline(SubmapId id) const;
  AnchorId LastAnchor(SubmapId id) const {
    return outline(id).anchor(outline(id).viewpoints.back());
  }
  // Null if it cannot be read just now.
  std::shared_ptr<const Submap> Whole(SubmapId id) const;
  // Where the solution has it. The id is `first_id` on from its own, unless it has one already.
  PublishedSubmap ToPublished(SubmapId id, int64_t first_id) const;

  int64_t Frame(SubmapId id) const;
  Pose2 Pose(SubmapId id) const;
  // That of its middle viewpoint.
  int Level(SubmapId id) const { return FootingOf(id, {}).level; }
  // Whether it may be matched from that anchor, if the anchor's level were `raised` by so many.
  bool SharesLevel(SubmapId id, AnchorId anchor, int raised = 0) const;
  int Level(AnchorId anchor) const { return map_->anchor(anchor).elevation.level; }
  // The frame and pose of a candidate's viewpoint.
  int64_t Frame(const SubmapCandidate& candidate) const;
  Pose2 Pose(const SubmapCandidate& candidate) const;
  bool HasFrameOtherThan(int64_t frame);

  // Up to `count` submaps of `frame` within `radius` of `pose`. Those that were seen from nearby
  // and facing the same way come first.
  std::vector<SubmapCandidate> Near(int64_t frame, const Pose2& pose, double radius, size_t count,
                                    Filter wanted);
  // Up to `count` submaps that look like the place at `centre` among `points`.
  std::vector<SubmapId> Resembling(const Points& points, const Eigen::Vector2d& centre,
                                   size_t count, Filter wanted) const;

  // The reference lasts until the next call. Nothing matches a submap that cannot be read.
  const SubmapMatcher& Prepared(SubmapId id);

  void Fields(auto& archive) {
    archive(own_, revised_, next_id_, bounds_, bounds_generation_, places_);
  }

 private:
  struct Entry {
    SubmapOutline outline;
    Paged<Submap> whole;

    void Fields(auto& archive) { archive(outline, whole); }
  };
  // A circle in a frame that holds all of a submap's viewpoints.
  struct Bound {
    SubmapId id{};
    int64_t frame = 0;
    Eigen::Vector2d centre;
    double radius = 0;
    // Of the anchor at its centre.
    VariableId pose{};

    void Fields(auto& archive) { archive(id, frame, centre, radius, pose); }
  };

  int published_count() const { return base_->content().submaps.size(); }
  const PublishedSubmap& published(SubmapId id) const {
    return base_->content().submaps[static_cast<int>(id)];
  }
  // Null for one that is as the base has it.
  const Entry* Find(SubmapId id) const;
  Footing FootingOf(SubmapId id, SessionId seen_by) const;
  void Index(SubmapId id);
  void Forget(SubmapId id);
  Bound BoundOf(SubmapId id) const;
  void FollowSolution();

  const BiasMap* map_;
  const Revision* base_;
  std::map<SubmapId, Entry> own_;
  // Newer versions of the base's. They are found by the base's indexes.
  std::map<SubmapId, Entry> revised_;
  int next_id_;

  // Of the mapper's own.
  std::vector<Bound> bounds_;
  int64_t bounds_generation_ = -1;
  // By cell size, since that sets a descriptor's extent.
  std::map<float, PlaceIndex> places_;

  // The most recently used first.
  std::list<std::pair<SubmapId, std::shared_ptr<const SubmapMatcher>>> prepared_;
};

}  // namespace driftless
