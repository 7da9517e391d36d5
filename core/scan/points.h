// Points in the plane, a coordinate to an array so that vector instructions can read them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/geometry/pose2.h"

namespace driftless {

struct Points {
  std::vector<float> x;
  std::vector<float> y;
  // The normal of the surface, on the side that was seen. Its length says how surely the surface
  // is a line: one for a wall, and zero for a pole, a bush, or a point with no known neighbours.
  std::vector<float> nx;
  std::vector<float> ny;

  size_t size() const { return x.size(); }
  bool empty() const { return x.empty(); }

  void Add(float at_x, float at_y, float normal_x = 0, float normal_y = 0) {
    x.push_back(at_x);
    y.push_back(at_y);
    nx.push_back(normal_x);
    ny.push_back(normal_y);
  }
  void Add(const Points& from, size_t i) { Add(from.x[i], from.y[i], from.nx[i], from.ny[i]); }

  // Appends all of `other`, which is a different set, moved into this set's frame.
  void Append(const Points& other, const Pose2& this_from_other);

  // Keeps the memory, so that a set can be filled for each scan without allocating.
  void Resize(size_t count);
  void Copy(size_t from, size_t to);

  void Fields(auto& archive) { archive(x, y, nx, ny); }
};

// Points that stand for the cells of a map, each with the trust that it has earned, from 0 to 1.
struct Surfels {
  Points points;
  std::vector<float> weight;

  size_t size() const { return weight.size(); }
  void Add(const Surfels& from, size_t i) {
    points.Add(from.points, i);
    weight.push_back(from.weight[i]);
  }

  void Fields(auto& archive) { archive(points, weight); }
};

// The distance from the origin within which `share` of the points lie, from a sample. Zero if
// empty.
float RangeQuantile(const Points& points, double share);

// Adaptive thinning: one point to a square, with squares as small as a limit on the count allows.
class PointThinner {
 public:
  // The rising indices of at most `limit` points, no two in one square of side `spacing` or more.
  // The result lasts until the next call.
  const std::vector<uint32_t>& Select(const Points& points, float spacing, size_t limit);

  void Thin(Points& points, float spacing, size_t limit);

 private:
  std::vector<uint32_t> squares_;
  std::vector<uint32_t> kept_;
};

// Faster than std::floor, for values within the range of an int.
inline int FloorToInt(float value) {
  const int truncated = static_cast<int>(value);
  return truncated - (value < static_cast<float>(truncated) ? 1 : 0);
}

}  // namespace driftless
