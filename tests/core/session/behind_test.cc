// What a session does for a map that says that it is behind.
#include <gtest/gtest.h>

#include "core/mapping/mapper.h"
#include "core/session/session.h"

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

}  // namespace
}  // namespace driftless
