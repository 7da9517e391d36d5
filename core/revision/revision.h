// A published map with its indexes. Immutable, so every session and thread shares one.
#pragma once

#include <map>
#include <mutex>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/geometry/point_index.h"
#include "core/landmarks/constellation_index.h"
#include "core/revision/revision_content.h"

namespace driftless {

// Submaps and landmarks are named by their places in the content.
class Revision {
 public:
  // Holds all of a submap's viewpoints.
  struct Circle {
    Eigen::Vector2d centre;
    double radius = 0;
  };
  // For finding landmarks with no idea of the position.
  struct Recognition {
    ConstellationIndex constellations;
    absl::flat_hash_map<std::string, std::vector<int>> by_id;
  };

  Revision(int64_t number, RevisionContent content);

  int64_t number() const { return number_; }
  const RevisionContent& content() const { return content_; }

  std::span<const Circle> circles() const { return circles_; }
  // By cell size, since that sets a descriptor's extent.
  const std::map<float, PlaceIndex>& places() const { return places_; }

  const PointIndex& landmark_index() const { return landmark_index_; }
  int64_t surveyed_count() const { return surveyed_count_; }
  // Made by the first call.
  const Recognition& recognition() const;

  const PointIndex& height_index() const { return height_index_; }
  // Of the submaps and landmarks.
  const std::set<int>& levels() const { return levels_; }

  // The nearest of the content's errors within `reach` metres, or -1.
  int ErrorNear(const Eigen::Vector2d& position, double reach) const;

 private:
  static constexpr double kIndexCell = 10;

  const int64_t number_;
  const RevisionContent content_;
  std::vector<Circle> circles_;
  std::map<float, PlaceIndex> places_;
  PointIndex landmark_index_{kIndexCell};
  int64_t surveyed_count_ = 0;
  PointIndex error_index_{kIndexCell};
  PointIndex height_index_{kIndexCell};
  std::set<int> levels_;
  mutable std::once_flag recognition_made_;
  mutable Recognition recognition_;
};

// A vehicle further than this many metres from every place of a map is not using it.
inline constexpr double kMapReach = 50;

}  // namespace driftless
