#include "core/roads/road_pieces.h"

#include <algorithm>
#include <optional>

namespace driftless {
namespace {

constexpr size_t kMaxPieces = 96;
// Lines within this many metres of each other were likely drawn by one hand.
constexpr double kBowNeighbourhood = 20;
// Ground wider than this many metres does not guide a vehicle.
constexpr double kWidestStrip = 18;
// A strip is measured this many metres behind and ahead. Its width may change by this share.
constexpr double kStripHalfLength = 4;
constexpr double kStripTaper = 0.3;

// Where ground begins and ends along a line across the vehicle's way, in metres to its left.
struct Crossing {
  double middle() const { return (right + left) / 2; }
  double width() const { return left - right; }

  double right = 0;
  double left = 0;
};

std::vector<Crossing> CrossGround(DistanceField& field, const Pose2& pose, double ahead,
                                  double reach) {
  constexpr double kStep = DistanceField::kResolution;
  const Eigen::Vector2d centre = pose * Eigen::Vector2d(ahead, 0);
  const Eigen::Vector2d leftward = pose.rotation().col(1);
  const int steps = static_cast<int>((reach + kWidestStrip / 2) / kStep);
  std::vector<Crossing> crossings;
  std::optional<double> entered;
  double last = field.Sample(centre - steps * kStep * leftward).value;
  for (int i = 1 - steps; i <= steps; ++i) {
    const double value = field.Sample(centre + i * kStep * leftward).value;
    if ((value < 0) != (last < 0)) {
      const double border = (i - value / (value - last)) * kStep;
      if (value < 0) {
        entered = border;
      } else if (entered && border - *entered <= kWidestStrip) {
        crossings.push_back({*entered, border});
      }
    }
    last = value;
  }
  return crossings;
}

void FindStrips(DistanceField& field, const Pose2& pose, double reach, RoadsNearby& nearby) {
  const std::vector<Crossing> behind = CrossGround(field, pose, -kStripHalfLength, reach);
  if (behind.empty()) return;
  const std::vector<Crossing> ahead = CrossGround(field, pose, kStripHalfLength, reach);
  for (const Crossing& a : behind) {
    for (const Crossing& b : ahead) {
      if (nearby.pieces.size() == kMaxPieces) return;
      const double width = (a.width() + b.width()) / 2;
      if (std::abs(a.middle() - b.middle()) > std::min(width, kStripHalfLength) ||
          std::abs(a.width() - b.width()) > kStripTaper * width) {
        continue;
      }
      nearby.pieces.push_back({pose * Eigen::Vector2d(-kStripHalfLength, a.middle()),
                               pose * Eigen::Vector2d(kStripHalfLength, b.middle()), width});
    }
  }
}

// How much of the angle at the end of a piece is a bend within it, in radians. The road
// carries on into whichever piece is straightest, since ways are often split.
double BendAt(const RoadNetwork& network, const Eigen::Vector2d& start,
              const Eigen::Vector2d& end) {
  // A sharper angle is a corner.
  double gentlest = 0.7;
  double bend = 0;
  const Eigen::Vector2d chord = end - start;
  for (const RoadSegment segment : network.SegmentsNear(end, 0)) {
    const auto& points = network.lines()[segment.line].points;
    for (const int side : {0, 1}) {
      if (points[segment.index + side] != end) continue;
      const Eigen::Vector2d next = points[segment.index + 1 - side] - end;
      const double angle = std::abs(std::atan2(Perpendicular(chord).dot(next), chord.dot(next)));
      if (angle >= gentlest) continue;
      gentlest = angle;
      // Whoever drew the next piece shorter would have split this one too, if it curved.
      bend = angle / 2 * std::min(1.0, next.norm() / chord.norm());
    }
  }
  return bend;
}

double BowOf(const RoadNetwork& network, const RoadPiece& piece) {
  // An arc that turns by an angle leaves its chord by an eighth of that times its length.
  return (piece.to - piece.from).norm() *
         (BendAt(network, piece.from, piece.to) + BendAt(network, piece.to, piece.from)) / 8;
}

}  // namespace

RoadsNearby FindRoads(DistanceField& field, const Pose2& pose, double reach) {
  const RoadNetwork& network = field.network();
  const auto distance = [&](const RoadPiece& piece) {
    return (NearestOnSegment(piece.from, piece.to, pose.position()) - pose.position()).norm();
  };
  RoadsNearby nearby;
  for (const RoadSegment segment : network.SegmentsNear(pose.position(), reach)) {
    const RoadLine& line = network.lines()[segment.line];
    const RoadPiece piece{line.points[segment.index], line.points[segment.index + 1], line.width,
                          line.one_way};
    if (piece.from != piece.to && distance(piece) <= reach) nearby.pieces.push_back(piece);
  }
  if (nearby.pieces.size() > kMaxPieces) {
    std::ranges::stable_sort(nearby.pieces, {}, distance);
    nearby.pieces.resize(kMaxPieces);
  }
  for (const RoadPiece& piece : nearby.pieces) {
    if (distance(piece) < kBowNeighbourhood)
      nearby.bow = std::max(nearby.bow, BowOf(network, piece));
  }
  if (!network.ground().empty()) {
    // Beside centrelines, areas are car parks and squares, and the tiles are seldom needed.
    if (network.lines().empty()) FindStrips(field, pose, reach, nearby);
    nearby.open_ground = field.Sample(pose.position()).value < 0 &&
                         std::ranges::none_of(nearby.pieces, [&](const RoadPiece& piece) {
                           return distance(piece) < piece.width / 2;
                         });
  }
  return nearby;
}

}  // namespace driftless
