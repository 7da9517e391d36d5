// A parked robot finds, refines and checks its pose in a finished map.
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

// Each vehicle has a name of its own, so that none starts from another's last pose.
class AtRest : public testing::Test {
 protected:
  void Survey(const sim::World& world, const sim::Route& route, bool frozen = true) {
    world_ = world;
    settings_ = {.map = server_.NewMap()};
    server_.Replay(sim::Simulation({world, {Robot(route)}}), 1, settings_);
    if (frozen) Must(server_.client().FreezeMap(settings_.map));
  }

  void Park(const Pose2& pose, const std::optional<sim::StatedPose>& start,
            const std::vector<sim::Hint>& hints = {}) {
    sim::Vehicle parked = Robot(sim::Route(pose).Wait(8));
    parked.name = absl::StrFormat("parked%d", ++parked_);
    parked.start_pose = start;
    parked.hints = hints;
    simulation_.emplace(sim::Scenario{world_, {parked}});
    live_ = server_.Replay(*simulation_, parked_, settings_).vehicles[0].live;
  }

  void ExpectFoundBy(double seconds) const {
    const Accuracy accuracy = AccuracyOf(During(live_, seconds), *simulation_);
    EXPECT_EQ(accuracy.tracked(), 1) << "robot " << parked_;
    EXPECT_LT(accuracy.worst(), 0.05) << "robot " << parked_;
  }

  TestServer server_;
  sim::World world_;
  ReplaySettings settings_;
  int parked_ = 0;
  std::optional<sim::Simulation> simulation_;
  std::vector<v1::Estimate> live_;
};

sim::Route HallLap() { return sim::Route::Laps({{3, 3}, {27, 3}, {27, 13}, {3, 13}}, 1, 1, 1); }

TEST_F(AtRest, NoStartPoseARoughOneAndAStaleOneAllEndInTheTruePose) {
  for (uint64_t seed = 1; seed <= 4; ++seed) {
    Survey(sim::Hall(30, 16, seed), HallLap());
    const Pose2 pose{4.0 + 5 * seed, 3.3, 0.7 * seed};
    Park(pose, std::nullopt);
    ExpectFoundBy(2);
    Park(pose, sim::StatedPose{.sigma = 0.5, .sigma_yaw = 0.2});
    ExpectFoundBy(1);
    Park(pose, sim::StatedPose{.sigma = 0.05, .blunder = {2, 1.5, 0.3}});
    ExpectFoundBy(2);
    EXPECT_LT(AccuracyOf(live_, *simulation_).worst(), 0.05) << "it believed the stale pose";
  }
}

TEST_F(AtRest, AMapThatIsStillLearningFindsItToo) {
  Survey(sim::Hall(30, 16, 1), HallLap(), /*frozen=*/false);
  Park({12, 3.3, 1}, std::nullopt);
  ExpectFoundBy(3);
}

TEST_F(AtRest, ItStaysLocalAmongTwinsUntilAHintDecides) {
  const double pitch = sim::kAislePitch;
  Survey(sim::IdenticalAisles(3, 30),
         sim::Route::Through(
             {{-2, 0}, {32, 0}, {32, pitch}, {-2, pitch}, {-2, 2 * pitch}, {32, 2 * pitch}}, 1, 1));
  Park({15, pitch, 0}, std::nullopt, {{.time = 5}});
  EXPECT_EQ(AccuracyOf(During(live_, 0, 5), *simulation_).tracked(), 0);
  EXPECT_EQ(During(live_, 4).front().reason(), v1::STATE_REASON_AMBIGUOUS);
  const Accuracy hinted = AccuracyOf(During(live_, 5), *simulation_);
  EXPECT_EQ(hinted.tracked(), 1);
  EXPECT_EQ(hinted.coverage(), 1);
  EXPECT_LT(hinted.worst(), 0.5);
}

TEST_F(AtRest, AWrongHintIsOverruled) {
  Survey(sim::Hall(30, 16, 2), HallLap());
  Park({12, 3.3, 1}, kExactStart, {{.time = 2, .pose = {.blunder = {3, 2, 1}}}});
  ExpectFoundBy(4);
}

TEST_F(AtRest, WaitingDoesNotShrinkTheCovariance) {
  Survey(sim::Hall(30, 16, 1), HallLap());
  sim::Vehicle parked = Robot(sim::Route({12, 3.3, 1}).Wait(120));
  parked.start_pose.reset();
  live_ = server_.Replay(sim::Simulation({world_, {parked}}), 1, settings_).vehicles[0].live;
  EXPECT_GT(PositionVariance(live_.back()), 0.8 * PositionVariance(During(live_, 3).front()));
  EXPECT_LT(live_.back().since_confirmed().seconds(), 6);
}

}  // namespace
}  // namespace driftless::harness
