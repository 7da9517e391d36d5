#include "client/sim/worlds.h"

#include <algorithm>

#include "client/sim/random.h"

namespace driftless::sim {
namespace {

// One side of a street that runs along x from a junction at 0 to one at `length`, on its left.
World StreetSide(double length, Random& random) {
  constexpr double kJunction = 9;
  World side;
  for (double x = kJunction + random.Uniform(0, 3); x < length - kJunction - 4;) {
    const double front = std::min(random.Uniform(6, 15), length - kJunction - x);
    const double depth = random.Uniform(6, 10);
    const double setback = random.Uniform(8.5, 11.5);
    side.AddBox({x + front / 2, setback + depth / 2, random.Uniform(-0.06, 0.06)}, front, depth,
                random.Uniform(5, 14));
    x += front + random.Uniform(1, 5);
  }
  for (double x = kJunction + random.Uniform(0, 5); x < length - kJunction;) {
    side.poles.push_back(
        {.position = {x, random.Uniform(6.2, 7.6)}, .radius = random.Uniform(0.1, 0.25)});
    if (x + 8 < length - kJunction && random.Chance(0.35))
      side.AddBox({x + 3, 4.8, 0}, 4.2, 1.8, 1.5);
    x += random.Uniform(5, 13);
  }
  return side;
}

// A wall along y = `offset` from x = `begin` to `end`, with recesses and things that stand out.
World CorridorWall(double begin, double end, double offset, Random& random) {
  constexpr double kWidestFeature = 1.6;
  const double outwards = std::copysign(1.0, offset);
  std::vector<Eigen::Vector2d> points = {{begin, offset}};
  for (double x = begin + random.Uniform(1, 3); x + kWidestFeature + 1 < end;) {
    const double far = x + random.Uniform(0.7, kWidestFeature);
    const double y = offset + outwards * (random.Chance(0.6) ? random.Uniform(0.3, 1)
                                                             : -random.Uniform(0.25, 0.5));
    points.insert(points.end(), {{x, offset}, {x, y}, {far, y}, {far, offset}});
    x = far + random.Uniform(1, 4);
  }
  points.emplace_back(end, offset);
  return World().AddWalls(points);
}

}  // namespace

std::vector<Eigen::Vector2d> Rectangle(double length, double width) {
  return {{0, 0}, {length, 0}, {length, width}, {0, width}};
}

World TownBlocks(int columns, int rows, double block, uint64_t seed) {
  Random random(seed);
  World town;
  const auto add_street = [&](const Pose2& start) {
    town.Add(StreetSide(block, random), start);
    town.Add(StreetSide(block, random), start * Pose2{block, 0, kPi});
    town.roads.push_back({{start.position(), start * Eigen::Vector2d(block, 0)}});
  };
  for (int column = 0; column <= columns; ++column) {
    for (int row = 0; row <= rows; ++row) {
      if (column < columns) add_street({column * block, row * block, 0});
      if (row < rows) add_street({column * block, row * block, kPi / 2});
    }
  }
  return town;
}

World IndoorLoop(double length, double width, uint64_t seed) {
  constexpr double kHalfWidth = 1.5;
  Random random(seed);
  World building;
  Pose2 corner;
  for (const double side : {length, width, length, width}) {
    building.Add(CorridorWall(kHalfWidth, side - kHalfWidth, kHalfWidth, random), corner);
    building.Add(CorridorWall(-kHalfWidth, side + kHalfWidth, -kHalfWidth, random), corner);
    corner = corner * Pose2{side, 0, kPi / 2};
  }
  return building;
}

World BareCorridor(double length, double width) {
  return World()
      .AddWalls({{0, width / 2}, {length, width / 2}})
      .AddWalls({{0, -width / 2}, {length, -width / 2}});
}

World CorridorWithDoors(double length, double width, uint64_t seed) {
  constexpr double kDoorWidth = 0.9;
  constexpr double kDoorDepth = 0.15;
  Random random(seed);
  World corridor;
  for (const double side : {1, -1}) {
    const double wall = side * width / 2;
    const double door = wall + side * kDoorDepth;
    std::vector<Eigen::Vector2d> points = {{0, wall}};
    for (double x = random.Uniform(1, 5); x + kDoorWidth < length;) {
      const double far = x + kDoorWidth;
      points.insert(points.end(), {{x, wall}, {x, door}, {far, door}, {far, wall}});
      x = far + random.Uniform(3, 7);
    }
    points.emplace_back(length, wall);
    corridor.AddWalls(points);
  }
  return corridor;
}

World Hall(double length, double width, uint64_t seed) {
  Random random(seed);
  World hall;
  for (const double y : {0.7, width / 2, width - 0.7}) {
    for (double x = random.Uniform(6, 8); x < length - 6;) {
      hall.AddBox({x, y, random.Normal(0.1)}, random.Uniform(0.8, 2), random.Uniform(0.6, 1.2), 2);
      x += random.Uniform(3, 6);
    }
  }
  return hall.AddBox({length / 2, width / 2, 0}, length, width);
}

World GuardRails(double length, uint64_t seed) {
  constexpr double kOutOfSight = 100;
  constexpr double kRailHeight = 0.9;
  Random random(seed);
  const double spacing = random.Uniform(2, 4);
  const double radius = random.Uniform(0.05, 0.1);
  World road;
  for (const double side : {1, -1}) {
    const double y = side * random.Uniform(3.5, 6);
    road.AddWalls({{-kOutOfSight, y}, {length + kOutOfSight, y}}, kRailHeight);
    for (int post = 0; post * spacing < length + 2 * kOutOfSight; ++post) {
      road.poles.push_back({{post * spacing - kOutOfSight, y - side * 0.2}, radius, kRailHeight});
    }
  }
  return road;
}

World IdenticalAisles(int count, double length) {
  constexpr double kRackDepth = 1.2;
  constexpr double kUprightSpacing = 2.7;
  constexpr double kCrossAisle = 4;
  World warehouse;
  for (int rack = 0; rack <= count; ++rack) {
    const double y = (rack - 0.5) * kAislePitch;
    warehouse.AddBox({length / 2, y, 0}, length, kRackDepth, 6);
    for (int upright = 0; (upright + 0.5) * kUprightSpacing < length; ++upright) {
      warehouse.AddBox({(upright + 0.5) * kUprightSpacing, y, 0}, 0.2, kRackDepth + 0.3, 6);
    }
  }
  return warehouse.AddBox({length / 2, (count - 1) * kAislePitch / 2, 0}, length + 2 * kCrossAisle,
                          count * kAislePitch + kRackDepth, 8);
}

World PoleGrid(int columns, int rows, double spacing) {
  World grid;
  for (int column = 0; column < columns; ++column) {
    for (int row = 0; row < rows; ++row)
      grid.poles.push_back({spacing * Eigen::Vector2d(column + 0.5, row + 0.5)});
  }
  return grid;
}

World PolesAlong(const Route& route, int count, double reach, double spacing, uint64_t seed) {
  constexpr double kClearance = 1;
  constexpr int kTriesPerPole = 50;
  constexpr int kRouteSamples = 1000;
  std::vector<Eigen::Vector2d> path;
  for (int i = 0; i <= kRouteSamples; ++i)
    path.push_back(route.At(route.duration() * i / kRouteSamples).position());

  Random random(seed);
  World world;
  for (int tries = 0; std::ssize(world.poles) < count && tries < kTriesPerPole * count; ++tries) {
    const Eigen::Vector2d offset{random.Uniform(-reach, reach), random.Uniform(-reach, reach)};
    const Eigen::Vector2d place = path[random.Below(path.size())] + offset;
    const auto blocks = [&](const Eigen::Vector2d& point) {
      return (point - place).squaredNorm() < kClearance * kClearance;
    };
    const auto crowds = [&](const Pole& pole) {
      return (pole.position - place).squaredNorm() < spacing * spacing;
    };
    if (offset.norm() > reach || std::ranges::any_of(world.poles, crowds) ||
        std::ranges::any_of(path, blocks))
      continue;
    world.poles.push_back({place});
  }
  return world;
}

World Hills(double length, double width, uint64_t seed) {
  constexpr double kSpacing = 60;
  Random random(seed);
  World ground;
  for (int column = 0; column * kSpacing <= length; ++column) {
    for (int row = 0; row * kSpacing <= width; ++row) {
      const Eigen::Vector2d centre =
          kSpacing * Eigen::Vector2d(column, row) + random.Normal2(kSpacing / 6);
      const double sign = (column + row) % 2 == 0 ? 1 : -1;
      ground.hills.push_back({centre, kSpacing, sign * random.Uniform(1.5, 2.5)});
    }
  }
  return ground;
}

}  // namespace driftless::sim
