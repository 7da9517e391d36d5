#include "core/scan/local_map.h"

#include <algorithm>
#include <utility>

#include "core/scan/sweep.h"

namespace driftless {
namespace {

// A cell is about this share of the range: fine enough for doorways indoors, and on a road as
// coarse as foliage and the lean of a car make worthwhile.
constexpr double kCellPerRange = 0.03;
constexpr float kFinestCell = 0.1;
constexpr float kCoarsestCell = 0.4;
// The cell size changes only when the range is this factor past the point of change.
constexpr double kCellHysteresis = 1.3;
// The live cell keeps what was hit during this many submaps. Older cells would pull the vehicle
// back onto a place that it has since drifted from, which is for the map to judge.
constexpr int kLiveAges = 1;
constexpr size_t kGlances = 4;

}  // namespace

float CellSizeFor(double range) {
  float cell = kFinestCell;
  while (cell < kCoarsestCell && cell * std::numbers::sqrt2 < kCellPerRange * range) cell *= 2;
  return cell;
}

void LocalMap::Reset(float cell) {
  live_.Reset(cell);
  quadrants_ = {};
  viewpoints_.clear();
  glances_.clear();
  still_.Resize(0);
  others_.clear();
  anchors_since_submap_ = 0;
  has_news_ = false;
  typical_range_ = cell / kCellPerRange;
}

std::vector<bool> LocalMap::InEmptySpace(const Points& points, const Pose2& map_from_body) const {
  std::vector<bool> moving(points.size());
  std::vector<float> clearances;
  for (const Glance& glance : glances_) {
    glance.view.Clearances(points, glance.map_from_body.inverse() * map_from_body, clearances);
    for (size_t i = 0; i < points.size(); ++i) {
      if (clearances[i] > kSeenThroughCells * cell()) moving[i] = true;
    }
  }
  return moving;
}

void LocalMap::Insert(const Points& points, const View& view, const Pose2& map_from_body,
                      size_t lidar) {
  if (lidar != lidar_ && !glances_.empty())
    others_[lidar_] = {glances_.back().map_from_body, still_};
  lidar_ = lidar;
  others_.erase(lidar);
  const std::vector<bool> moving = InEmptySpace(points, map_from_body);
  live_.Insert(points, moving, view, map_from_body);
  still_.Resize(0);
  for (size_t i = 0; i < points.size(); ++i) {
    if (!moving[i]) still_.Add(points, i);
  }
  if (glances_.size() == kGlances) glances_.erase(glances_.begin());
  glances_.push_back({map_from_body, view});
  has_news_ = true;
}

void LocalMap::Redraw(const Points& points, const View& view) {
  live_.Reset(cell());
  glances_.clear();
  Insert(points, view, {}, lidar_);
}

LocalMap::Change LocalMap::Compare(const Points& points, const View& view,
                                   const Pose2& map_from_body) const {
  if (glances_.empty() || points.empty() || still_.empty()) return {};
  const double appeared = std::ranges::count(InEmptySpace(points, map_from_body), true);
  std::vector<float> clearances;
  view.Clearances(still_, map_from_body.inverse() * glances_.back().map_from_body, clearances);
  const double vanished = std::ranges::count_if(
      clearances, [&](float clearance) { return clearance > kSeenThroughCells * cell(); });
  return {appeared / points.size(), vanished / still_.size()};
}

ScanKeyframe LocalMap::AddAnchor(int anchor, Pose2& map_from_body) {
  ScanKeyframe keyframe{.cell = cell()};
  if (glances_.empty()) return keyframe;
  keyframe.points = still_;
  View view = glances_.back().view;
  if (!others_.empty()) AddOtherLidars(map_from_body, keyframe.points, view);
  keyframe.view = std::make_shared<View>(view);
  // A session's first anchor was never matched against the map, so closures must not take its place
  // in the map for measured. A roadside sensor gives that anchor again and again.
  if (!viewpoints_.empty() && viewpoints_.back().anchor == 0) {
    viewpoints_.clear();
    anchors_since_submap_ = 0;
  }
  viewpoints_.push_back({anchor, map_from_body, keyframe.view});
  if (!still_.empty()) {
    typical_range_ += (RangeQuantile(still_, 0.5) - typical_range_) / kAnchorsPerSubmap;
  }
  if (++anchors_since_submap_ < kAnchorsPerSubmap) return keyframe;
  keyframe.submap = Snapshot();
  Recentre(map_from_body);
  return keyframe;
}

void LocalMap::AddOtherLidars(const Pose2& map_from_body, Points& points, View& view) {
  for (const auto& [lidar, other] : std::exchange(others_, {})) {
    points.Append(other.still, map_from_body.inverse() * other.map_from_body);
  }
  // The lidars are close together, so what lies before all of their returns is empty.
  const View joint = View::Of(view.origin, points, {});
  for (int sector = 0; sector < kSectors; ++sector) {
    if (view.depths[sector] == 0) view.depths[sector] = joint.depths[sector];
  }
  if (points.size() > kMaxSweepPoints) PointThinner().Thin(points, cell() / 2, kMaxSweepPoints);
}

std::shared_ptr<const Submap> LocalMap::Snapshot() const {
  if (!has_news_ || viewpoints_.empty() || empty()) return nullptr;
  return std::make_shared<Submap>(Submap{cell(), live_.Solid(), viewpoints_});
}

void LocalMap::Recentre(Pose2& map_from_body) {
  const Pose2 new_from_old = map_from_body.inverse();
  const float next_cell = std::clamp(cell(), CellSizeFor(typical_range_ / kCellHysteresis),
                                     CellSizeFor(typical_range_ * kCellHysteresis));
  const Surfels solid = live_.Solid();
  Surfels around{.weight = solid.weight};
  around.points.Append(solid.points, new_from_old);
  quadrants_.Store(around, next_cell);
  live_.Age(new_from_old, next_cell, kLiveAges);

  const int stale = static_cast<int>(viewpoints_.size()) - kLiveAges * kAnchorsPerSubmap;
  viewpoints_.erase(viewpoints_.begin(), viewpoints_.begin() + std::max(stale, 0));
  for (Viewpoint& viewpoint : viewpoints_) {
    viewpoint.submap_from_anchor = new_from_old * viewpoint.submap_from_anchor;
  }
  for (Glance& glance : glances_) glance.map_from_body = new_from_old * glance.map_from_body;
  map_from_body = {};
  anchors_since_submap_ = 0;
  has_news_ = false;
}

}  // namespace driftless
