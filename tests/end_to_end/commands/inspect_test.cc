#include <gmock/gmock.h>

#include "tests/end_to_end/harness/programs.h"

namespace driftless::harness {
namespace {

TEST(Inspect, SaysWhatIsUsedAndWhatIsNot) {
  const TempFolder folder;
  folder.Write("cart/poses.tum", "10 0 0 0 0 0 0 1\n12 3 4 0 0 0 0 1\n11 nan 4 0 0 0 0 1\n");
  folder.Write("cart/sightings.csv", "time,x,y,sigma,vehicle,colour\n10,6,8,1,bus\x1b[2J,red\n");
  folder.Write("cart/ranges.csv", "time,id,range,sigma\n10,A1,7,0.1\n11,A2,9,0.1\n");
  folder.Write("cart/hints.csv", "time,x,y,yaw,sigma,sigma_yaw\n10,5,6,0,1,1\n");
  folder.Write("cart/landmark.csv", "");
  const Outcome outcome = RunDriftless({"inspect", folder.Path("cart")});
  EXPECT_EQ(outcome.exit_code, 0) << outcome.err;
  for (const char* words : {"cart", "10.000000 to 12.000000 (2.0 s)", "2 over 5.0 m",
                            "1 at 10.00 m; bus\\x1b[2J", "1 values, which the server will refuse",
                            "column \"colour\" is not used", "not used: landmark.csv",
                            "2 at 7.00 to 9.00 m, sigma 0.10 m; A1, A2", "1 at x 5.000, y 6.000"}) {
    EXPECT_THAT(outcome.out, testing::HasSubstr(words));
  }
}

TEST(Inspect, AccountsForWhatCameBeforeACutAndFails) {
  const TempFolder folder;
  const Outcome outcome = RunDriftless(
      {"inspect", folder.Write("a.clf", "FLASER 2 1 60 0 0 0 0 0 0 1 host 1\nFLASER 2 1")});
  EXPECT_EQ(outcome.exit_code, 1);
  EXPECT_THAT(outcome.out, testing::HasSubstr("1 of 2 beams over 90.0°; 1 returns"));
  EXPECT_THAT(outcome.err, testing::HasSubstr("a.clf:2: FLASER: the line ends"));
}

}  // namespace
}  // namespace driftless::harness
