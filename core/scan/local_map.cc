#include "core/scan/local_map.h"

#include <algorithm>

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
  anchors_since_submap_ = 0;
  has_news_ = false;
  typical_range_ = cell / kCellPerRange;
}

void LocalMap::FindMoving(const Points& points, const Pose2& map_from_body) {
  moving_.assign(points.size(), false);
  for (const Glance& glance : glances_) {
    glance.view.Clearances(points, glance.map_from_body.inverse() * map_from_body, clearances_);
    for (size_t i = 0; i < points.size(); ++i) {
      if (clearances_[i] > kSeenThroughCells * cell()) moving_[i] = true;
    }
  }
}

void LocalMap::Insert(const Points& points, const View& view, const Pose2& map_from_body) {
  FindMoving(points, map_from_body);
  live_.Insert(points, moving_, view, map_from_body);
  still_.Resize(0);
  for (size_t i = 0; i < points.size(); ++i) {
    if (!moving_[i]) still_.Add(points, i);
  }
  if (glances_.size() == kGlances) glances_.erase(glances_.begin());
  glances_.push_back({map_from_body, view});
  has_news_ = true;
}

void LocalMap::Redraw(const Points& points, const View& view) {
  live_.Reset(cell());
  glances_.clear();
  Insert(points, view, {});
}

double LocalMap::Conflict(const Points& points, const View& view, const Pose2& map_from_body) {
  if (glances_.empty() || points.empty() || still_.empty()) return 0;
  FindMoving(points, map_from_body);
  const double appeared = std::count(moving_.begin(), moving_.end(), true);
  view.Clearances(still_, map_from_body.inverse() * glances_.back().map_from_body, clearances_);
  const double vanished = std::ranges::count_if(
      clearances_, [&](float clearance) { return clearance > kSeenThroughCells * cell(); });
  return std::max(appeared / points.size(), vanished / still_.size());
}

ScanKeyframe LocalMap::AddAnchor(int anchor, Pose2& map_from_body) {
  ScanKeyframe keyframe{.cell = cell()};
  if (glances_.empty()) return keyframe;
  keyframe.points = still_;
  keyframe.view = std::make_shared<View>(glances_.back().view);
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
