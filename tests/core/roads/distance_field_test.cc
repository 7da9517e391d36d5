#include "core/roads/distance_field.h"

#include <random>

#include "core/roads/road_pieces.h"
#include "gtest/gtest.h"

namespace driftless {
namespace {

const Eigen::Vector2d kFarOrigin(-456789.1, 5432109.8);

RoadNetwork ScatteredLines(std::mt19937& random) {
  std::uniform_real_distribution<double> place(-100, 100);
  RoadGeometry geometry;
  for (int i = 0; i < 12; ++i) {
    RoadLine& line = geometry.lines.emplace_back(RoadLine{.width = 4.0 + i});
    for (int k = 0; k < 3; ++k) {
      line.points.emplace_back(kFarOrigin + Eigen::Vector2d{place(random), place(random)});
    }
  }
  return {geometry, RoadProfile::kCar};
}

// By walking along every line.
double WidthsToNearest(const RoadNetwork& network, const Eigen::Vector2d& point) {
  double nearest = 1;
  for (const RoadLine& line : network.lines()) {
    for (size_t i = 1; i < line.points.size(); ++i) {
      for (int step = 0; step <= 1000; ++step) {
        const Eigen::Vector2d on =
            line.points[i - 1] + (line.points[i] - line.points[i - 1]) * step / 1000;
        nearest = std::min(nearest, (on - point).norm() / line.width);
      }
    }
  }
  return nearest;
}

TEST(DistanceField, IsTheTruncatedDistanceHoweverFewTilesItKeeps) {
  std::mt19937 random(1);
  const RoadNetwork network = ScatteredLines(random);
  DistanceField roomy(&network);
  DistanceField cramped(&network, 2);
  std::uniform_real_distribution<double> place(-110, 110);
  for (int i = 0; i < 200; ++i) {
    const Eigen::Vector2d point = kFarOrigin + Eigen::Vector2d{place(random), place(random)};
    // Interpolation rounds off a crease by up to half a cell.
    EXPECT_NEAR(roomy.Sample(point).value, WidthsToNearest(network, point), 0.07);
    EXPECT_EQ(cramped.Sample(point).value, roomy.Sample(point).value);
  }
  EXPECT_EQ(cramped.tile_count(), 2);
}

TEST(DistanceField, SlopesAwayFromTheRoadAcrossTheEdgesOfTiles) {
  const RoadNetwork network({.lines = {{{{-300, -400}, {300, 400}}, 10}}}, RoadProfile::kCar);
  DistanceField field(&network);
  const Eigen::Vector2d left(-0.8, 0.6);
  for (int metres = -100; metres < 100; ++metres) {
    const FieldSample sample = field.Sample(metres * Eigen::Vector2d(0.6, 0.8) + 4 * left);
    EXPECT_NEAR(sample.value, 0.4, 1e-5);
    EXPECT_LT((sample.gradient - left / 10).norm(), 1e-5);
  }
}

RoadNetwork GroundBox(double length, double width) {
  const std::array<Eigen::Vector2d, 4> corners = {
      {{0, 0}, {length, 0}, {length, width}, {0, width}}};
  RoadGeometry geometry;
  for (int i = 0; i < 4; ++i) geometry.ground.push_back({corners[i], corners[(i + 1) % 4]});
  return {geometry, RoadProfile::kCar};
}

TEST(FindRoads, TakesANarrowAreaForARoadAndAWideOneForOpenGround) {
  const RoadNetwork street = GroundBox(200, 8);
  DistanceField street_field(&street);
  const RoadsNearby nearby = FindRoads(street_field, {100, 2, 0.1}, 20);
  ASSERT_EQ(nearby.pieces.size(), 1);
  EXPECT_NEAR(nearby.pieces[0].from.y(), 4, 0.05);
  EXPECT_NEAR(nearby.pieces[0].to.y(), 4, 0.05);
  EXPECT_NEAR(nearby.pieces[0].width, 8, 0.1);
  EXPECT_FALSE(nearby.open_ground);

  const RoadNetwork yard = GroundBox(200, 60);
  DistanceField yard_field(&yard);
  EXPECT_TRUE(FindRoads(yard_field, {100, 20, 0}, 20).pieces.empty());
  EXPECT_TRUE(FindRoads(yard_field, {100, 20, 0}, 20).open_ground);
  EXPECT_FALSE(FindRoads(yard_field, {100, -20, 0}, 20).open_ground);
}

TEST(FindRoads, MeasuresHowFarABendLeavesItsChords) {
  // Each chord is a way of its own.
  static constexpr double kRadius = 200;
  constexpr double kAngle = 0.3;
  RoadGeometry geometry;
  const auto point = [](int i) -> Eigen::Vector2d { return kRadius * Rotation(i * kAngle).col(0); };
  for (int i = -3; i < 3; ++i) geometry.lines.push_back({{point(i), point(i + 1)}, 6});
  const RoadNetwork network(geometry, RoadProfile::kCar);
  DistanceField field(&network);
  EXPECT_NEAR(FindRoads(field, {kRadius, 0, kPi / 2}, 20).bow, kRadius * (1 - std::cos(kAngle / 2)),
              0.02);
}

}  // namespace
}  // namespace driftless
