// The simulator's bad days, each over several worlds and sizes of the fault. Whichever sensor is
// wrong, the replies must stay near the truth, and must not claim to be surer than they are.
#include "client/formats/messages.h"
#include "client/report/scores.h"
#include "client/sim/situations.h"
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

constexpr uint64_t kSeeds = 8;

struct Bounds {
  // Metres, of each run.
  double rmse = 0.25;
  double misled_seconds = 2;
  // The error counts from this time, by which a fault must have been learnt.
  double since = 0;
};

Accuracy ExpectWithin(const Bounds& bounds, sim::Scenario (*situation)(uint64_t)) {
  TestServer server;
  Accuracy all;
  for (uint64_t seed = 1; seed <= kSeeds; ++seed) {
    SCOPED_TRACE(seed);
    const sim::Simulation simulation(situation(seed));
    const std::vector<v1::Estimate> live = server.Replay(simulation, seed).vehicles[0].live;
    EXPECT_EQ(AccuracyOf(live, simulation).tracked(), 1);
    EXPECT_LT(AccuracyOf(During(live, bounds.since), simulation).rmse(), bounds.rmse);
    std::vector<TimedEstimate> replies;
    replies.reserve(live.size());
    for (const v1::Estimate& row : live) {
      replies.push_back(
          {ToSeconds(row.time()), {PoseOf(row.map_from_body()), MatrixOf(row.covariance())}, true});
    }
    EXPECT_LT(SecondsMisled(MatchToTruth(replies, simulation.Truth(0)), /*has_yaw=*/true),
              bounds.misled_seconds);
    all.Add(live, TruthOf(simulation, 0));
  }
  Report("live", all);
  return all;
}

TEST(ScanBadDay, ATowedCartDoesNotHoldTheRobotStill) { ExpectWithin({}, sim::TowedCart); }

TEST(ScanBadDay, ATrainDoesNotTakeAParkedRobotAlong) { ExpectWithin({}, sim::TrainPullsAway); }

TEST(ScanBadDay, TheFloorIsNotTakenForAWall) { ExpectWithin({}, sim::TiltedLidar); }

TEST(ScanBadDay, AFewDoorFramesExposeSpinningWheels) { ExpectWithin({}, sim::WheelsSpin); }

TEST(ScanBadDay, ACrowdThatWalksAlongIsLookedPast) {
  // The crowd sets off before any wall has proved itself, and can turn the heading by 2 degrees.
  ExpectWithin({.rmse = 1}, sim::Crowd);
}

TEST(ScanBadDay, WheelsCarryTheRobotWhileTheDriverRepeatsAScan) {
  ExpectWithin({}, sim::StaleScans);
}

TEST(ScanBadDay, ASweepWithoutTimesIsLearntInEitherDirection) {
  // The simulator's turns begin and end at once, which no velocity from earlier scans foretells.
  ExpectWithin({.misled_seconds = 3}, sim::UntimedSweep);
}

TEST(ScanBadDay, RepliesKeepToTheOdometrysClockWhenScansAreLate) {
  // Without the offset, each run is 0.12 to 0.3 m behind. The first corner ends at 32 s.
  ExpectWithin({.rmse = 0.07, .since = 33}, sim::LateScans);
}

TEST(ScanBadDay, ATurnedLidarDoesNotTurnThePath) {
  // The first metres are driven before the yaw is known. Without it, each run is over 1 m out.
  ExpectWithin({.rmse = 0.6}, sim::TurnedLidar);
}

TEST(ScanBadDay, ACartIsFoundOutEvenInABareCorridor) {
  ExpectWithin({.rmse = 1}, [](uint64_t seed) {
    sim::Scenario scenario = sim::TowedCart(seed);
    scenario.world.walls = sim::BareCorridor(60, 2.4).walls;
    return scenario;
  });
}

TEST(ScanBadDay, TheEllipseKeepsUpWithTheDriftAlongGuardRails) {
  const Accuracy all = ExpectWithin({.rmse = 1.5}, sim::OpenRoad);
  EXPECT_GE(all.coverage(), 0.9);
  EXPECT_LT(all.spread(), 2);
}

}  // namespace
}  // namespace driftless::harness
