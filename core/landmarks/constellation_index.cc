#include "core/landmarks/constellation_index.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

namespace driftless {
namespace {

// Metres of side length in a bucket. A query looks in the two nearest along each side.
constexpr float kBucketWidth = 0.5;
// A shape that is this common tells places apart no more.
constexpr size_t kMaxPerBucket = 64;
// A query takes more neighbours than the index, because some of them are not in the map.
constexpr size_t kQueryNeighbours = 7;

}  // namespace

ConstellationIndex::Triangle ConstellationIndex::Describe(std::array<Star, 3> corners) {
  std::array<std::pair<float, int>, 3> sides;
  for (int i = 0; i < 3; ++i) {
    sides[i] = {(corners[(i + 1) % 3].second - corners[(i + 2) % 3].second).norm(), i};
  }
  std::sort(sides.begin(), sides.end());
  const auto& [a, b, c] =
      std::tie(corners[sides[0].second], corners[sides[1].second], corners[sides[2].second]);
  return {{a.first, b.first, c.first},
          {sides[0].first, sides[1].first, sides[2].first},
          Perpendicular(b.second - a.second).dot(c.second - a.second) < 0};
}

ConstellationIndex ConstellationIndex::Of(const PointIndex& points) {
  ConstellationIndex index;
  for (size_t i = 0; i < points.size(); ++i) {
    // A small disc is enough among dense landmarks, and far cheaper.
    std::vector<int> near;
    for (const double share : {0.1, 0.3, 1.0}) {
      near = points.Near(points.point(i), share * kNeighbourhoodRadius, kNeighbours + 1);
      if (near.size() > kNeighbours) break;
    }
    std::erase(near, i);
    std::vector<Star> stars;
    stars.reserve(near.size());
    for (const int other : near) stars.emplace_back(other, points.point(other));
    index.Add({i, points.point(i)}, stars);
  }
  return index;
}

void ConstellationIndex::Add(const Star& centre, std::span<const Star> neighbours) {
  for (size_t a = 0; a < std::min(kNeighbours, neighbours.size()); ++a) {
    for (size_t b = 0; b < a; ++b) {
      const Triangle triangle = Describe({centre, neighbours[a], neighbours[b]});
      std::array<int, 3> key;
      for (int i = 0; i < 3; ++i) key[i] = static_cast<int>(triangle.sides[i] / kBucketWidth);
      std::vector<Triangle>& bucket = buckets_[key];
      const auto same = [&](const Triangle& other) { return other.corners == triangle.corners; };
      if (bucket.size() < kMaxPerBucket && std::ranges::none_of(bucket, same))
        bucket.push_back(triangle);
    }
  }
}

std::vector<Pairing> ConstellationIndex::Suggest(std::span<const UncertainPoint> points,
                                                 size_t limit) const {
  std::set<std::array<int, 3>> asked;
  absl::flat_hash_map<std::pair<int, int>, double> votes;
  const auto ask = [&](const Triangle& query) {
    if (!asked.insert(query.corners).second) return;
    double variance = 0;
    for (const int corner : query.corners) variance += points[corner].covariance.trace() / 2;
    for (int choice = 0; choice < 8; ++choice) {
      std::array<int, 3> key;
      for (int i = 0; i < 3; ++i) {
        key[i] =
            static_cast<int>(std::floor(query.sides[i] / kBucketWidth - 0.5F)) + (choice >> i & 1);
      }
      const auto bucket = buckets_.find(key);
      if (bucket == buckets_.end()) continue;
      for (const Triangle& match : bucket->second) {
        if (match.clockwise != query.clockwise) continue;
        double squared = 0;
        for (int i = 0; i < 3; ++i) squared += std::pow(match.sides[i] - query.sides[i], 2);
        const double vote = std::exp(-squared / (4 * variance));
        for (int i = 0; i < 3; ++i) votes[{query.corners[i], match.corners[i]}] += vote;
      }
    }
  };

  std::vector<int> order(points.size());
  for (int centre = 0; centre < static_cast<int>(points.size()); ++centre) {
    std::iota(order.begin(), order.end(), 0);
    std::erase(order, centre);
    std::ranges::stable_sort(
        order, {}, [&](int i) { return (points[i].mean - points[centre].mean).squaredNorm(); });
    const auto star = [&](int i) { return Star{i, points[i].mean}; };
    for (size_t a = 0; a < std::min(kQueryNeighbours, order.size()); ++a) {
      for (size_t b = 0; b < a; ++b) ask(Describe({star(centre), star(order[a]), star(order[b])}));
    }
    order.resize(points.size());
  }

  std::vector<std::pair<double, Pairing>> ranked;
  ranked.reserve(votes.size());
  for (const auto& [pair, vote] : votes)
    ranked.emplace_back(-vote, Pairing{pair.first, pair.second});
  std::vector<Pairing> pairings(std::min(limit, ranked.size()));
  std::partial_sort(ranked.begin(), ranked.begin() + pairings.size(), ranked.end());
  for (size_t i = 0; i < pairings.size(); ++i) pairings[i] = ranked[i].second;
  return pairings;
}

}  // namespace driftless
