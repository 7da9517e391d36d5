#include "core/scan/self_filter.h"

#include <algorithm>

#include "core/scan/window_search.h"

namespace driftless {
namespace {

// Scans are compared each time that a point at the lever's end has moved this many cells, which is
// enough to be seen through.
constexpr double kComparisonCells = 2 * kSeenThroughCells;
constexpr double kComparisonLeverCells = 10;
// A point has kept its place if it is within this many cells of where one was.
constexpr float kSamePlaceCells = 0.6;
// Comparisons in a row that must find a point in its place. A passer-by seldom manages three.
constexpr float kComparisonsToAttach = 3;
// A turn can hide a trespass, so a point keeps the credit of a few more.
constexpr float kHighestScore = 6;
// Points within this many cells of an attached one go with it: the edges of a thing are never
// clearly in empty space.
constexpr float kAttachedCells = 3;

int NearestWithin(const SurfelGrid& grid, const Points& points, size_t i, float radius) {
  if (grid.surfels().size() == 0) return SurfelGrid::kNone;
  return grid.Nearest(0, points.x[i], points.y[i], points.nx[i], points.ny[i], radius, 0);
}

}  // namespace

double SelfFilter::Apply(Sweep& sweep) {
  sweep_ = sweep;
  if (attached_.surfels().size() == 0 || sweep.points.empty()) return 0;
  std::vector<bool> attached(sweep.points.size());
  for (size_t i = 0; i < attached.size(); ++i) {
    attached[i] = NearestWithin(attached_, sweep.points, i, attached_.cell()) != SurfelGrid::kNone;
  }
  sweep.Remove(attached);
  return 1 - static_cast<double>(sweep.points.size()) / attached.size();
}

void SelfFilter::Learn(const Pose2& path_from_body, float cell) {
  const Pose2 last_from_body = path_from_last_.value_or(path_from_body).inverse() * path_from_body;
  const double moved = Separation(last_from_body, {}, kComparisonLeverCells * cell);
  if (path_from_last_ && moved < kComparisonCells * cell) return;

  const Points& points = sweep_.points;
  const View view = View::Of(sweep_.origin, points, sweep_.open);
  const std::vector<bool> trespassers = Trespassers(view, last_from_body, cell);
  Surfels suspects;
  Surfels attached;
  for (size_t i = 0; i < points.size(); ++i) {
    if (!trespassers[i] && attached_.surfels().size() == 0) continue;
    const int before = NearestWithin(suspects_, points, i, kSamePlaceCells * cell);
    const float earlier = before == SurfelGrid::kNone ? 0 : suspects_.surfels().weight[before];
    const float score = std::min(earlier + (trespassers[i] ? 1 : -1), kHighestScore);
    if (score <= 0) continue;
    suspects.points.Add(points, i);
    suspects.weight.push_back(score);
    if (score >= kComparisonsToAttach) attached.Add(suspects, suspects.size() - 1);
  }
  suspects_.Reset(cell, suspects);
  attached_.Reset(kAttachedCells * cell, attached);
  path_from_last_ = path_from_body;
  last_view_ = view;
}

std::vector<bool> SelfFilter::Trespassers(const View& view, const Pose2& last_from_body,
                                          float cell) const {
  std::vector<float> entered;
  std::vector<float> left;
  last_view_.Clearances(sweep_.points, last_from_body, entered);
  view.Clearances(sweep_.points, last_from_body.inverse(), left);
  std::vector<bool> trespassers(entered.size());
  for (size_t i = 0; i < entered.size(); ++i) {
    trespassers[i] = std::max(entered[i], left[i]) > kSeenThroughCells * cell;
  }
  return trespassers;
}

}  // namespace driftless
