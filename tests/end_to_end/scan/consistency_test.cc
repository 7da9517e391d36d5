// Whether the covariances of scan SLAM are honest, over many worlds and draws of the noise.
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

constexpr uint64_t kRuns = 60;

void ExpectHonest(const Accuracy& accuracy, const char* when) {
  SCOPED_TRACE(when);
  printf("FIG %s cov %.3f spread %.2f rmse %.4f\n", when, accuracy.coverage(), accuracy.spread(),
         accuracy.rmse());
  EXPECT_EQ(accuracy.tracked(), 1);
  EXPECT_GE(accuracy.coverage(), 0.9);
  EXPECT_LE(accuracy.coverage(), 0.99);
}

TEST(ScanConsistency, EllipseHoldsTheTruthBeforeAndAfterALoopCloses) {
  TestServer server;
  const double lap = OfficeLaps(1).duration();
  Accuracy before;
  Accuracy after;
  for (uint64_t seed = 1; seed <= kRuns; ++seed) {
    const sim::Simulation simulation({Office(seed), {Robot(OfficeLaps(2))}});
    const Replayed run = server.Replay(simulation, seed);
    EXPECT_GT(run.map.statistics().closures_accepted(), 0);
    before.Add(During(run.vehicles[0].live, 0, lap - 8), TruthOf(simulation, 0));
    after.Add(During(run.vehicles[0].live, lap), TruthOf(simulation, 0));
  }
  ExpectHonest(before, "before the loop closes");
  ExpectHonest(after, "after the loop closes");
  EXPECT_LT(after.rmse(), before.rmse());
}

TEST(ScanConsistency, EllipseOpensAlongABareCorridorAndHoldsTheTruth) {
  TestServer server;
  const sim::Simulation simulation(
      {sim::BareCorridor(200, 3), {Robot(sim::Route({70, 0.2, 0}).Forward(60))}});
  Accuracy live;
  for (uint64_t seed = 1; seed <= kRuns; ++seed) {
    const Replayed run = server.Replay(simulation, seed);
    live.Add(run.vehicles[0].live, TruthOf(simulation, 0));
    const v1::Estimate& last = run.vehicles[0].live.back();
    if (seed < 8)
      printf("FIG end %f %f sig %f %f\n", last.map_from_body().x() - 130,
             last.map_from_body().y() - .2, sqrt(last.covariance().xx()),
             sqrt(last.covariance().yy()));
    EXPECT_GT(last.covariance().xx(), 10 * last.covariance().yy());
    // Odometry carries the vehicle on, and the walls hold it sideways.
    EXPECT_NEAR(last.map_from_body().x(), 130, 5);
    EXPECT_NEAR(last.map_from_body().y(), 0.2, 0.3);
  }
  ExpectHonest(live, "in a corridor");
}

TEST(ScanConsistency, CovarianceStaysAsItIsAtAStandstill) {
  TestServer server;
  for (const bool with_odometry : {true, false}) {
    sim::Vehicle robot = Robot(sim::Route({2, 0, 0}).Forward(10).Wait(3 * 3600));
    robot.period = 0.5;
    if (!with_odometry) robot.odometer.reset();
    const sim::Simulation simulation({Office(1), {robot}});
    const Replayed run = server.Replay(simulation, 1);
    const std::vector<v1::Estimate> standing = During(run.vehicles[0].live, 20);
    EXPECT_NEAR(PositionVariance(standing.back()) / PositionVariance(standing.front()), 1, 0.02);
    EXPECT_LT(Score(standing, simulation).worst(), 0.03);
    EXPECT_LE(run.map.statistics().anchors(), 12);
    EXPECT_LE(run.map.statistics().submaps(), 2);
  }
}

}  // namespace
}  // namespace driftless::harness
