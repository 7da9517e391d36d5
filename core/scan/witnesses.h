// Which parts of a scan speak for one pose against another. Most points of a scan fit both, as the
// walls of a corridor do, and say nothing.
#pragma once

#include <cstdint>
#include <vector>

#include "core/scan/local_map.h"

namespace driftless {

// How each point of a scan lies in the map at one pose.
class Placing {
 public:
  // `points` and `view` are one scan's, in the body's frame.
  Placing(const LocalMap& map, const Points& points, const View& view, const Pose2& map_from_body);

  // For each point, from 0 to 1, how strongly it speaks for this pose against `other`. A full
  // witness lies on a surface here, and contradicts the map there.
  std::vector<float> Witnesses(const Placing& other) const;

  // The share of the points that lie on the map at neither pose.
  double Unexplained(const Placing& other) const;

  // Discounts the witnesses whose surfaces may have ridden with the vehicle all along.
  void DiscountUnproven(std::vector<float>& witnesses) const;

 private:
  enum class Fit : uint8_t { kOnSurface, kContradicts, kUnmapped };

  void Place(size_t point);

  const ReflectionMap& map_;
  Points placed_;
  std::vector<Fit> fits_;
  // The surfel that each point lies on, if it does.
  std::vector<int> surfels_;
  // For each surfel of the map, the metres by which the beams pass beyond it.
  std::vector<float> overshoots_;
};

// The number of separate places that speak for each pose. Points are not independent: a cart's face
// has many and a door frame few, but each is one thing that either moves or does not.
struct Support {
  double first = 0;
  double second = 0;
};
Support CountSupport(const Points& points, const std::vector<float>& for_first,
                     const std::vector<float>& for_second, float cell);

// Flags the witnesses and the points around them, which belong to the same things.
std::vector<bool> WithNeighbours(const Points& points, const std::vector<float>& witnesses,
                                 float cell);

}  // namespace driftless
