// Everything that a tracker remembers of its surroundings: the live cell, the quadrants behind it,
// and the submaps that are cut from it. Its frame moves to the vehicle with every new submap.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "core/scan/quadrants.h"
#include "core/scan/reflection_map.h"
#include "core/scan/submap.h"

namespace driftless {

// The cell size in metres for returns whose median range is `range`: 0.1, 0.2 or 0.4.
float CellSizeFor(double range);

class LocalMap {
 public:
  // Forgets everything.
  void Reset(float cell);

  // `points` and `view` are one scan's, in the body's frame. A vehicle's lidars are numbered from
  // 0.
  void Insert(const Points& points, const View& view, const Pose2& map_from_body, size_t lidar = 0);

  // Replaces the only scan so far, which was inserted at the origin.
  void Redraw(const Points& points, const View& view);

  // Flags the points that lie where the recent scans saw nothing.
  std::vector<bool> InEmptySpace(const Points& points, const Pose2& map_from_body) const;

  // How the scan and the last ones inserted see through each other, as shares of their points.
  struct Change {
    double appeared = 0;
    double vanished = 0;
  };
  Change Compare(const Points& points, const View& view, const Pose2& map_from_body) const;

  // The keyframe of a new anchor at the scan that was inserted last, with what the other lidars
  // see. If that finishes a submap, the map's frame moves, and `map_from_body` with it.
  ScanKeyframe AddAnchor(int anchor, Pose2& map_from_body);

  // For when the anchors so far no longer lie in the map as their scans were placed.
  void ForgetViewpoints() { viewpoints_.clear(); }

  // The map as it stands, or null if there is nothing in it that no submap has.
  std::shared_ptr<const Submap> Snapshot() const;

  const ReflectionMap& live() const { return live_; }
  const SurfelGrid& grid() const { return live_.grid(); }
  const Quadrants& quadrants() const { return quadrants_; }
  float cell() const { return live_.cell(); }
  bool empty() const { return grid().surfels().size() == 0; }

  void Fields(auto& archive) {
    archive(live_, quadrants_, viewpoints_, anchors_since_submap_, has_news_, typical_range_,
            glances_, still_, lidar_, others_);
  }

 private:
  struct Glance {
    Pose2 map_from_body;
    View view;

    void Fields(auto& archive) { archive(map_from_body, view); }
  };

  // The last scan of a lidar other than the newest scan's.
  struct OtherScan {
    Pose2 map_from_body;
    Points still;

    void Fields(auto& archive) { archive(map_from_body, still); }
  };

  // Adds what the other lidars see around the body, and forgets it.
  void AddOtherLidars(const Pose2& map_from_body, Points& points, View& view);
  void Recentre(Pose2& map_from_body);

  ReflectionMap live_;
  Quadrants quadrants_;
  std::vector<Viewpoint> viewpoints_;
  int anchors_since_submap_ = 0;
  bool has_news_ = false;
  // The median range at recent anchors, which sets the next cell size.
  double typical_range_ = 0;

  // The last few scans inserted, oldest first, and the points of the newest that stood still.
  std::vector<Glance> glances_;
  Points still_;
  size_t lidar_ = 0;
  // By lidar, since the last anchor.
  std::map<size_t, OtherScan> others_;
};

}  // namespace driftless
