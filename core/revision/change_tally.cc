#include "core/revision/change_tally.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace driftless {
namespace {

// Scans are reported about a metre apart, so a square is listed once a vehicle has seen it changed
// for this many metres of its way. One that walks past leaves each square sooner.
constexpr int kListedCount = 4;
// However long a change has stood, a pass or two undo it.
constexpr int kMostCount = 30;
constexpr int kRefutationWeight = 3;
// Squares this many apart are of one place, and a place has at least this many.
constexpr int kPlaceGapSquares = 2;
constexpr size_t kLeastPlaceSquares = 2;

}  // namespace

ChangeTally::Key ChangeTally::KeyOf(const Eigen::Vector2d& point) {
  return {std::floor(point.x() / kSquare), std::floor(point.y() / kSquare)};
}

template <typename IsRefuted>
void ChangeTally::Count(const ScanReport& report, const Points& points, absl::Time now,
                        const IsRefuted& is_refuted, Squares& squares) {
  std::map<Key, Eigen::Vector2d> seen;
  for (size_t i = 0; i < points.size(); ++i) {
    const Eigen::Vector2d point = report.map_from_body * Eigen::Vector2d(points.x[i], points.y[i]);
    seen[KeyOf(point)] = point;
  }
  const Key least = KeyOf(report.map_from_body.position().array() - report.reach);
  const Key most = KeyOf(report.map_from_body.position().array() + report.reach);
  const Pose2 body_from_map = report.map_from_body.inverse();
  for (int64_t column = least.first; column <= most.first; ++column) {
    auto next = squares.lower_bound({column, least.second});
    while (next != squares.end() && next->first <= Key{column, most.second}) {
      Square& square = next->second;
      if (!seen.contains(next->first) && is_refuted(body_from_map * square.point))
        square.count -= kRefutationWeight;
      next = square.count > 0 ? std::next(next) : squares.erase(next);
    }
  }
  for (const auto& [key, point] : seen) {
    if (squares.size() == kMaxSquares && !squares.contains(key)) continue;
    Square& square = squares[key];
    square = {point, std::min(square.count + 1, kMostCount), now};
  }
}

void ChangeTally::Add(const ScanReport& report, absl::Time now) {
  if (report.revision < revision_) return;
  if (std::exchange(revision_, report.revision) != report.revision) levels_.clear();
  if (levels_.size() == kMaxLevels && !levels_.contains(report.level)) return;
  const auto is_seen_through = [&](const Eigen::Vector2d& point) {
    const Eigen::Vector2d ray = point - report.view->origin;
    return report.view->depths[SectorOf(ray.x(), ray.y())] > ray.norm() + report.margin;
  };
  const auto is_hit = [&](const Eigen::Vector2d& point) {
    const Points& hits = report.matched;
    for (size_t i = 0; i < hits.size(); ++i) {
      if ((Eigen::Vector2d(hits.x[i], hits.y[i]) - point).norm() < report.margin / 2) return true;
    }
    return false;
  };
  Count(report, report.appeared, now, is_seen_through, levels_[report.level].appeared);
  Count(report, report.vanished, now, is_hit, levels_[report.level].vanished);
}

void ChangeTally::AddPlaces(int level, const Tallies& tallies, std::vector<ChangedPlace>& places) {
  std::set<Key> unplaced;
  for (const Squares* squares : {&tallies.appeared, &tallies.vanished}) {
    for (const auto& [key, square] : *squares) {
      if (square.count >= kListedCount) unplaced.insert(key);
    }
  }
  while (!unplaced.empty()) {
    std::vector<Key> keys = {unplaced.extract(unplaced.begin()).value()};
    for (size_t i = 0; i < keys.size(); ++i) {
      for (int x = -kPlaceGapSquares; x <= kPlaceGapSquares; ++x) {
        for (int y = -kPlaceGapSquares; y <= kPlaceGapSquares; ++y) {
          const Key near{keys[i].first + x, keys[i].second + y};
          if (unplaced.erase(near) > 0) keys.push_back(near);
        }
      }
    }
    if (keys.size() < kLeastPlaceSquares) continue;
    ChangedPlace& place = places.emplace_back(ChangedPlace{.level = level});
    for (const Key& key : keys) {
      const Eigen::Vector2d centre = kSquare * Eigen::Vector2d(key.first + 0.5, key.second + 0.5);
      for (const double side : {-1.5, 1.5})
        place.box.extend(Eigen::Vector2d(centre.array() + side * kSquare));
      for (const auto& [squares, centres] :
           {std::pair(&tallies.appeared, &place.appeared), {&tallies.vanished, &place.vanished}}) {
        const auto square = squares->find(key);
        if (square == squares->end() || square->second.count < kListedCount) continue;
        centres->push_back(centre);
        place.scans = std::max(place.scans, square->second.count);
        place.last_seen = std::max(place.last_seen, square->second.last_seen);
      }
    }
  }
}

std::vector<ChangedPlace> ChangeTally::Places(int64_t revision) const {
  std::vector<ChangedPlace> places;
  if (revision != revision_) return places;
  for (const auto& [level, tallies] : levels_) AddPlaces(level, tallies, places);
  std::ranges::stable_sort(places, std::greater(), [](const ChangedPlace& place) {
    return place.appeared.size() + place.vanished.size();
  });
  return places;
}

}  // namespace driftless
