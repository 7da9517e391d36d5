// What a session can declare, and what replies give a controller.
#include "client/sim/situations.h"
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

std::vector<v1::Estimate> ReplayOpened(const sim::Simulation& simulation,
                                       const std::function<void(v1::OpenSession&)>& edit) {
  const std::unique_ptr<Recording> recording = simulation.Record(0, 1);
  edit(recording->mutable_header());
  return TestServer().Replay({recording.get()}).vehicles[0].live;
}

sim::Vehicle BlindCart(const sim::Route& route) {
  sim::Vehicle cart = Robot(route);
  cart.planar_lidar.reset();
  return cart;
}

TEST(SessionOptions, AFootprintHidesTheLoadFromTheFirstScan) {
  const sim::Simulation simulation(sim::TowedCart(1));
  const auto is_fooled = [](const v1::Estimate& row) {
    return row.reason() == v1::STATE_REASON_MOTION_DISPUTED || !row.findings().empty();
  };
  EXPECT_TRUE(std::ranges::any_of(ReplayOpened(simulation, [](v1::OpenSession&) {}), is_fooled));
  const std::vector<v1::Estimate> live = ReplayOpened(simulation, [](v1::OpenSession& open) {
    for (const auto& [x, y] : {std::pair(0.4, 0.7), {-2.8, 0.7}, {-2.8, -0.7}, {0.4, -0.7}}) {
      v1::Point2& corner = *open.add_footprint();
      corner.set_x(x);
      corner.set_y(y);
    }
  });
  EXPECT_TRUE(std::ranges::none_of(live, is_fooled));
  EXPECT_LT(AccuracyOf(live, simulation).worst(), 0.1);
}

TEST(SessionOptions, AVehicleIsLostPastItsOwnAlertLimit) {
  const std::vector<v1::Estimate> live =
      ReplayOpened(sim::Simulation({{}, {BlindCart(sim::Route({0, 0, 0}).Forward(100))}}),
                   [](v1::OpenSession& open) { open.set_alert_limit(0.3); });
  for (const v1::Estimate& row : live) {
    if (row.state() == v1::TRACKING_STATE_TRACKING) {
      ASSERT_LE(std::max(row.covariance().xx(), row.covariance().yy()), 0.3 * 0.3);
    }
  }
  EXPECT_EQ(live.front().state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(live.back().reason(), v1::STATE_REASON_UNCERTAIN);
}

TEST(ForControllers, TheVelocityIsInTheBodysFrame) {
  const sim::Simulation simulation(
      {sim::Hall(30, 16, 1), {Robot(sim::Route({3, 3, 0.1}, 1.2).Forward(12).Turn(1, 2))}});
  const std::vector<v1::Estimate> live = TestServer().Replay(simulation, 1).vehicles[0].live;
  const v1::Velocity turning = During(live, 11).front().velocity();
  EXPECT_NEAR(turning.x(), 1.2, 0.05);
  EXPECT_NEAR(turning.y(), 0, 0.05);
  EXPECT_NEAR(turning.yaw(), 1.2 / 2, 0.03);
}

// The fixes return after an outage, and correct the drift in one jump.
TEST(ForControllers, TheSmoothPoseTakesUpACorrectionAtItsRate) {
  constexpr double kRate = 0.2;
  sim::Vehicle cart = BlindCart(sim::Route({0, 0, 0}).Forward(160));
  cart.gnss = {.sigma = 0.02, .offset_sigma = 0, .outages = {{1, 99}}, .every = 5};
  const std::vector<v1::Estimate> live =
      ReplayOpened(sim::Simulation({{}, {cart}}),
                   [](v1::OpenSession& open) { open.set_max_correction_speed(kRate); });
  const auto largest_step = [&](const auto& pose_of) {
    double largest = 0;
    for (size_t i = 1; i < live.size(); ++i) {
      const v1::Pose2& from = pose_of(live[i - 1]);
      const v1::Pose2& to = pose_of(live[i]);
      largest = std::max(largest, std::hypot(to.x() - from.x(), to.y() - from.y()));
    }
    return largest;
  };
  // The cart drives 0.2 m in a period, and its wheels have a little noise.
  const double bound = 0.2 + kRate * cart.period + 0.05;
  EXPECT_GT(largest_step([](const v1::Estimate& row) { return row.map_from_body(); }), 2 * bound);
  EXPECT_LT(largest_step([](const v1::Estimate& row) { return row.smooth_map_from_body(); }),
            bound);
  EXPECT_NEAR(live.back().smooth_map_from_body().y(), live.back().map_from_body().y(), 0.02);

  const v1::SinceConfirmed blind = During(live, 90).front().since_confirmed();
  EXPECT_NEAR(blind.seconds(), 90, 1);
  EXPECT_NEAR(blind.distance(), 90, 5);
  EXPECT_LT(live.back().since_confirmed().seconds(), 2);
}

}  // namespace
}  // namespace driftless::harness
