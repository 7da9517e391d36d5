// A map's submaps. Each hangs from the anchors that it was seen from, and so follows the solution.
#pragma once

#include <list>
#include <map>
#include <memory>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/archive/blob_store.h"
#include "core/mapping/biases/bias_map.h"
#include "core/scan/place_index.h"
#include "core/scan/submap.h"
#include "core/scan/submap_matcher.h"

namespace driftless {

// Rises with the order in which submaps were added.
enum class SubmapId : int {};

// A submap as seen from one of its viewpoints.
struct SubmapCandidate {
  SubmapId submap{};
  AnchorId anchor;
  Pose2 submap_from_anchor;
  // From the pose that was asked about to the anchor, in metres.
  double distance = 0;
};

class ScanAtlas {
 public:
  struct Entry {
    SubmapId id{};
    SessionId session{};
    // The submap's, without their views.
    float cell = 0;
    std::vector<Viewpoint> viewpoints;
    std::vector<PlaceDescriptor> places;
    // All of it, which a cold one has to be read back for.
    Paged<Submap> whole;

    AnchorId anchor(const Viewpoint& viewpoint) const { return {session, viewpoint.anchor}; }
    const Viewpoint& middle() const { return viewpoints[viewpoints.size() / 2]; }

    void Fields(auto& archive) { archive(id, session, cell, viewpoints, places, whole); }
  };
  using Filter = absl::FunctionRef<bool(const Entry&)>;

  explicit ScanAtlas(const BiasMap* map) : map_(map) {}

  SubmapId Add(SessionId session, std::shared_ptr<const Submap> submap);
  void Remove(SubmapId id);
  // The new submap has the old one's frame and viewpoints.
  void Replace(SubmapId id, std::shared_ptr<const Submap> submap);

  const std::map<SubmapId, Entry>& entries() const { return entries_; }
  const Entry& entry(SubmapId id) const { return entries_.at(id); }
  int64_t Frame(const Entry& entry) const { return map_->Frame(entry.anchor(entry.middle())); }
  Pose2 Pose(const Entry& entry) const;
  bool HasFrameOtherThan(int64_t frame);

  // Up to `count` submaps of `frame` within `radius` of `pose`. Those that were seen from nearby
  // and facing the same way come first.
  std::vector<SubmapCandidate> Near(int64_t frame, const Pose2& pose, double radius, size_t count,
                                    Filter wanted);

  // Up to `count` submaps that look like the place at `centre` among `points`.
  std::vector<SubmapId> Resembling(const Points& points, const Eigen::Vector2d& centre,
                                   size_t count, Filter wanted) const;

  // The reference lasts until the next call. Nothing matches a submap that cannot be read.
  SubmapMatcher& Prepared(SubmapId id);

  void Fields(auto& archive) { archive(entries_, next_id_, bounds_, bounds_generation_, places_); }

 private:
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

  void Hold(Entry& entry, std::shared_ptr<const Submap> submap);
  void Forget(Entry& entry);
  Bound BoundOf(const Entry& entry) const;
  void FollowSolution();

  const BiasMap* map_;
  std::map<SubmapId, Entry> entries_;
  int next_id_ = 0;

  std::vector<Bound> bounds_;
  int64_t bounds_generation_ = -1;
  // By cell size, since that sets a descriptor's extent.
  std::map<float, PlaceIndex> places_;
  // The most recently used first.
  std::list<std::pair<SubmapId, SubmapMatcher>> prepared_;
};

}  // namespace driftless
