#include "core/scan/reflection_map.h"

#include <algorithm>
#include <utility>

#include "core/scan/scatter.h"

namespace driftless {
namespace {

// A point joins a cell whose centre is within this many cell sizes.
constexpr float kCellRadius = 0.7;
// A cell that reflects a smaller share of the scans is empty.
constexpr float kMinReflection = 0.35;
// Counts are scaled down to this sum, so that a cell can change however long it has been watched.
constexpr float kMaxTally = 30;
// After this many points a cell stays put, so that a map watched from one place cannot creep.
constexpr float kMaxCellPoints = 60;
// A cell has half its full weight after this many hits.
constexpr float kHalfTrustHits = 2;
constexpr float kMovingMisses = 3;

// Cells whose points came without normals take their shape from the cells within this many sizes.
constexpr float kShapeRadius = 2.3;
// The ratios of variance across to variance along at which they are surely a line, and surely not.
constexpr float kLineRatio = 0.1;
constexpr float kBlobRatio = 0.5;

}  // namespace

void ReflectionMap::Reset(float cell) {
  grid_.Reset(cell, 4096);
  tallies_.clear();
}

void ReflectionMap::Insert(const Points& points, const std::vector<bool>& moving, const View& view,
                           const Pose2& map_from_body) {
  ++scan_;
  travel_ += (map_from_body.position() - map_from_last_.position()).norm();
  map_from_last_ = map_from_body;
  placed_.Resize(0);
  placed_.Append(points, map_from_body);
  touched_.clear();
  for (size_t i = 0; i < placed_.size(); ++i) Hit(i, moving[i]);
  Miss(view, map_from_body);
  for (const int index : touched_) Weigh(index);
  const Eigen::Vector2f sensor = (map_from_body * view.origin).cast<float>();
  for (const int index : touched_) Shape(index, sensor);
}

void ReflectionMap::Hit(size_t point, bool moving) {
  const float x = placed_.x[point];
  const float y = placed_.y[point];
  const float nx = placed_.nx[point];
  const float ny = placed_.ny[point];
  int index = grid_.Nearest(0, x, y, nx, ny, kCellRadius * cell(), 0);
  if (index == SurfelGrid::kNone) {
    index = grid_.Add(x, y, nx, ny, moving ? 0 : 1 / (1 + kHalfTrustHits));
    if (index == SurfelGrid::kNone) return;
    tallies_.push_back({.misses = moving ? kMovingMisses : 0, .first_travel = travel_});
  }
  Tally& tally = tallies_[index];
  if (tally.count < kMaxCellPoints) {
    tally.count += 1;
    tally.x += x;
    tally.y += y;
    tally.nx += nx;
    tally.ny += ny;
  }
  if (std::exchange(tally.last_scan, scan_) == scan_) return;
  tally.hits += 1;
  tally.age = 0;
  tally.baseline = travel_ - tally.first_travel;
  touched_.push_back(index);
}

void ReflectionMap::Miss(const View& view, const Pose2& map_from_body) {
  view.Clearances(grid_.surfels().points, map_from_body.inverse(), clearances_);
  const float margin = kSeenThroughCells * cell();
  for (size_t i = 0; i < clearances_.size(); ++i) {
    if (clearances_[i] <= margin || tallies_[i].last_scan == scan_) continue;
    tallies_[i].misses += 1;
    Weigh(i);
  }
}

void ReflectionMap::Weigh(int index) {
  Tally& tally = tallies_[index];
  const float reflection = tally.hits / (tally.hits + tally.misses);
  if (tally.hits + tally.misses > kMaxTally) {
    tally.hits = reflection * kMaxTally;
    tally.misses = kMaxTally - tally.hits;
  }
  grid_.surfels().weight[index] =
      reflection < kMinReflection ? 0 : reflection * tally.hits / (tally.hits + kHalfTrustHits);
}

void ReflectionMap::Shape(int index, const Eigen::Vector2f& sensor) {
  const Tally& tally = tallies_[index];
  Points& points = grid_.surfels().points;
  const float x = points.x[index] = tally.x / tally.count;
  const float y = points.y[index] = tally.y / tally.count;
  const float agreement = std::sqrt(tally.nx * tally.nx + tally.ny * tally.ny);
  if (agreement > tally.count / 2) {
    points.nx[index] = tally.nx / agreement;
    points.ny[index] = tally.ny / agreement;
    return;
  }

  Scatter scatter;
  scatter.Add(0, 0, 1e-3);
  int neighbours = 0;
  const float squared_radius = kShapeRadius * kShapeRadius * cell() * cell();
  grid_.ForEachNear<2>(0, x, y, [&](int i) {
    const Tally& other = tallies_[i];
    const float dx = other.x / other.count - x;
    const float dy = other.y / other.count - y;
    if (dx * dx + dy * dy > squared_radius || grid_.surfels().weight[i] == 0) return;
    scatter.Add(dx, dy, other.hits);
    ++neighbours;
  });
  const Scatter::Line line = scatter.Fit();
  const float ratio = neighbours < 3 ? 1 : line.across / (line.along + 1e-12F);
  const float linearity = std::clamp((kBlobRatio - ratio) / (kBlobRatio - kLineRatio), 0.0F, 1.0F);
  const float facing = line.nx * (sensor.x() - x) + line.ny * (sensor.y() - y);
  const float length = std::copysign(std::sqrt(linearity), facing);
  points.nx[index] = length * line.nx;
  points.ny[index] = length * line.ny;
  // A thick wall is matched at its middle.
  const float offset = linearity * (line.nx * line.x + line.ny * line.y);
  points.x[index] += offset * line.nx;
  points.y[index] += offset * line.ny;
}

void ReflectionMap::Age(const Pose2& new_from_old, float cell, int ages) {
  placed_.Resize(0);
  placed_.Append(grid_.surfels().points, new_from_old);
  const std::vector<float> weights = grid_.surfels().weight;
  const Eigen::Matrix2d rotation = new_from_old.rotation();
  grid_.Reset(cell, 2 * weights.size());
  size_t kept = 0;
  for (size_t i = 0; i < weights.size(); ++i) {
    Tally tally = tallies_[i];
    if (weights[i] == 0 || tally.age++ >= ages) continue;
    const Eigen::Vector2d sum =
        rotation * Eigen::Vector2d(tally.x, tally.y) + tally.count * new_from_old.position();
    const Eigen::Vector2d normals = rotation * Eigen::Vector2d(tally.nx, tally.ny);
    tally.x = sum.x();
    tally.y = sum.y();
    tally.nx = normals.x();
    tally.ny = normals.y();
    tally.first_travel -= travel_;
    tallies_[kept++] = tally;
    grid_.Add(placed_.x[i], placed_.y[i], placed_.nx[i], placed_.ny[i], weights[i]);
  }
  tallies_.resize(kept);
  map_from_last_ = new_from_old * map_from_last_;
  travel_ = 0;
}

Surfels ReflectionMap::Solid() const {
  Surfels solid;
  const Surfels& all = grid_.surfels();
  for (size_t i = 0; i < all.size(); ++i) {
    if (all.weight[i] > 0) solid.Add(all, i);
  }
  return solid;
}

}  // namespace driftless
