// Localization by scans in a finished map.
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

// Metres. Anything more is the wrong place.
constexpr double kRightPlace = 0.2;

class FrozenScanMap : public testing::Test {
 protected:
  FrozenScanMap() {
    server_.Replay(sim::Simulation({world_, {Robot(OfficeLaps(2))}}), 1, settings_);
    frozen_ = Must(server_.client().FreezeMap(settings_.map)).statistics();
    picture_ = Must(server_.client().ReadOccupancy(settings_.map)).cells();
  }

  void TearDown() override {
    const v1::MapStatistics now = Must(server_.client().GetMap(settings_.map)).statistics();
    EXPECT_EQ(now.submaps(), frozen_.submaps());
    EXPECT_EQ(now.anchors(), frozen_.anchors());
    EXPECT_TRUE(Must(server_.client().ReadOccupancy(settings_.map)).cells() == picture_);
  }

  void Drive(const sim::Route& route, const std::optional<sim::StatedPose>& hint) {
    sim::Vehicle visitor = Robot(route);
    visitor.start_pose = hint;
    simulation_.emplace(sim::Scenario{world_, {visitor}});
    live_ = server_.Replay(*simulation_, 2, settings_).vehicles[0].live;
  }

  Accuracy Between(double from, double until = INFINITY) const {
    return AccuracyOf(During(live_, from, until), *simulation_);
  }

  const sim::Route round_the_corner_ = sim::Route::Through({{17, 12}, {0, 12}, {0, 0}}, 1, 1);
  sim::World world_ = Office(4);
  TestServer server_;
  const ReplaySettings settings_{.map = server_.NewMap()};
  v1::MapStatistics frozen_;
  std::string picture_;
  std::optional<sim::Simulation> simulation_;
  std::vector<v1::Estimate> live_;
};

TEST_F(FrozenScanMap, FindsAVehicleWithNoHintWithinTenMetres) {
  for (const sim::Route& route :
       {round_the_corner_, sim::Route::Through({{20, 9}, {20, 0}, {5, 0}}, 1, 1),
        sim::Route({2, 0.4, 0}).Forward(16)}) {
    Drive(route, std::nullopt);
    EXPECT_EQ(Between(10).tracked(), 1);
    EXPECT_LT(Between(0).worst(), kRightPlace);
  }
}

TEST_F(FrozenScanMap, TightensARoughHint) {
  Drive(round_the_corner_, sim::StatedPose{.sigma = 1, .sigma_yaw = 0.2});
  EXPECT_EQ(Between(6).tracked(), 1);
  EXPECT_LT(Between(6).worst(), kRightPlace);
}

TEST_F(FrozenScanMap, RecoversFromAWrongHint) {
  for (const Pose2& blunder : {Pose2{1, 0, 0}, Pose2{0, 1, 0}, Pose2{0, 12, 0}, Pose2{30, 40, 1}}) {
    Drive(round_the_corner_, sim::StatedPose{.sigma = 0.05, .blunder = blunder});
    EXPECT_EQ(Between(12).tracked(), 1) << blunder.y;
    EXPECT_LT(Between(12).worst(), kRightPlace) << blunder.y;
  }
}

TEST_F(FrozenScanMap, StopsMisleadingWithinASecondOfBeingCarriedAndThenRecovers) {
  for (const Pose2& put_down : {Pose2{0, 11, -kPi / 2}, Pose2{19, 12, kPi}}) {
    const bool same_heading = put_down.x > 0;
    Drive(sim::Route({2, 0, 0})
              .Forward(10)
              .CarryTo(put_down)
              .Forward(10)
              .Forward(same_heading ? 8 : 1)
              .Wait(4),
          kExactStart);
    EXPECT_LT(Between(11).worst(), kRightPlace) << put_down.x;
    EXPECT_EQ(Between(23).tracked(), 1) << put_down.x;
  }
}

TEST_F(FrozenScanMap, ParkedVehicleNeitherMisleadsNorEntersTheMap) {
  world_.AddBox({9, 12.9, 0}, 2, 0.8);
  Drive(round_the_corner_, kExactStart);
  EXPECT_EQ(Between(0).tracked(), 1);
  EXPECT_LT(Between(0).worst(), kRightPlace);
}

TEST_F(FrozenScanMap, NeverPlacesAVehicleThatIsInAnotherBuilding) {
  for (uint64_t seed = 20; seed < 30; ++seed) {
    world_ = Office(seed);
    Drive(OfficeLaps(1), std::nullopt);
    EXPECT_EQ(Between(0).tracked(), 0) << "seed " << seed;
  }
}

}  // namespace
}  // namespace driftless::harness
