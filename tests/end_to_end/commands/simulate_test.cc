#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "tests/end_to_end/harness/programs.h"

namespace driftless::harness {
namespace {

TEST(Simulate, TheDemosFleetEndsFarBetterThanItsOdometry) {
  const TempFolder folder;
  ASSERT_EQ(RunDriftless({"simulate", "--out", folder.Path("")}).exit_code, 0);
  std::vector<std::string> replay = {"replay", "--out", folder.Path("results")};
  std::vector<std::string> evaluate = {
      "evaluate", folder.Path("results"), "--truth",     folder.Path("truth"),
      "--out",    folder.Path(""),        "--recordings"};
  for (const std::string name : {"mast", "shuttle", "sweeper", "van"}) {
    replay.push_back(folder.Path("recordings/" + name));
    evaluate.push_back(replay.back());
  }
  for (const std::vector<std::string>& command : {replay, evaluate}) {
    const Outcome outcome = RunDriftless(command);
    ASSERT_EQ(outcome.exit_code, 0) << outcome.err;
  }
  const nlohmann::json vehicles = nlohmann::json::parse(folder.Read("scores.json"))["vehicles"];
  ASSERT_EQ(vehicles.size(), 3);
  for (const nlohmann::json& scores : vehicles) {
    EXPECT_LT(scores["final"].get<double>(), scores["uncorrected"].get<double>() / 3) << scores;
    EXPECT_GT(scores["tracked"].get<double>(), 0.98) << scores;
  }
}

TEST(Simulate, WritesCloudsThatReadBack) {
  const TempFolder folder;
  ASSERT_EQ(RunDriftless({"simulate", "hills", "--seed", "2", "--out", folder.Path("")}).exit_code,
            0);
  const Outcome outcome = RunDriftless({"inspect", folder.Path("recordings/car")});
  EXPECT_EQ(outcome.exit_code, 0) << outcome.err;
  EXPECT_THAT(outcome.out, testing::HasSubstr("lidar at (0.000, 0.000, 1.800)"));
  EXPECT_THAT(outcome.out,
              testing::ContainsRegex("clouds +625 of [1-5][0-9]{3} to 5[0-9]{3} points"));
}

TEST(Simulate, ListsTheScenariosWhenGivenAnUnknownOne) {
  const TempFolder folder;
  const Outcome outcome = RunDriftless({"simulate", "moon", "--out", folder.Path("")});
  EXPECT_NE(outcome.exit_code, 0);
  EXPECT_THAT(outcome.err, testing::HasSubstr("indoor"));
}

}  // namespace
}  // namespace driftless::harness
