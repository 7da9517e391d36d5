#include "core/scan/deskewer.h"

#include <utility>

namespace driftless {
namespace {

// The sweep is matched again if straightening changes its skew by this many cells.
constexpr double kReskewCells = 0.1;

}  // namespace

void Deskewer::Straighten(const Eigen::Vector3d& body_velocity) {
  velocity = body_velocity;
  sweep.Deskew(velocity, points);
  body_from_middle = Travel(velocity, sweep.MeanTime());
}

Pose2 Deskewer::StepBetweenMiddles(const Predictor& predictor, const Pose2& step) const {
  return Travel(predictor.Velocity(last_body_from_middle.inverse() * step * body_from_middle),
                predictor.seconds());
}

void Deskewer::RedrawFirst(const Eigen::Vector3d& first_velocity, LocalMap& map) {
  if (!first_sweep) return;
  const Sweep first = *std::move(first_sweep);
  first_sweep.reset();
  first.Deskew(first_velocity, points);
  map.Redraw(points, View::Of(first.origin, points, first.open));
  last_body_from_middle = Travel(first_velocity, first.MeanTime());
  Straighten(first_velocity);
}

void Deskewer::Refine(const Predictor& predictor, const Pose2& map_from_last, LocalMap& map,
                      Locator& locator, Location& location) {
  Pose2& map_from_body = location.match.map_from_body;
  if (first_sweep) {
    map_from_body = StepBetweenMiddles(predictor, map_from_body);
    RedrawFirst(predictor.Velocity(map_from_body), map);
    locator.Polish(map, points, {}, location);
  }
  if (!skewed()) return;

  const Pose2 before = body_from_middle;
  Straighten(
      predictor.Velocity(StepBetweenMiddles(predictor, map_from_last.inverse() * map_from_body)));
  const Pose2 shift = before * body_from_middle.inverse();
  if (Separation(shift, {}, RangeQuantile(points, 0.5)) > kReskewCells * map.cell()) {
    locator.Polish(map, points, shift, location);
  } else {
    map_from_body = map_from_body * shift;
  }
}

}  // namespace driftless
