#include "core/geo/projection.h"

#include <thread>

#include "core/geometry/pose2.h"
#include "tests/core/geo/geo_fixtures.h"

namespace driftless {
namespace {

TEST(Projection, PutsTheCentralMeridianAtItsArcLength) {
  const auto utm = *Projection::UtmAround(kOnMeridian);
  EXPECT_EQ(utm->name(), "EPSG:32632");
  EXPECT_LT((*utm->ToMap(kOnMeridian) - kOnMeridianInUtm).norm(), 1e-3);
  const GeoPoint back = *utm->FromMap(kOnMeridianInUtm);
  EXPECT_NEAR(back.position.latitude, 45, 1e-8);
  EXPECT_NEAR(back.position.longitude, 9, 1e-8);
  EXPECT_NEAR(back.scale, 0.9996, 1e-6);
}

TEST(Projection, ChoosesTheZoneOfAPoint) {
  EXPECT_EQ((*Projection::UtmAround({-33.9, 151.2}))->name(), "EPSG:32756");
  EXPECT_EQ((*Projection::UtmAround({37.8, -122.4}))->name(), "EPSG:32610");
  EXPECT_EQ((*Projection::UtmAround({-17, 180}))->name(), "EPSG:32760");
  EXPECT_EQ((*Projection::UtmAround({-85, 10}))->name(), "EPSG:5042");
}

TEST(Projection, TurnsClockwiseEastOfTheCentralMeridian) {
  constexpr double kRadians = kPi / 180;
  const auto utm = *Projection::Named("epsg:32632");
  EXPECT_NEAR(utm->FromMap(*utm->ToMap({49, 11}))->convergence,
              -std::atan(std::tan(2 * kRadians) * std::sin(49 * kRadians)), 1e-6);
}

TEST(Projection, IsContinuousAcrossZoneEdgesTheEquatorAndTheAntimeridian) {
  for (const auto& [a, b] : {std::pair<LatLon, LatLon>{{0.5, 11.99999}, {0.5, 12.00001}},
                             {{0.00001, 30}, {-0.00001, 30}},
                             {{0.5, 179.99999}, {0.5, -179.99999}}}) {
    const auto utm = *Projection::UtmAround(a);
    const Eigen::Vector2d there = *utm->ToMap(b);
    // 0.00002 degrees at the equator.
    EXPECT_NEAR((there - *utm->ToMap(a)).norm(), 2.22, 0.01);
    EXPECT_NEAR(utm->FromMap(there)->position.longitude, b.longitude, 1e-9);
    EXPECT_NEAR(utm->FromMap(there)->position.latitude, b.latitude, 1e-9);
  }
}

TEST(Projection, NamesASwapOfLatitudeAndLongitude) {
  EXPECT_THAT((*Projection::Named("EPSG:32632"))->ToMap({8.4, 49}), IsRefusedFor("swapped"));
  // Both orders lie in this zone.
  EXPECT_THAT((*Projection::UtmAround({10.5, 7.4}))->ToMap({7.4, 10.5}), IsRefusedFor("swapped"));
  EXPECT_THAT(Projection::UtmAround({-122.4, 37.8}), IsRefusedFor("swapped"));
}

TEST(Projection, RefusesPointsThatAreFarOffOrNotNumbers) {
  const auto utm = *Projection::UtmAround(kOnMeridian);
  EXPECT_THAT(utm->ToMap({40, -74}), IsRefusedFor("km from the map"));
  EXPECT_THAT(utm->ToMap({NAN, 9}), IsRefusedFor("not on the globe"));
  EXPECT_THAT(utm->FromMap({1e12, 0}), IsRefusedFor("outside"));
}

TEST(Projection, AcceptsOnlySystemsInTrueMetres) {
  EXPECT_TRUE(Projection::Named("EPSG:2154").ok());
  EXPECT_TRUE(Projection::Named("EPSG:31467").ok());
  EXPECT_THAT(Projection::Named("EPSG:4326"), IsRefusedFor("not a projection"));
  EXPECT_THAT(Projection::Named("EPSG:2263"), IsRefusedFor("in metres"));
  EXPECT_THAT(Projection::Named("EPSG:3857"), IsRefusedFor("stretches"));
  EXPECT_THAT(Projection::Named("EPSG:1"), IsRefusedFor("unknown"));
  EXPECT_THAT(Projection::Named("+proj=utm +zone=32"), IsRefusedFor("authority"));
}

TEST(Projection, GivesTheSameAnswersToSeveralThreads) {
  const auto utm = *Projection::UtmAround(kOnMeridian);
  std::vector<std::jthread> threads;
  threads.reserve(4);
  for (int i = 0; i < 4; ++i) {
    threads.emplace_back([&utm, point = LatLon{45.0 + i, 9}] {
      for (int k = 0; k < 500; ++k) {
        ASSERT_NEAR(utm->FromMap(*utm->ToMap(point))->position.latitude, point.latitude, 1e-9);
      }
    });
  }
}

}  // namespace
}  // namespace driftless
