#include "core/roads/distance_field.h"

#include <algorithm>
#include <cmath>

namespace driftless {
namespace {

constexpr int kTileSide = DistanceField::kTileCells + 1;
constexpr double kTileMetres = DistanceField::kTileCells * DistanceField::kResolution;

// The first sample at or past `metres` from a tile's origin, from 0 to kTileSide.
int SampleFrom(double metres) {
  return static_cast<int>(
      std::clamp<double>(std::ceil(metres / DistanceField::kResolution), 0, kTileSide));
}

// Lowers each value to its distance from a segment, which is given from the tile's origin.
template <typename Values>
void StampSegment(const Eigen::Vector2d& from, const Eigen::Vector2d& to, double width,
                  Values& values) {
  const Eigen::Vector2i low = (from.cwiseMin(to).array() - width).unaryExpr(&SampleFrom);
  const Eigen::Vector2i high = (from.cwiseMax(to).array() + width).unaryExpr(&SampleFrom);
  for (int y = low.y(); y < high.y(); ++y) {
    for (int x = low.x(); x < high.x(); ++x) {
      const Eigen::Vector2d point = DistanceField::kResolution * Eigen::Vector2d(x, y);
      const double distance = (NearestOnSegment(from, to, point) - point).norm();
      values(x, y) = std::min<float>(values(x, y), distance / width);
    }
  }
}

}  // namespace

FieldSample DistanceField::Sample(const Eigen::Vector2d& point) {
  const Eigen::Array2d tile = (point / kTileMetres).array().floor();
  const Values& values = TileAt({std::llround(tile.x()), std::llround(tile.y())});
  const Eigen::Array2d cell = (point.array() - tile * kTileMetres) / kResolution;
  const Eigen::Array2d corner = cell.floor().max(0).min(kTileCells - 1);
  const Eigen::Array2d part = cell - corner;
  const Eigen::Matrix2d around =
      values.block<2, 2>(std::lround(corner.x()), std::lround(corner.y())).cast<double>();

  const Eigen::Vector2d x_weights(1 - part.x(), part.x());
  const Eigen::Vector2d y_weights(1 - part.y(), part.y());
  const Eigen::Vector2d slope(-1 / kResolution, 1 / kResolution);
  return {x_weights.dot(around * y_weights),
          {slope.dot(around * y_weights), x_weights.dot(around * slope)}};
}

const DistanceField::Values& DistanceField::TileAt(const Key& key) {
  auto found = tiles_.find(key);
  if (found == tiles_.end()) {
    if (tile_count() >= max_tiles_) {
      tiles_.erase(std::min_element(tiles_.begin(), tiles_.end(), [](const auto& a, const auto& b) {
        return a.second->last_use < b.second->last_use;
      }));
    }
    found = tiles_.emplace(key, std::make_unique<Tile>()).first;
    const Eigen::Vector2d origin(key.first * kTileMetres, key.second * kTileMetres);
    DrawGround(origin, found->second->values);
    DrawLines(origin, found->second->values);
  }
  found->second->last_use = ++uses_;
  return found->second->values;
}

void DistanceField::DrawLines(const Eigen::Vector2d& origin, Values& values) const {
  const Eigen::Vector2d centre = origin.array() + kTileMetres / 2;
  for (const RoadSegment segment : network_->SegmentsNear(centre, kTileMetres + kMaxRoadWidth)) {
    const RoadLine& line = network_->lines()[segment.line];
    StampSegment(line.points[segment.index] - origin, line.points[segment.index + 1] - origin,
                 line.width, values);
  }
}

void DistanceField::DrawGround(const Eigen::Vector2d& origin, Values& values) const {
  const double width = DefaultRoadWidth(network_->profile());
  values.setOnes();
  // How the number of outlines around a sample changes from the sample to its west.
  Eigen::Array<int, kTileSide + 1, kTileSide> winding = decltype(winding)::Zero();
  for (const int32_t i :
       network_->GroundBetween(origin.y() - width, origin.y() + kTileMetres + width)) {
    const Eigen::Vector2d from = network_->ground()[i].from - origin;
    const Eigen::Vector2d to = network_->ground()[i].to - origin;
    StampSegment(from, to, width, values);
    const int end = SampleFrom(std::max(from.y(), to.y()));
    for (int y = SampleFrom(std::min(from.y(), to.y())); y < end; ++y) {
      const double x = std::lerp(from.x(), to.x(), (y * kResolution - from.y()) / (to - from).y());
      winding(SampleFrom(x), y) += to.y() < from.y() ? 1 : -1;
    }
  }
  for (int y = 0; y < kTileSide; ++y) {
    for (int x = 0, inside = 0; x < kTileSide; ++x) {
      inside += winding(x, y);
      // Even on a border between two areas that touch, it is inside.
      constexpr float kLeastDepth = 1e-3;
      if (inside != 0) values(x, y) = -std::max(values(x, y), kLeastDepth);
    }
  }
}

}  // namespace driftless
