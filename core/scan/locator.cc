#include "core/scan/locator.h"

#include <algorithm>

namespace driftless {
namespace {

// Whatever a guess claims, the prior allows this many cells and radians: odometry and scans are
// never stamped quite alike.
constexpr double kPriorFloorCells = 0.2;
constexpr double kPriorFloorYaw = 0.02;
// A second guess is tried if it is this many cells from the first match, and must fit this much
// better.
constexpr double kDistinctGuessCells = 0.8;
constexpr double kGuessMargin = 0.02;

// Shares of the usual fit under which the live cell is searched, and under which a match is poor.
constexpr double kDoubtfulFit = 0.7;
constexpr double kPoorFit = 0.45;
// A pose found by searching must fit this many times better than the guesses did.
constexpr double kSearchGain = 1.3;
constexpr double kSearchCells = 12;
constexpr double kSearchTurn = 0.9;
constexpr size_t kSearchPeaks = 3;

}  // namespace

Location Locator::Locate(const LocalMap& map, const Points& points, const Pose2& map_from_last,
                         const Predictor::Guesses& guesses, double unknown_travel) {
  const double cell = map.cell();
  const double lever = RangeQuantile(points, 0.5);
  Location best = Try(map.grid(), points, map_from_last, guesses.front());
  for (size_t i = 1; i < guesses.size(); ++i) {
    const Pose2 start = map_from_last * guesses[i].start_from_end;
    const bool doubtful = best.match.fit < kDoubtfulFit * usual_fit_;
    const double gap = Separation(start, best.match.map_from_body, doubtful ? lever : 0);
    if (gap < kDistinctGuessCells * cell) continue;
    const Location other = Try(map.grid(), points, map_from_last, guesses[i]);
    if (other.match.fit > best.match.fit + kGuessMargin) best = other;
  }
  if (best.match.fit >= kDoubtfulFit * usual_fit_ && unknown_travel < cell) return best;

  const Pose2 expected = map_from_last * best.guess.start_from_end;
  const double reach = kSearchCells * cell + unknown_travel +
                       3 * MajorSigma(best.guess.covariance.topLeftCorner<2, 2>());
  Window window{expected, {reach, reach}, kSearchTurn};
  const double gain = unknown_travel < cell ? kSearchGain : 1 + kGuessMargin;
  Search(map.grid(), points, map_from_last, window, gain, best);
  if (!IsPoor(best.match)) return best;

  // Each quadrant joins those before it, because a scan seldom lies in one alone.
  Surfels recalled = map.grid().surfels();
  SurfelGrid grid;
  window.turn = 2 * kSearchTurn;
  const Eigen::Vector2d centroid(Eigen::VectorXf::Map(points.x.data(), points.size()).mean(),
                                 Eigen::VectorXf::Map(points.y.data(), points.size()).mean());
  for (const int quadrant : Quadrants::Rank(expected * centroid)) {
    if (!map.quadrants().Unpack(quadrant, recalled)) continue;
    grid.Reset(cell, recalled);
    Search(grid, points, map_from_last, window, kSearchGain, best);
    if (!IsPoor(best.match)) break;
  }
  return best;
}

Location Locator::Try(const SurfelGrid& grid, const Points& points, const Pose2& map_from_last,
                      const Motion& guess) {
  UncertainPose start = UncertainPose{map_from_last} * guess.Marginal();
  const double floor = kPriorFloorCells * grid.cell();
  start.covariance.diagonal() += Eigen::Vector3d(floor, floor, kPriorFloorYaw).cwiseAbs2();
  return {matcher_.Refine(grid, points, start), guess, start.covariance};
}

void Locator::Search(const SurfelGrid& grid, const Points& points, const Pose2& map_from_last,
                     const Window& window, double gain, Location& best) {
  const double resolution = std::clamp<double>(window.reach.x() / SearchRaster::kMaxReach,
                                               2 * grid.cell(), 4 * grid.cell());
  const SearchRaster raster(grid.surfels().points, {}, resolution);
  // Among new surroundings a wrong pose often overlaps the map more than the right one, so only a
  // pose that fits nearly as well as usual may overrule the guesses.
  double needed = std::max(gain * best.match.fit, kDoubtfulFit * usual_fit_);
  for (const Peak& peak : raster.Search(points, window, kSearchPeaks)) {
    Motion guess{.start_from_end = map_from_last.inverse() * peak.map_from_body};
    guess.covariance.diagonal() << window.reach.cwiseAbs2() / 3, 0.01;
    const Location found = Try(grid, points, map_from_last, guess);
    if (found.match.fit <= needed) continue;
    needed = found.match.fit;
    best = found;
  }
}

void Locator::Polish(const LocalMap& map, const Points& points, const Pose2& shift,
                     Location& location) {
  location.match =
      matcher_.Refine(map.grid(), points, {location.match.map_from_body * shift, location.prior});
}

bool Locator::IsPoor(const Match& match) const { return match.fit < kPoorFit * usual_fit_; }

void Locator::Accept(const Match& match) {
  constexpr double kLeastUsualFit = 0.3;
  usual_fit_ = std::max(kLeastUsualFit, usual_fit_ + (match.fit - usual_fit_) / 10);
}

}  // namespace driftless
