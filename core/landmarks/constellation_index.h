// Place recognition for landmarks, with no idea of the position. The descriptor is the side lengths
// of a triangle of neighbours; look-ups are hashed, so their cost does not follow the map's size.
#pragma once

#include <Eigen/Core>
#include <array>
#include <span>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/geometry/point_index.h"
#include "core/landmarks/gcbb.h"

namespace driftless {

// The neighbours of a landmark are sought this many metres far.
inline constexpr double kNeighbourhoodRadius = 50;

class ConstellationIndex {
 public:
  // `neighbours` are nearest first, and each is an id with its position.
  using Star = std::pair<int, Eigen::Vector2d>;
  static constexpr size_t kNeighbours = 4;

  // Of all the points, whose ids must count from zero.
  static ConstellationIndex Of(const PointIndex& points);

  // Adds the triangles of one landmark with its neighbours.
  void Add(const Star& centre, std::span<const Star> neighbours);

  // Pairings of `points` with the ids of similar triangles' corners, best supported first.
  std::vector<Pairing> Suggest(std::span<const UncertainPoint> points, size_t limit) const;

  void Fields(auto& archive) { archive(buckets_); }

 private:
  // Corners are in order of the opposite side's length.
  struct Triangle {
    std::array<int, 3> corners;
    std::array<float, 3> sides;
    bool clockwise = false;

    void Fields(auto& archive) { archive(corners, sides, clockwise); }
  };

  static Triangle Describe(std::array<Star, 3> corners);

  absl::flat_hash_map<std::array<int, 3>, std::vector<Triangle>> buckets_;
};

}  // namespace driftless
