#include "core/localization/sighting_router.h"

#include <gtest/gtest.h>

namespace driftless {
namespace {

// Three parked vehicles along the x axis, the first of which sees something 10 m ahead.
class Router : public testing::Test {
 protected:
  SightingRouter::Fixes Route(const std::string& seen, std::array<double, 3> sigmas,
                              double third_x = 30) {
    SightingRouter router;
    const absl::Time time = absl::FromUnixSeconds(100);
    const std::array places = {0.0, 10.0, third_x};
    for (int i = 0; i < 3; ++i) {
      const Eigen::Vector3d variances(sigmas[i] * sigmas[i], sigmas[i] * sigmas[i], 1e-8);
      Traffic traffic{{{time, {{places[i], 0, 0}, variances.asDiagonal()}, true}}};
      if (i == 0)
        traffic.sightings.push_back(
            {time, seen, {{10.05, 0, 0}, 0.01 * Eigen::Matrix3d::Identity()}});
      router.Add({SessionId{i + 1}, std::string(1, 'a' + i)}, traffic);
    }
    return router.Route();
  }
};

TEST_F(Router, CorrectsOnlyTheVehicleThatIsPlacedWorse) {
  const SightingRouter::Fixes target = Route("b", {0.05, 1, 1});
  ASSERT_EQ(target.size(), 1);
  EXPECT_NEAR(target.at(SessionId{2}).at(0).fix.map_from_antenna.mean.x, 10.05, 1e-9);

  const SightingRouter::Fixes observer = Route("b", {1, 0.05, 1});
  ASSERT_EQ(observer.size(), 1);
  const Fix& fix = observer.at(SessionId{1}).at(0).fix;
  EXPECT_NEAR(fix.map_from_antenna.mean.x - fix.carrier_from_antenna.mean.x, -0.05, 1e-9);

  EXPECT_TRUE(Route("b", {1, 1.2, 1}).empty());
}

TEST_F(Router, UsesNoSightingThatFitsTwoVehiclesOrContradictsItsOwn) {
  EXPECT_EQ(Route("", {0.05, 1, 1}).size(), 1);
  EXPECT_TRUE(Route("", {0.05, 1, 1}, 11).empty());
  EXPECT_TRUE(Route("c", {0.05, 1, 1}).empty());
}

}  // namespace
}  // namespace driftless
