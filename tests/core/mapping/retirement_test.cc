// What retired anchors leave behind them in the solution.
#include <gtest/gtest.h>

#include "core/mapping/biases/bias_map.h"
#include "core/mapping/fixes/fix_source.h"
#include "core/seam/fix_model.h"

namespace driftless {
namespace {

// A vehicle has a fix every ten seconds. All its anchors but the first and last are retired.
class RetiredFixes : public testing::TestWithParam<int> {};

TEST_P(RetiredFixes, LeaveNoOffsetsAndTheCorrelationOfThoseThatRemain) {
  constexpr SessionId kSession{1};
  const int last = GetParam();
  BiasMap map;
  FixSource fixes(&map, FixSource::Origin::kReceiver);
  map.chains().AddSession({.id = kSession, .drift = LidarDrift()});
  std::vector<VariableId> offsets;
  for (int i = 0; i <= last; ++i) {
    const Pose2 pose{1.0 * i, 0, 0};
    Keyframe keyframe{.anchor = {kSession, i}, .time = absl::FromUnixSeconds(10 * i)};
    map.AddAnchor(keyframe.anchor, {keyframe.time, pose,
                                    i == 0 ? Motion{} : Motion::FromStep({1, 0, 0}, LidarDrift())});
    Fix fix;
    fix.map_from_antenna = {pose, Eigen::Matrix3d::Identity()};
    fix.has_yaw = true;
    map.Place(keyframe.anchor, pose);
    fixes.Insist({keyframe.anchor, keyframe.time, fix, i});
    map.Solve();
    CorrectionParts parts{keyframe.anchor, keyframe.time};
    fixes.AddTo(parts);
    offsets.push_back(parts.fix_offset.value());
  }
  // With so wide a prior, the last pose says nothing of its offset.
  for (int i = 1; i < last; ++i)
    map.retired().RetireInPlace({kSession, i},
                                {map.Pose({kSession, i}), 1e6 * Eigen::Matrix3d::Identity()});

  const Eigen::MatrixXd joint = map.Covariance(std::array{offsets.front(), offsets.back()});
  EXPECT_NEAR(joint(0, 0), 1, 1e-3);
  EXPECT_NEAR(joint(3, 3), 1, 1e-3);
  EXPECT_NEAR(joint(0, 3), FixOffsetPersistence(absl::Seconds(10 * last)), 0.01);
  // Only a variable that is not in the solution has no variance.
  for (int i = 1; i < last; ++i) EXPECT_EQ(map.Covariance({&offsets[i], 1}).norm(), 0) << i;
}

INSTANTIATE_TEST_SUITE_P(SoonAndLongAfter, RetiredFixes, testing::Values(2, 9, 70));

}  // namespace
}  // namespace driftless
