#include "core/scan/witnesses.h"

#include <algorithm>
#include <map>
#include <utility>

namespace driftless {
namespace {

// A point is on a surfel within this many cells across it, which is three sigmas of an ordinary
// lidar, and this many along it, which bridges the gap to the next surfel.
constexpr float kOnSurfaceCells = 0.35;
constexpr float kAlongSurfaceCells = 0.8;
// It is clearly off at twice that. Further than the second from any surfel, the map says nothing.
constexpr float kOffSurfaceCells = 2 * kOnSurfaceCells;
constexpr float kMappedCells = 2;
// A surface that stayed put while the vehicle travelled this many cells does not ride with it. Any
// other counts for this share of a witness.
constexpr float kFixtureBaselineCells = 3;
constexpr float kUnprovenShare = 0.25;
// Where the map knows nothing, a point may be seeing something new. A difference between that and
// a fit, or a contradiction, counts for this share.
constexpr float kUnmappedShare = 0.2;
// Witnesses within a square of this many cells count once: about the size of a cart or a person.
constexpr float kPlaceCells = 10;
constexpr float kNeighbourCells = 2;

}  // namespace

Placing::Placing(const LocalMap& map, const Points& points, const View& view,
                 const Pose2& map_from_body)
    : map_(map.live()),
      fits_(points.size(), Fit::kUnmapped),
      surfels_(points.size(), SurfelGrid::kNone) {
  placed_.Append(points, map_from_body);
  const std::vector<bool> in_empty_space = map.InEmptySpace(points, map_from_body);
  for (size_t i = 0; i < points.size(); ++i) {
    if (in_empty_space[i]) fits_[i] = Fit::kContradicts;
    Place(i);
  }
  view.Clearances(map.grid().surfels().points, map_from_body.inverse(), overshoots_);
}

void Placing::Place(size_t point) {
  const Surfels& surfels = map_.grid().surfels();
  const Points& at = surfels.points;
  const float per_metre = 1 / map_.cell();
  float best = 1;
  float nearest = kMappedCells * kMappedCells;
  bool beside = false;
  map_.grid().ForEachNear<2>(0, placed_.x[point], placed_.y[point], [&](int k) {
    const float dx = (at.x[k] - placed_.x[point]) * per_metre;
    const float dy = (at.y[k] - placed_.y[point]) * per_metre;
    const float square = dx * dx + dy * dy;
    const float facing = placed_.nx[point] * at.nx[k] + placed_.ny[point] * at.ny[k];
    if (surfels.weight[k] == 0 || facing < -0.5F) return;
    const float across = dx * at.nx[k] + dy * at.ny[k];
    const float misfit = across * across / (kOnSurfaceCells * kOnSurfaceCells) +
                         (square - across * across) / (kAlongSurfaceCells * kAlongSurfaceCells);
    if (misfit < best) {
      best = misfit;
      surfels_[point] = k;
    }
    if (square < nearest) {
      nearest = square;
      beside = std::abs(across) > kOffSurfaceCells;
    }
  });
  if (beside) fits_[point] = Fit::kContradicts;
  if (best < 1) fits_[point] = Fit::kOnSurface;
}

std::vector<float> Placing::Witnesses(const Placing& other) const {
  const Points& surfels = map_.grid().surfels().points;
  const float off_surface = kOffSurfaceCells * map_.cell();
  std::vector<float> witnesses(fits_.size());
  for (size_t i = 0; i < fits_.size(); ++i) {
    if (fits_[i] == Fit::kUnmapped && other.fits_[i] == Fit::kContradicts)
      witnesses[i] = kUnmappedShare;
    if (fits_[i] != Fit::kOnSurface || other.fits_[i] == Fit::kOnSurface) continue;
    const int k = surfels_[i];
    const Eigen::Vector2f shift(other.placed_.x[i] - placed_.x[i],
                                other.placed_.y[i] - placed_.y[i]);
    Eigen::Vector2f normal(placed_.nx[i], placed_.ny[i]);
    if (normal.isZero()) normal = {surfels.nx[k], surfels.ny[k]};
    // A point that slides along its wall into a stretch that no beam has sampled is no witness.
    const bool slides = normal.squaredNorm() > 0.5F && other.fits_[i] == Fit::kUnmapped;
    if ((slides ? std::abs(normal.dot(shift)) : shift.norm()) < off_surface) continue;
    const bool contradicts = other.fits_[i] == Fit::kContradicts ||
                             other.overshoots_[k] > kSeenThroughCells * map_.cell();
    witnesses[i] = contradicts ? 1 : kUnmappedShare;
  }
  return witnesses;
}

double Placing::Unexplained(const Placing& other) const {
  double count = 0;
  for (size_t i = 0; i < fits_.size(); ++i) {
    count += fits_[i] != Fit::kOnSurface && other.fits_[i] != Fit::kOnSurface ? 1 : 0;
  }
  return count / std::max<size_t>(fits_.size(), 1);
}

void Placing::DiscountUnproven(std::vector<float>& witnesses) const {
  for (size_t i = 0; i < witnesses.size(); ++i) {
    if (fits_[i] == Fit::kOnSurface &&
        map_.Baseline(surfels_[i]) < kFixtureBaselineCells * map_.cell()) {
      witnesses[i] *= kUnprovenShare;
    }
  }
}

Support CountSupport(const Points& points, const std::vector<float>& for_first,
                     const std::vector<float>& for_second, float cell) {
  struct Votes {
    float lead = 0;
    int count = 0;
  };
  const float per_metre = 1 / (kPlaceCells * cell);
  std::map<std::pair<int, int>, Votes> places;
  for (size_t i = 0; i < points.size(); ++i) {
    if (for_first[i] == 0 && for_second[i] == 0) continue;
    Votes& votes = places[{FloorToInt(points.x[i] * per_metre + 0.5F),
                           FloorToInt(points.y[i] * per_metre + 0.5F)}];
    votes.lead += for_first[i] - for_second[i];
    ++votes.count;
  }
  Support support;
  for (const auto& [place, votes] : places) {
    // A lone point may be noise, and a place that speaks both ways says little.
    (votes.lead > 0 ? support.first : support.second) += std::abs(votes.lead) / (votes.count + 1);
  }
  return support;
}

std::vector<bool> WithNeighbours(const Points& points, const std::vector<float>& witnesses,
                                 float cell) {
  SurfelGrid grid;
  grid.Reset(kNeighbourCells * cell, points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    if (witnesses[i] > 0) grid.Add(points.x[i], points.y[i], 0, 0, 1);
  }
  std::vector<bool> flags(points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    flags[i] = grid.Nearest(0, points.x[i], points.y[i], 0, 0, grid.cell(), 0) != SurfelGrid::kNone;
  }
  return flags;
}

}  // namespace driftless
