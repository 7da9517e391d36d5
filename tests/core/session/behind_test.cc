// What a session does for a map or a server that is behind.
#include <gtest/gtest.h>

#include "core/mapping/mapper.h"
#include "core/session/session.h"
#include "tests/core/scan/room.h"

namespace driftless {
namespace {

constexpr int kCreepSteps = 200;

SessionInfo Creeper() { return {.id = SessionId{1}, .drift = WheelDrift()}; }

// At 10 Hz and half a metre a second, past one pole.
Measurement CreepStep(int step) {
  const double x = 0.05 * step;
  Measurement measurement{.sequence = step + 1,
                          .time = absl::FromUnixMillis(int64_t{100} * step),
                          .odometry = Odometry{Pose2{x, 0, 0}}};
  measurement.detections.push_back({{{5 - x, 4}, 0.01 * Eigen::Matrix2d::Identity()}});
  return measurement;
}

struct Creep {
  std::vector<Keyframe> keyframes;
  ReplayLog replay_log;
};

Creep CreepPast(bool map_is_behind) {
  Creep creep;
  Session session(Creeper(), StartingFrame::kFoundsMap);
  Mapper map({});
  map.AddSession(Creeper());
  for (int step = 0; step < kCreepSteps; ++step) {
    EXPECT_TRUE(session.Process(CreepStep(step)).ok());
    for (const Keyframe& keyframe : session.TakeKeyframes()) {
      map.Add(creep.keyframes.emplace_back(keyframe));
      creep.replay_log.Add(keyframe);
    }
    map.Search();
    for (Correction& correction : map.TakeCorrections()) {
      correction.map_is_behind = map_is_behind;
      session.Apply(correction);
    }
  }
  creep.replay_log.side_inputs = session.TakeSideInputs();
  return creep;
}

TEST(MapThatIsBehind, GetsAKeyframeEveryTwoSecondsWithTheEvidenceInIt) {
  EXPECT_EQ(CreepPast(false).keyframes.size(), kCreepSteps / 5);
  const std::vector<Keyframe> keyframes = CreepPast(true).keyframes;
  ASSERT_EQ(keyframes.size(), kCreepSteps / 20);
  ASSERT_EQ(keyframes.back().tracks.size(), 1);
  // The last is made 18 s and 9 m after the first.
  const Eigen::Vector2d pole = keyframes.back().tracks[0].landmark.position.mean;
  EXPECT_LT((pole - Eigen::Vector2d(-4, 4)).norm(), 1e-3);
}

TEST(MapThatIsBehind, IsNotSentItsKeyframesAgainByASessionThatIsResumed) {
  const Creep creep = CreepPast(true);
  Session resumed(Creeper(), StartingFrame::kFoundsMap);
  resumed.Repeat(creep.replay_log);
  for (int step = 0; step < kCreepSteps; ++step) ASSERT_TRUE(resumed.Process(CreepStep(step)).ok());
  EXPECT_TRUE(resumed.TakeKeyframes().empty());
  EXPECT_EQ(resumed.keyframe_count(), creep.replay_log.keyframes);
}

// Through a room for 8 s, on wheels that are 3% too large. `before` comes before each scan.
std::vector<Estimate> CrossRoom(Session& session, const std::function<void(absl::Time)>& before) {
  Room room = Room::Irregular();
  std::vector<Estimate> estimates;
  for (int step = 0; step <= 80; ++step) {
    const std::vector<float> ranges = room.Ranges({0.05 * step, 0, 0});
    const Measurement measurement{.sequence = step + 1,
                                  .time = absl::FromUnixMillis(int64_t{100} * step),
                                  .odometry = Odometry{Pose2{0.0515 * step, 0, 0}},
                                  .scan = Scan{.data = Room::ScanOf(ranges)}};
    before(measurement.time);
    estimates.push_back(session.Process(measurement).value());
  }
  return estimates;
}

TEST(ServerThatIsBehind, HasAScanMatchedEverySecondAndAnswersTheRestFromOdometry) {
  Session session(Creeper(), StartingFrame::kFoundsMap);
  const std::vector<Estimate> estimates =
      CrossRoom(session, [&](absl::Time time) { session.SkipScan(time); });
  for (size_t step = 1; step < estimates.size(); ++step) {
    const Estimate& estimate = estimates[step];
    const bool skipped = step % 10 != 0;
    EXPECT_EQ(estimate.state, TrackingState::kTracking);
    EXPECT_EQ(estimate.reason == StateReason::kOverloaded, skipped) << step;
    const double variance = estimate.map_from_body.covariance(0, 0);
    EXPECT_NEAR(estimate.map_from_body.mean.x, 0.05 * step, 3 * std::sqrt(variance)) << step;
    EXPECT_TRUE(!skipped || variance > estimates[step - 1].map_from_body.covariance(0, 0)) << step;
  }
  EXPECT_NEAR(estimates.back().map_from_body.mean.x, 4, 0.03);
}

TEST(ServerThatIsBehind, HasTheSameScansSkippedByASessionThatIsResumed) {
  Session first(Creeper(), StartingFrame::kFoundsMap);
  std::mt19937 random(1);
  const std::vector<Estimate> before = CrossRoom(first, [&](absl::Time time) {
    if (random() % 3 != 0) first.SkipScan(time);
  });
  ReplayLog replay_log{.side_inputs = first.TakeSideInputs()};
  for (const Keyframe& keyframe : first.TakeKeyframes()) replay_log.Add(keyframe);
  ASSERT_GT(replay_log.last_sequence, 40);

  Session resumed(Creeper(), StartingFrame::kFoundsMap);
  resumed.Repeat(replay_log);
  const std::vector<Estimate> after =
      CrossRoom(resumed, [&](absl::Time time) { resumed.SkipScan(time); });
  for (int step = 0; step < replay_log.last_sequence; ++step)
    EXPECT_EQ(after[step].map_from_body.mean.x, before[step].map_from_body.mean.x) << step;
}

}  // namespace
}  // namespace driftless
