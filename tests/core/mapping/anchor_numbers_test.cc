#include "core/mapping/anchor_numbers.h"

#include <gtest/gtest.h>

namespace driftless {
namespace {

constexpr SessionId kNumbered{3};

Keyframe Numbered(int number, bool with_anchor = true, bool with_prior = false) {
  Keyframe keyframe{{kNumbered, number}};
  if (with_anchor) keyframe.new_anchor.emplace();
  if (with_prior) keyframe.new_anchor->prior.emplace();
  return keyframe;
}

TEST(AnchorNumbers, AChainThatIsTakenOverCountsFromZeroAndAnswersInTheSessionsNumbers) {
  AnchorNumbers numbers;
  EXPECT_EQ(numbers.ToChain(Numbered(40, true, true), 0)->anchor.index, 0);
  EXPECT_EQ(numbers.ToChain(Numbered(40, false), 1)->anchor.index, 0);
  const Keyframe next = numbers.ToChain(Numbered(41), 1).value();
  EXPECT_EQ(next.anchor.index, 1);
  EXPECT_FALSE(next.new_anchor->detached);
  EXPECT_EQ(numbers.ToSession({kNumbered, 1}).index, 41);
}

TEST(AnchorNumbers, AGapCutsTheChainAndWhatHangsFromNothingIsLeftOut) {
  AnchorNumbers numbers;
  EXPECT_FALSE(numbers.ToChain(Numbered(0, false), 0));
  numbers.ToChain(Numbered(0), 0);
  EXPECT_FALSE(numbers.ToChain(Numbered(0, true, true), 1));
  EXPECT_FALSE(numbers.ToChain(Numbered(7, false), 1));
  EXPECT_TRUE(numbers.ToChain(Numbered(7), 1)->new_anchor->detached);
}

TEST(AnchorNumbers, ASubmapKeepsOnlyTheViewpointsThatTheChainHas) {
  AnchorNumbers numbers;
  numbers.ToChain(Numbered(10, true, true), 0);
  Keyframe keyframe = Numbered(11);
  keyframe.scan = std::make_shared<ScanKeyframe>(
      ScanKeyframe{.submap = std::make_shared<Submap>(Submap{1, {}, {{8}, {9}, {10}, {11}}})});
  const std::vector<Viewpoint> kept = numbers.ToChain(keyframe, 1)->scan->submap->viewpoints;
  ASSERT_EQ(kept.size(), 2);
  EXPECT_EQ(kept[0].anchor, 0);
  EXPECT_EQ(kept[1].anchor, 1);
}

}  // namespace
}  // namespace driftless
