// Files as receivers, drivers and survey tools write them, from the command line to the results.

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/formats/trajectory.h"
#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/harness/test_server.h"

namespace driftless::harness {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

class UsersFiles : public testing::Test {
 protected:
  Outcome ReplayCar(std::vector<std::string> flags = {}) const {
    flags.insert(flags.begin(), {"replay", folder_.Path("car"), "--out", folder_.Path("out")});
    return RunDriftless(flags);
  }

  TempFolder folder_;
};

TEST_F(UsersFiles, ADriveWhoseFirstFixComesLateIsReplayedAndScoredInTheTruthsFrame) {
  // North along the middle of UTM zone 32 from 45°, where a degree is 111,132 m and the grid's
  // scale 0.9996.
  std::string poses;
  std::string truth;
  std::string fixes = "time,lat,lon,sigma\n";
  for (int i = 0; i <= 200; ++i) {
    absl::StrAppend(&poses, i / 10.0, " ", i / 2.0, " 0 0 0 0 0 1\n");
    absl::StrAppendFormat(&truth, "%g 500000 %f 0 0 0 0.7071 0.7071\n", i / 10.0,
                          0.9996 * (4984944.378 + i / 2.0));
    if (i >= 20 && i % 10 == 0)
      absl::StrAppendFormat(&fixes, "%d,%.9f,9,0.1\n", i / 10, 45 + i / 2.0 / 111'132);
  }
  folder_.Write("car/poses.tum", poses);
  folder_.Write("car/fixes.csv", fixes);
  const Outcome replayed = ReplayCar();
  ASSERT_EQ(replayed.exit_code, 0) << replayed.err;
  const Outcome scored =
      RunDriftless({"evaluate", folder_.Path("out"), "--truth", folder_.Write("truth.tum", truth)});
  EXPECT_THAT(scored.out, ContainsRegex(R"(live RMSE \(m\) +0\.[01])")) << scored.err;
  EXPECT_THAT(scored.out, ContainsRegex("replies in another frame +[1-9][0-9]\n"));
}

TEST_F(UsersFiles, AReplayThatUsesNothingFailsAndNamesTheCause) {
  folder_.Write("car/landmarks.csv",
                "time,range,bearing [rad],sigma_range,sigma_bearing\n1,5,120,0.1,0.5\n");
  const Outcome outcome = ReplayCar();
  EXPECT_EQ(outcome.exit_code, 1);
  EXPECT_THAT(outcome.err, ContainsRegex("car: every measurement was refused.*in degrees"));
  const Outcome settled = ReplayCar({"--column", "bearing=bearing[deg]"});
  EXPECT_EQ(settled.exit_code, 0) << settled.err;
  EXPECT_THAT(settled.out, HasSubstr("is converted from degrees"));
}

TEST_F(UsersFiles, AScanBeforeTheFirstPoseLeavesTheMapInTheOdometrysFrame) {
  std::string ranges;
  for (int beam = 0; beam < 181; ++beam) {
    // The walls of a room.
    const double angle = (beam - 90) * kPi / 180;
    absl::StrAppend(&ranges, " ",
                    std::min(4 / std::abs(std::cos(angle)), 3 / std::abs(std::sin(angle))));
  }
  std::string scans;
  std::string poses = "time,x,y,yaw\n";
  for (int i = 10; i < 30; ++i) {
    absl::StrAppend(&scans, "FLASER 181", ranges, " 0 0 0 0 0 0 ", i / 10.0, " host 0\n");
    absl::StrAppend(&poses, i / 10.0 + 0.05, ",40,-7,1\n");
  }
  folder_.Write("car/scans.clf", scans);
  folder_.Write("car/poses.csv", poses);
  ASSERT_EQ(ReplayCar().exit_code, 0);
  const std::vector<TimedEstimate> live = Must(ReadLiveEstimates(folder_.Path("out/car.live.csv")));
  ASSERT_EQ(live.size(), 20);
  for (const TimedEstimate& reply : live)
    EXPECT_LT(Difference(reply.pose.mean, {40, -7, 1}).norm(), 0.02) << reply.time;
}

TEST_F(UsersFiles, AVarianceThatMarksWhatIsNotMeasuredIsNoDrift) {
  const auto last_reply = [&](const char* yaw_variance_in_motion) {
    std::string poses = "time,x,y,yaw,cov_xx,cov_yy,cov_yawyaw\n";
    for (int i = 0; i < 100; ++i)
      absl::StrAppend(&poses, i / 10.0, ",", std::max(0, i - 10) / 10.0, ",0,0,1e-9,1e-9,",
                      i > 10 ? yaw_variance_in_motion : "1e-9", "\n");
    folder_.Write("car/poses.csv", poses);
    EXPECT_EQ(ReplayCar().exit_code, 0);
    return Must(ReadLiveEstimates(folder_.Path("out/car.live.csv"))).back();
  };
  const TimedEstimate constant = last_reply("1e-9");
  for (const char* mark : {"1e3", "1.7976931348623157e308"}) {
    const TimedEstimate switching = last_reply(mark);
    EXPECT_TRUE(switching.tracking);
    EXPECT_EQ(switching.time, constant.time);
    EXPECT_TRUE(switching.pose.covariance.isApprox(constant.pose.covariance, 1e-3));
  }
}

TEST_F(UsersFiles, AnUploadSaysWhatItAssumedAndItsFlagsSettleWhatItCannot) {
  const TestServer server;
  Must(server.client().CreateMap("site"));
  std::vector<std::string> upload = {
      "maps",
      "upload",
      "site",
      "--server",
      server.address(),
      "--landmarks",
      folder_.Write("poles.csv", "X,Y,err,height\n9,45,20,3\n9.0001,45,20,3\n")};
  EXPECT_THAT(RunDriftless(upload).err, HasSubstr("--layer-coordinate-system EPSG:4326"));
  upload.insert(upload.end(),
                {"--layer-coordinate-system", "EPSG:4326", "--column", "sigma=err[cm]"});
  const Outcome outcome = RunDriftless(upload);
  ASSERT_EQ(outcome.exit_code, 0) << outcome.err;
  EXPECT_THAT(outcome.err, HasSubstr("poles.csv: column \"height\" is not used"));
  std::vector<v1::MapLandmark> poles;
  Must(server.client().ReadLandmarks("site",
                                     [&](const v1::MapLandmark& pole) { poles.push_back(pole); }));
  ASSERT_EQ(poles.size(), 2);
  EXPECT_NEAR(poles[0].position().mean().x(), 500000, 1e-3);
  EXPECT_NEAR(poles[0].position().covariance().xx(), 0.04, 1e-9);
}

}  // namespace
}  // namespace driftless::harness
