#include "client/sim/world.h"

namespace driftless::sim {

World& World::AddWalls(const std::vector<Eigen::Vector2d>& points, double height) {
  for (size_t i = 1; i < points.size(); ++i) walls.push_back({points[i - 1], points[i], height});
  return *this;
}

World& World::AddBox(const Pose2& centre, double length, double width, double height) {
  const auto corner = [&](double x, double y) {
    return centre * Eigen::Vector2d(x * length / 2, y * width / 2);
  };
  return AddWalls({corner(-1, -1), corner(1, -1), corner(1, 1), corner(-1, 1), corner(-1, -1)},
                  height);
}

World& World::Add(const World& part, const Pose2& world_from_part) {
  // By value, so that a world can be added to itself.
  World moved = part;
  for (const Wall& wall : moved.walls) {
    walls.push_back({world_from_part * wall.from, world_from_part * wall.to, wall.height});
  }
  for (Pole& pole : moved.poles) {
    pole.position = world_from_part * pole.position;
    poles.push_back(std::move(pole));
  }
  for (const Eigen::Vector2d& beacon : moved.beacons) beacons.push_back(world_from_part * beacon);
  for (const Hill& hill : moved.hills) {
    hills.push_back({world_from_part * hill.centre, hill.radius, hill.height});
  }
  for (Road& road : moved.roads) {
    for (Eigen::Vector2d& point : road.points) point = world_from_part * point;
    roads.push_back(std::move(road));
  }
  return *this;
}

std::string PoleId(size_t index) { return "pole" + std::to_string(index); }
std::string BeaconId(size_t index) { return "beacon" + std::to_string(index); }

}  // namespace driftless::sim
