// A hint replaces a vehicle's belief, and leaves the map alone.
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

TEST(Hints, ReplaceAWrongBeliefAtOnce) {
  sim::Vehicle cart = Robot(sim::Route({0, 0, 0}).Forward(20));
  cart.planar_lidar.reset();
  cart.start_pose->blunder = {0, 8, 0};
  cart.hints = {{.time = 10, .pose = {.sigma = 0.05, .sigma_yaw = 0.005}}};
  const sim::Simulation simulation({{}, {cart}});
  const std::vector<v1::Estimate> live = TestServer().Replay(simulation, 1).vehicles[0].live;
  EXPECT_GT(AccuracyOf(During(live, 0, 10), simulation).rmse(), 7);
  EXPECT_EQ(AccuracyOf(During(live, 10), simulation).tracked(), 1);
  EXPECT_LT(AccuracyOf(During(live, 10), simulation).worst(), 1);
}

// The first robot's start is vague, so the whole map would give way to a hint that stayed in it.
TEST(Hints, DoNotMoveALearningMap) {
  const auto first_robots_end = [](const std::vector<sim::Hint>& hints) {
    sim::Vehicle first = Robot(OfficeLaps(1));
    first.start_pose = {.sigma = 0.2, .sigma_yaw = 0.01};
    sim::Vehicle second = Robot(sim::Route({18, 12, kPi}).Forward(16));
    second.name = "second";
    second.start_time = 70;
    second.start_pose.reset();
    second.hints = hints;
    const Replayed run = TestServer().Replay(sim::Simulation({Office(1), {first, second}}), 1);
    EXPECT_EQ(run.vehicles[1].live.back().state(), v1::TRACKING_STATE_TRACKING);
    const v1::Pose2 end = run.vehicles[0].final.back().map_from_body();
    return Eigen::Vector2d(end.x(), end.y());
  };
  const sim::Hint off{.pose = {.sigma = 0.15, .sigma_yaw = 0.05, .blunder = {0.4, 0, 0}}};
  EXPECT_LT((first_robots_end({off}) - first_robots_end({})).norm(), 0.01);
}

TEST(Hints, PlaceAVehicleInAMapThatHasNoAbsoluteFrame) {
  sim::Vehicle founder = Robot(sim::Route({0, 0, 0}).Forward(10));
  founder.planar_lidar.reset();
  founder.start_pose.reset();
  sim::Vehicle second = founder;
  second.name = "second";
  second.route = sim::Route({30, 5, 1}).Forward(10);
  second.start_time = 1;
  second.hints = {{.time = 3, .pose = {.sigma = 0.05, .sigma_yaw = 0.005}}};
  const sim::Simulation simulation({{}, {founder, second}});
  const Replayed run = TestServer().Replay(simulation, 1);
  EXPECT_EQ(AccuracyOf(run.vehicles[0].live, simulation, 0).tracked(), 1);
  EXPECT_EQ(AccuracyOf(During(run.vehicles[1].live, 4), simulation, 1).tracked(), 1);
  EXPECT_LT(AccuracyOf(run.vehicles[1].live, simulation, 1).worst(), 1);
}

}  // namespace
}  // namespace driftless::harness
