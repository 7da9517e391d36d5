#include "client/sim/route.h"

#include <gtest/gtest.h>

#include "client/sim/scenarios.h"
#include "client/sim/scene.h"
#include "client/sim/worlds.h"

namespace driftless::sim {
namespace {

TEST(Route, LapsHaveTheLengthOfARoundedRectangleAndEndWhereTheyBegan) {
  const Route route = Route::Laps(Rectangle(30, 20), 2, 4, 3);
  EXPECT_NEAR(route.duration(), 2 * (100 - 8 * 3 + 2 * kPi * 3) / 4, 1e-9);
  EXPECT_LT(Difference(route.end(), {15, 0, 0}).norm(), 1e-9);
  EXPECT_LT(Difference(route.At((12 + 1.5 * kPi) / 4), {30, 3, kPi / 2}).norm(), 1e-9);
}

TEST(Route, BeingCarriedMovesTheVehicleButIsNotDriven) {
  const Route route = Route().Accelerate(0, 2, 4).Wait(1).CarryTo({50, 50, kPi / 2}).Reverse(6);
  EXPECT_NEAR(route.At(2).x, 1, 1e-12);
  EXPECT_NEAR(route.At(4.5).x, 4, 1e-12);
  EXPECT_LT(Difference(route.At(99), {50, 44, kPi / 2}).norm(), 1e-12);
  EXPECT_LT(Difference(route.DrivenAt(99), {-2, 0, 0}).norm(), 1e-12);
}

TEST(Route, NoScenarioDrivesThroughAnything) {
  for (const char* name :
       {"town", "indoor", "hills", "poles", "towed-cart", "train", "crowd", "open-road"}) {
    for (int seed = 0; seed < 5; ++seed) {
      const Scenario scenario = *NamedScenario(name, seed);
      const Scene scene(scenario.world);
      for (const Vehicle& vehicle : scenario.vehicles) {
        for (int step = 0; step < 5 * vehicle.route.duration(); ++step) {
          const Placement body = scene.terrain().Stand(vehicle.route.At(step / 5.0));
          const Eigen::Vector3d bumper = body.position + Eigen::Vector3d(0, 0, 0.5);
          ASSERT_EQ(scene.Cast(bumper, body.rotation.col(0), 1, {}), 1)
              << name << seed << vehicle.name << step;
        }
      }
    }
  }
}

}  // namespace
}  // namespace driftless::sim
