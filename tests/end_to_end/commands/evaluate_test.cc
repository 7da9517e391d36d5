#include <gmock/gmock.h>

#include "absl/strings/str_cat.h"
#include "tests/end_to_end/harness/programs.h"

namespace driftless::harness {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::StartsWith;

// Twenty poses a metre apart, heading along y.
std::string NorthboundPoses(double x, double start_time = 0, double step = 1) {
  std::string text;
  for (int i = 0; i < 20; ++i)
    absl::StrAppend(&text, start_time + i, " ", x, " ", step * i, " 0 0 0 0.70710678 0.70710678\n");
  return text;
}

TEST(Evaluate, ScoresEachVehicleAndTheirPoolAndDrawsThem) {
  const TempFolder folder;
  std::string live = "time,x,y,yaw,cov_xx,cov_yy,cov_yawyaw,state\n";
  for (int i = 0; i < 20; ++i)
    absl::StrAppend(&live, i, ",2,", i, i < 5 ? ",0,1,1,1,local\n" : ",0,1,1,1,tracking\n");
  folder.Write("results/bus.live.csv", live);
  folder.Write("results/bus.tum", NorthboundPoses(3));
  folder.Write("results/van.tum", NorthboundPoses(-3));
  folder.Write("results/mast.tum", "");
  folder.Write("truth/bus.tum", NorthboundPoses(0));
  folder.Write("truth/van.tum", NorthboundPoses(0));
  const Outcome outcome = RunDriftless(
      {"evaluate", folder.Path("results"), "--truth", folder.Path("truth"), "--out",
       folder.Path("out"), "--recordings", folder.Write("bus.tum", NorthboundPoses(70, 0, 1.1))});
  ASSERT_EQ(outcome.exit_code, 0) << outcome.err;
  for (const char* row :
       {"bus +van +all", R"(live RMSE \(m\) +2.000 +- +2.000)",
        R"(final RMSE \(m\) +3.000 +3.000 +3.000)", R"(ATE \(m\) +0.000 +0.000 +3.000)",
        R"(uncorrected closing \(m\) +1.900)", "share tracked +0.750", R"(NEES \(ideal 2\) +4.00)",
        "no truth for: mast"}) {
    EXPECT_THAT(outcome.out, ContainsRegex(row));
  }
  EXPECT_THAT(folder.Read("out/scores.json"), HasSubstr("\"live\": 2.0"));
  EXPECT_THAT(folder.Read("out/paths.png"), StartsWith("\x89PNG"));
  EXPECT_THAT(folder.Read("out/errors.png"), StartsWith("\x89PNG"));
}

TEST(Evaluate, AlignsOnRequestAndScoresRelations) {
  const TempFolder folder;
  const Outcome outcome =
      RunDriftless({"evaluate", folder.Write("run.tum", NorthboundPoses(500)), "--align", "--truth",
                    folder.Write("truth.tum", NorthboundPoses(0)), "--relations",
                    folder.Write("run.relations", "1 4 3.25 0 0 0 0 0\n1 99 0 0 0 0 0 0\n")});
  EXPECT_THAT(outcome.out, ContainsRegex(R"(final RMSE \(m\) +0.000)")) << outcome.err;
  EXPECT_THAT(outcome.out, ContainsRegex(R"(shift \(m\) +0.2500)"));
  EXPECT_THAT(outcome.out, ContainsRegex("relations matched +0.500"));
}

TEST(Evaluate, FailsWhenTheClocksDoNotMeet) {
  const TempFolder folder;
  const Outcome outcome =
      RunDriftless({"evaluate", folder.Write("run.tum", NorthboundPoses(0)), "--truth",
                    folder.Write("truth.tum", NorthboundPoses(0, 1000))});
  EXPECT_EQ(outcome.exit_code, 1);
  EXPECT_THAT(outcome.err,
              HasSubstr("it has 0.000 to 19.000, and the truth has 1000.000 to 1019.000"));
}

}  // namespace
}  // namespace driftless::harness
