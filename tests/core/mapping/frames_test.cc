// Frames stay joined for as long as any path of constraints joins them, however long.
#include <gtest/gtest.h>

#include "core/graph/factors.h"
#include "core/mapping/biases/bias_map.h"

namespace driftless {
namespace {

constexpr SessionId kLeft{1};
constexpr SessionId kRight{2};
constexpr int kRailAnchors = 1000;

// Two straight paths, a metre apart.
class Rails : public testing::Test {
 protected:
  Rails() {
    for (const SessionId id : {kLeft, kRight}) {
      map_.chains().AddSession({.id = id, .drift = LidarDrift()});
      for (int i = 0; i < kRailAnchors; ++i) {
        map_.AddAnchor({id, i}, {absl::FromUnixSeconds(i), Pose2{1.0 * i, 0, 0},
                                 i == 0 ? Motion{} : Motion::FromStep({1, 0, 0}, LidarDrift())});
      }
    }
  }

  ConstraintId Sleeper(int index) {
    const Pose2 across{0, -1, 0};
    map_.Join({kLeft, index}, {kRight, index}, across);
    return map_.Add({ConstraintKind::kScanMatch,
                     false,
                     {MakeRelativePoseFactor(map_.anchor({kLeft, index}).pose,
                                             map_.anchor({kRight, index}).pose, Known(across))}});
  }

  ConstraintId FixAt(int index) {
    const Pose2 place{1.0 * index, 7, 0};
    map_.Place({kLeft, index}, place);
    return map_.Add({ConstraintKind::kFix,
                     true,
                     {MakePosePrior(map_.anchor({kLeft, index}).pose, Known(place))}});
  }

  static UncertainPose Known(const Pose2& pose) {
    return {pose, 1e-4 * Eigen::Matrix3d::Identity()};
  }

  int64_t FrameOf(SessionId id) {
    map_.Solve();
    return map_.Frame({id, kRailAnchors / 2});
  }

  BiasMap map_;
};

TEST_F(Rails, PartOnlyWithTheirLastConstraint) {
  const std::array sleepers = {Sleeper(0), Sleeper(1), Sleeper(kRailAnchors - 1)};
  for (const ConstraintId id : sleepers) {
    EXPECT_EQ(FrameOf(kLeft), FrameOf(kRight));
    map_.constraints().Retract(id);
  }
  EXPECT_NE(FrameOf(kLeft), FrameOf(kRight));
}

TEST_F(Rails, LeaveTheAbsoluteFrameOnlyWithTheirLastFix) {
  const std::array fixes = {FixAt(0), FixAt(1), FixAt(kRailAnchors - 1)};
  for (const ConstraintId id : fixes) {
    EXPECT_EQ(FrameOf(kLeft), kAbsoluteFrame);
    map_.constraints().Retract(id);
  }
  EXPECT_NE(FrameOf(kLeft), kAbsoluteFrame);
}

TEST_F(Rails, DoNotStayWhereTheyArePutWithoutAConstraint) {
  map_.Join({kLeft, 0}, {kRight, 0}, {});
  EXPECT_NE(FrameOf(kLeft), FrameOf(kRight));
  map_.Place({kRight, 0}, {});
  EXPECT_NE(FrameOf(kRight), kAbsoluteFrame);
}

}  // namespace
}  // namespace driftless
