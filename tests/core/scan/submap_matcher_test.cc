#include "core/scan/submap_matcher.h"

#include <gtest/gtest.h>

#include "tests/core/scan/room.h"

namespace driftless {
namespace {

UncertainPose RoughGuess(const Pose2& pose) { return {pose, 0.1 * Eigen::Matrix3d::Identity()}; }

TEST(SubmapMatcher, FindsAScanAtAnyHeadingAndRefinesItToACentimetre) {
  Room room = Room::Irregular();
  SubmapMatcher submap(room.Survey());
  for (const Pose2& truth : {Pose2{1, 1, 0.3}, Pose2{-2, -1, 3}, Pose2{3.5, 2, -1.9}}) {
    const ScanKeyframe scan = room.Look(truth);
    const std::vector<Peak> peaks = submap.Search(scan.points, {{}, {5, 5}, kPi}, 3);
    ASSERT_FALSE(peaks.empty());
    const Match match =
        Matcher().Refine(submap.grid(), scan.points, RoughGuess(peaks[0].map_from_body));
    EXPECT_LT(Separation(match.map_from_body, truth, 3), 0.01);
    EXPECT_GT(match.fit, 0.8);
    EXPECT_LT(submap.Conflict(scan, match), 0.02);
  }
}

TEST(SubmapMatcher, ScanOfAnotherPlaceConflicts) {
  const SubmapMatcher submap(Room::Irregular().Survey());
  const ScanKeyframe scan = Room::Corridor().Look({});
  const Match match = Matcher().Refine(submap.grid(), scan.points, RoughGuess({2, -0.5, 0}));
  EXPECT_GT(submap.Conflict(scan, match), 0.4);
}

TEST(SubmapMatcher, CorridorHoldsAScanSidewaysAndLeavesItsLengthToTheGuess) {
  Room corridor = Room::Corridor();
  const SubmapMatcher submap(corridor.Survey());
  const Match match =
      Matcher().Refine(submap.grid(), corridor.Look({}).points, RoughGuess({0.25, 0.2, 0.03}));
  EXPECT_NEAR(match.map_from_body.x, 0.25, 0.01);
  EXPECT_NEAR(match.map_from_body.y, 0, 0.005);
  EXPECT_LT(match.information(0, 0), 1e-5 * match.information(1, 1));
}

// Such a submap stands in for one that cannot be read back from the store.
TEST(SubmapMatcher, SubmapWithNoSurfelsMatchesNothing) {
  const Viewpoint blind{.view = std::make_shared<View>()};
  SubmapMatcher submap(std::make_shared<Submap>(Submap{Room::kCell, {}, {blind}}));
  const ScanKeyframe scan = Room::Irregular().Look({});
  EXPECT_TRUE(submap.Search(scan.points, {{}, {50, 50}, kPi}, 3).empty());
  const Pose2 guess{1, 2, 0.5};
  const Match match = Matcher().Refine(submap.grid(), scan.points, RoughGuess(guess));
  EXPECT_EQ(match.fit, 0);
  EXPECT_TRUE(match.information.isZero());
  EXPECT_NEAR(Separation(match.map_from_body, guess, 1), 0, 1e-12);
  EXPECT_EQ(submap.Conflict(scan, match), 0);
}

TEST(SubmapMatcher, ScanWithNoPointsMatchesNothing) {
  SubmapMatcher submap(Room::Irregular().Survey());
  EXPECT_TRUE(submap.Search({}, {{}, {5, 5}, kPi}, 3).empty());
  EXPECT_EQ(Matcher().Refine(submap.grid(), {}, RoughGuess({})).fit, 0);
}

}  // namespace
}  // namespace driftless
