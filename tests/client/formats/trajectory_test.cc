#include "client/formats/trajectory.h"

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/formats/drift_file.h"
#include "client/formats/messages.h"
#include "client/formats/timestamp.h"
#include "client/formats/writers.h"
#include "tests/client/scratch_folder.h"

namespace driftless {
namespace {

using testing::HasSubstr;

TEST(Trajectory, EveryFormatGivesTheSamePose) {
  // Two metres on and one to the left, turned a quarter to the left.
  const ScratchFolder folder;
  for (const char* text : {"# timestamp tx ty tz qx qy qz qw\n0 0 0 0 0 0 0 1\n0.1 2 1 0.5 0 0 "
                           "0.70710678 0.70710678\n",
                           "0,1 2 1 0 0 0 0,70710678 0,70710678\n0 0 0 0 0 0 0 1\n",
                           "yaw,y,x,time\n0,0,0,0\n1.5707963,1,2,0.1\n",
                           "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w "
                           "[],q_RS_x [],q_RS_y [],q_RS_z [],v_RS_R_x [m s^-1]\n"
                           "0,0,0,0,1,0,0,0,0\n100000000,2,1,0,0.70710678,0,0,0.70710678,9\n",
                           // KITTI, on a camera's axes and then on a body's.
                           "1 0 0 0 0 1 0 0 0 0 1 0\n0 0 -1 -1 0 1 0 0 1 0 0 2\n",
                           "1 0 0 0 0 1 0 0 0 0 1 0\n0 -1 0 2 1 0 0 1 0 0 1 0\n"}) {
    SCOPED_TRACE(text);
    const auto poses = ReadTrajectory(folder.Write("run.txt", text));
    ASSERT_TRUE(poses.ok()) << poses.status();
    ASSERT_EQ(poses->size(), 2);
    EXPECT_DOUBLE_EQ(poses->back().time, 0.1);
    EXPECT_LT(Difference(poses->back().pose, {2, 1, kPi / 2}).norm(), 1e-6);
  }
}

TEST(Trajectory, OfMatricesTakesItsOwnTimesBeforeItsFolders) {
  const ScratchFolder folder;
  const std::string path =
      folder.Write("run.kitti", "1 0 0 0 0 1 0 0 0 0 1 0\n0 -1 0 2 1 0 0 1 0 0 1 0\n");
  folder.Write("times.txt", "0\n5\n");
  EXPECT_DOUBLE_EQ(ReadTrajectory(path).value().back().time, 5);
  folder.Write("run.times.txt", "0\n7\n");
  EXPECT_DOUBLE_EQ(ReadTrajectory(path).value().back().time, 7);
}

TEST(Trajectory, IsSentInTheFormThatTheFileHas) {
  const ScratchFolder folder;
  const Played tum =
      Play(folder.Write("a.tum", "0 1 2 0 0 0 0 1\n1 1 2 3 0 0 0 1\n2 1 2 0 0 0 0 5\n"));
  ASSERT_EQ(tum.measurements.size(), 3);
  EXPECT_TRUE(tum.measurements[0].odometry().has_planar());
  EXPECT_EQ(tum.measurements[1].odometry().spatial().z(), 3);
  EXPECT_EQ(tum.measurements[2].odometry().spatial().rotation().w(), 5);
  const Played csv = Play(folder.Write("b.csv", "time,x,y,reset\n0,1,2,1\n"));
  ASSERT_EQ(csv.measurements.size(), 1);
  EXPECT_EQ(csv.measurements[0].odometry().position().y(), 2);
  EXPECT_TRUE(csv.measurements[0].odometry().reset());
  EXPECT_THAT(Play(folder.Write("c.tum", "0 oops 2 0 0 0 0 1\n")).error,
              HasSubstr("c.tum:1: x \"oops\""));
}

// A row for each of 40 poses along a left turn of radius 10 m, which starts along x.
template <typename Format>
std::string RowsAlongABend(const Format& row) {
  std::string text;
  for (int i = 0; i < 40; ++i)
    text += row(i, Pose2{10 * std::sin(i / 20.0), 10 - 10 * std::cos(i / 20.0), i / 20.0});
  return text;
}

void ExpectTheBend(const absl::StatusOr<std::vector<TimedPose>>& poses) {
  ASSERT_TRUE(poses.ok()) << poses.status();
  EXPECT_LT(Difference(poses->at(20).pose, {10 * std::sin(1), 10 - 10 * std::cos(1), 1}).norm(),
            1e-4);
}

TEST(Trajectory, OnACamerasAxesIsToldByItsTravel) {
  const ScratchFolder folder;
  const std::string path =
      folder.Write("a.tum", RowsAlongABend([](int time, const Pose2& pose) {
                     return absl::StrFormat("%d %f 0 %f 0 %f 0 %f\n", time, -pose.y, pose.x,
                                            -std::sin(pose.yaw / 2), std::cos(pose.yaw / 2));
                   }));
  ExpectTheBend(ReadTrajectory(path));
  EXPECT_THAT(Play(path).notes, testing::ElementsAre(HasSubstr("z forward and y down")));
}

TEST(Trajectory, AYawThatDoesNotFollowTheTravelIsRefusedWithTheFlagThatSettlesIt) {
  const ScratchFolder folder;
  const auto write = [&](double offset, double scale) {
    return folder.Write("a.csv",
                        "time,x,y,yaw\n" + RowsAlongABend([&](int time, const Pose2& pose) {
                          return absl::StrFormat("%d,%f,%f,%f\n", time, pose.x, pose.y,
                                                 offset + scale * pose.yaw);
                        }));
  };
  for (const auto& [unit, offset, scale] :
       {std::tuple("deg", 0, 180 / kPi), std::tuple("compass", 90, -180 / kPi)}) {
    const std::vector flags = {absl::StrFormat("a.csv:yaw=yaw[%s]", unit)};
    EXPECT_THAT(Play(write(offset, scale)).error,
                testing::AllOf(HasSubstr("degrees"), HasSubstr(flags[0])));
    ExpectTheBend(ReadTrajectory(folder / "a.csv", flags));
  }
  EXPECT_THAT(Play(write(0, 1)).notes, testing::IsEmpty());
  EXPECT_THAT(Play(write(0, 0)).notes,
              testing::ElementsAre(HasSubstr("does not follow the travel")));
}

TEST(Writers, KeepMicrosecondsAndEveryDigitOfAUtmPosition) {
  const ScratchFolder folder;
  v1::Estimate estimate;
  *estimate.mutable_time() = *ParseTimestamp("1652170322.636205");
  *estimate.mutable_map_from_body() = PlanarPose(455395.0280412345, 5425694.820110001, -2);
  estimate.mutable_covariance()->set_xyaw(1.5e-11);
  estimate.set_state(v1::TRACKING_STATE_TRACKING);
  auto live = LiveCsvWriter::Create(folder / "new/car.live.csv");
  auto tum = TumWriter::Create(folder / "new/car.tum");
  live->Add(estimate);
  tum->Add(estimate.time(), estimate.map_from_body());
  ASSERT_TRUE(live->Close().ok() && tum->Close().ok());

  EXPECT_THAT(
      folder.Read("new/car.tum"),
      testing::StartsWith("1652170322.636205 455395.0280412345 5425694.820110001 0 0 0 -0.8414"));
  EXPECT_NEAR(ReadTruth(folder / "new", "car")->at(0).pose.yaw, -2, 1e-15);
  const TimedEstimate read = ReadLiveEstimates(folder / "new/car.live.csv")->at(0);
  EXPECT_EQ(read.pose.mean.y, 5425694.820110001);
  EXPECT_EQ(read.pose.covariance(2, 0), 1.5e-11);
  EXPECT_TRUE(read.tracking);
}

TEST(Writers, ReportAFullDisk) {
  EXPECT_THAT(std::string(WriteFile("/dev/full", "x").message()), HasSubstr("No space left"));
}

TEST(DriftFile, ReadsBackAndRefusesWhatItDoesNotKnow) {
  const ScratchFolder folder;
  v1::DriftModel model;
  model.set_along_per_sqrt_metre(0.1 + 0.2);
  model.mutable_mount_yaw()->set_mean(-0.075);
  ASSERT_TRUE(WriteDriftModel(folder / "drift.json", model).ok());
  const auto read = ReadDriftModel(folder / "drift.json");
  ASSERT_TRUE(read.ok()) << read.status();
  EXPECT_EQ(read->along_per_sqrt_metre(), 0.1 + 0.2);
  EXPECT_EQ(read->mount_yaw().mean(), -0.075);

  const auto error_with = [&](const char* from, const char* to) {
    const std::string text = absl::StrReplaceAll(folder.Read("drift.json"), {{from, to}});
    return std::string(ReadDriftModel(folder.Write("changed.json", text)).status().message());
  };
  EXPECT_THAT(error_with("\"format_version\": 1", "\"format_version\": 2"),
              HasSubstr("has format_version 2"));
  EXPECT_THAT(error_with("\"sigma\"", "\"sigm\""), HasSubstr("unknown key \"scale.sigm\""));
  EXPECT_THAT(error_with("\"yaw_per_sqrt_metre\": 0.0,", ""),
              HasSubstr("yaw_per_sqrt_metre is missing"));
  EXPECT_THAT(error_with("-0.075", "\"left\""), HasSubstr("mount_yaw.mean must be a number"));
  EXPECT_THAT(error_with("\"format_version\": 1,", "\"format_version\" 1,"), HasSubstr("line 2"));
}

}  // namespace
}  // namespace driftless
