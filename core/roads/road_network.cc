#include "core/roads/road_network.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "absl/strings/str_format.h"

namespace driftless {
namespace {

// The side of an index cell, in metres: about a city block.
constexpr double kIndexCell = 64;
// A vehicle nearer than this many metres to the layer may yet reach it.
constexpr double kMaxMetresFromRoads = 2000;

int IndexCellOf(double coordinate) {
  // A position may be wild, and must still fit.
  constexpr double kLimit = 1e9;
  return static_cast<int>(std::clamp(std::floor(coordinate / kIndexCell), -kLimit, kLimit));
}

}  // namespace

double RoadLine::length() const {
  double sum = 0;
  for (size_t i = 1; i < points.size(); ++i) sum += (points[i] - points[i - 1]).norm();
  return sum;
}

double DefaultRoadWidth(RoadProfile profile) { return profile == RoadProfile::kCar ? 6 : 3; }

RoadNetwork::RoadNetwork(RoadGeometry geometry, RoadProfile profile)
    : geometry_(std::move(geometry)),
      profile_(profile),
      south_west_(Eigen::Vector2d::Constant(std::numeric_limits<double>::infinity())),
      north_east_(-south_west_) {
  const auto cover = [&](const Eigen::Vector2d& point) {
    south_west_ = south_west_.cwiseMin(point);
    north_east_ = north_east_.cwiseMax(point);
  };
  for (const RoadLine& line : lines()) {
    length_ += line.length();
    std::ranges::for_each(line.points, cover);
  }
  for (const GroundEdge& edge : ground()) cover(edge.from);
  has_levels_ = std::ranges::any_of(lines(), &RoadLine::level);
  IndexLines();
  IndexGround();
}

void RoadNetwork::IndexLines() {
  for (int32_t line = 0; line < std::ssize(lines()); ++line) {
    const auto& points = lines()[line].points;
    for (int32_t index = 0; index + 1 < std::ssize(points); ++index) {
      // In pieces, so that a long diagonal does not claim its whole bounding box.
      const Eigen::Vector2d span = points[index + 1] - points[index];
      const int pieces = 1 + static_cast<int>(span.norm() / kIndexCell);
      for (int piece = 0; piece < pieces; ++piece) {
        const Eigen::Vector2d a = points[index] + span * piece / pieces;
        const Eigen::Vector2d b = a + span / pieces;
        const Eigen::Vector2i low = a.cwiseMin(b).unaryExpr(&IndexCellOf);
        const Eigen::Vector2i high = a.cwiseMax(b).unaryExpr(&IndexCellOf);
        for (int y = low.y(); y <= high.y(); ++y) {
          for (int x = low.x(); x <= high.x(); ++x) {
            auto& cell = segments_by_cell_[{x, y}];
            const RoadSegment segment{line, index};
            if (cell.empty() || cell.back() != segment) cell.push_back(segment);
            densest_ = std::max<int>(densest_, cell.size());
          }
        }
      }
    }
  }
}

void RoadNetwork::IndexGround() {
  for (int32_t i = 0; i < std::ssize(ground()); ++i) {
    const auto [south, north] = std::minmax(ground()[i].from.y(), ground()[i].to.y());
    for (int row = IndexCellOf(south); row <= IndexCellOf(north); ++row) {
      ground_by_row_[row].push_back(i);
    }
  }
}

absl::Status RoadNetwork::CheckCovers(const Eigen::Vector2d& position) const {
  const double distance = (position - position.cwiseMax(south_west_).cwiseMin(north_east_)).norm();
  if (distance <= kMaxMetresFromRoads) return absl::OkStatus();
  return absl::FailedPreconditionError(
      absl::StrFormat("the roads are %.0f km from x %.0f, y %.0f; check their area and their "
                      "coordinate system",
                      distance / 1000, position.x(), position.y()));
}

std::vector<RoadSegment> RoadNetwork::SegmentsNear(const Eigen::Vector2d& centre,
                                                   double radius) const {
  std::vector<RoadSegment> found;
  for (int y = IndexCellOf(centre.y() - radius); y <= IndexCellOf(centre.y() + radius); ++y) {
    for (int x = IndexCellOf(centre.x() - radius); x <= IndexCellOf(centre.x() + radius); ++x) {
      const auto cell = segments_by_cell_.find({x, y});
      if (cell == segments_by_cell_.end()) continue;
      found.insert(found.end(), cell->second.begin(), cell->second.end());
    }
  }
  std::ranges::sort(found);
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

std::vector<int32_t> RoadNetwork::GroundBetween(double south, double north) const {
  std::vector<int32_t> found;
  const int first = IndexCellOf(south);
  for (int row = first; row <= IndexCellOf(north); ++row) {
    const auto edges = ground_by_row_.find(row);
    if (edges == ground_by_row_.end()) continue;
    for (const int32_t i : edges->second) {
      // An edge that spans rows is taken in the first of them.
      const int lowest = IndexCellOf(std::min(ground()[i].from.y(), ground()[i].to.y()));
      if (std::max(lowest, first) == row) found.push_back(i);
    }
  }
  return found;
}

Eigen::Vector2d NearestOnSegment(const Eigen::Vector2d& from, const Eigen::Vector2d& to,
                                 const Eigen::Vector2d& point) {
  const Eigen::Vector2d span = to - from;
  const double along = span.dot(point - from);
  if (along <= 0) return from;
  return along >= span.squaredNorm() ? to
                                     : Eigen::Vector2d(from + along / span.squaredNorm() * span);
}

}  // namespace driftless
