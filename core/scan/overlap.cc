#include "core/scan/overlap.h"

#include <algorithm>
#include <array>

#include "core/geometry/uncertain.h"

namespace driftless {
namespace {

// The side of a place: about a door frame or a pair of legs indoors, and a tree on a road.
constexpr double kOverlapPlaceCells = 5;
// A place is settled once so many scans have passed without it.
constexpr int kRecentScans = 24;
// Something round holds a position in every direction, but only by this much.
constexpr double kRoundHold = 0.25;
// Two places are on one wall if the squared cosine between their normals is more than this. The
// second then holds by so much.
constexpr double kSameWall = 0.75;
constexpr double kContinuedWall = 0.2;

}  // namespace

Overlap::Place& Overlap::PlaceAt(const Eigen::Vector2d& position) {
  return places_[{std::llround(position.x() / side_), std::llround(position.y() / side_)}];
}

void Overlap::Add(const Comparison& comparison, const Pose2& frame_from_body, float cell) {
  if (side_ == 0) side_ = kOverlapPlaceCells * cell;
  const int scan = scans_++;
  const Eigen::Matrix2d rotation = frame_from_body.rotation();
  const auto place_of = [&](const Points& points, size_t i) -> Place& {
    return PlaceAt(rotation * Eigen::Vector2d(points.x[i], points.y[i]) +
                   frame_from_body.position());
  };
  for (size_t i = 0; i < comparison.agreeing.size(); ++i) {
    Place& place = place_of(comparison.agreeing, i);
    place.agreed += std::exchange(place.last_agreed, scan) != scan;
    const Eigen::Vector2d normal =
        rotation * Eigen::Vector2d(comparison.agreeing.nx[i], comparison.agreeing.ny[i]);
    ++place.points;
    place.normals += normal * normal.transpose();
    place.normals.diagonal().array() += kRoundHold * std::max(0.0, 1 - normal.squaredNorm());
  }
  for (size_t i = 0; i < comparison.conflicting.size(); ++i) {
    Place& place = place_of(comparison.conflicting, i);
    place.conflicted += std::exchange(place.last_conflicted, scan) != scan;
  }
  if (scans_ % kRecentScans != 0) return;
  std::erase_if(places_, [&](const auto& entry) {
    const auto& [key, place] = entry;
    if (std::max(place.last_agreed, place.last_conflicted) > scan - kRecentScans) return false;
    Count(key, place, settled_);
    return true;
  });
}

bool Overlap::ContinuesAWall(const Key& key, const Place& place) const {
  constexpr std::array<Key, 4> kEarlierNeighbours = {{{-1, -1}, {-1, 0}, {-1, 1}, {0, -1}}};
  return std::ranges::any_of(kEarlierNeighbours, [&](const Key& step) {
    const auto other = places_.find({key.first + step.first, key.second + step.second});
    return other != places_.end() && place.normals.cwiseProduct(other->second.normals).sum() >
                                         kSameWall * place.points * other->second.points;
  });
}

void Overlap::Count(const Key& key, const Place& place, Sums& sums) const {
  if (place.conflicted > place.agreed) {
    // What only one of several scans saw has most likely walked on.
    sums.conflicting += place.conflicted >= std::min(2, scans_);
  } else {
    sums.agreeing += 1;
    sums.normals +=
        (ContinuesAWall(key, place) ? kContinuedWall : 1) / place.points * place.normals;
  }
}

Overlap::Evidence Overlap::Total() const {
  Sums sums = settled_;
  for (const auto& [key, place] : places_) Count(key, place, sums);
  return {sums.agreeing, sums.normals.trace() - std::pow(MajorSigma(sums.normals), 2),
          sums.conflicting};
}

}  // namespace driftless
