#include "client/formats/messages.h"
#include "client/formats/timestamp.h"
#include "core/geometry/pose2.h"
#include "tests/client/scratch_folder.h"

namespace driftless {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::string FrontLaserLine(int beams, const std::string& time) {
  std::string line = "FLASER " + std::to_string(beams);
  for (int i = 0; i < beams; ++i) line += " 1.25";
  return line + " 9 9 9 1 2 0.5 " + time + " host 0.1\n";
}

Played PlayLog(const std::string& text) { return Play(ScratchFolder().Write("office.clf", text)); }

TEST(Carmen, GivesEachScanWithTheOdometryOfTheBaseInFileOrder) {
  const Played played =
      PlayLog("# a log\nPARAM robot_frontlaser_offset -0.04 host 0\nODOM 7 7 7 0 0 0 5 host 0\n" +
              FrontLaserLine(180, "976052857.337530") + FrontLaserLine(361, "976052857.1"));
  ASSERT_EQ(played.error, "");
  EXPECT_EQ(played.header.vehicle(), "office");
  EXPECT_EQ(played.header.sensors(0).body_from_sensor().x(), -0.04);
  ASSERT_EQ(played.measurements.size(), 2);
  const v1::Measurement& first = played.measurements[0];
  EXPECT_EQ(FormatTimestamp(first.time()), "976052857.337530");
  EXPECT_EQ(first.odometry().planar().y(), 2);
  EXPECT_EQ(first.odometry().planar().yaw(), 0.5);
  EXPECT_EQ(first.range_scan().sensor(), played.header.sensors(0).name());
  EXPECT_DOUBLE_EQ(first.range_scan().angle_min(), -kPi / 2);
  EXPECT_DOUBLE_EQ(first.range_scan().angle_increment(), kPi / 180);
  EXPECT_EQ(first.range_scan().range_max(), 50);
  EXPECT_EQ(played.measurements[1].range_scan().ranges_size(), 361);
  EXPECT_DOUBLE_EQ(played.measurements[1].range_scan().angle_increment(), kPi / 360);
}

TEST(Carmen, TakesGeometryAndMountFromRobotLaserLinesAndSendsNoScanTwice) {
  const Played played = PlayLog(
      "ROBOTLASER1 0 -1 2 1 81.92 0.05 1 3 4 81.91 6 2 90 91 5 5.3 3.1415926 5 5 1.5707963 0 0 1 1 "
      "9 12.5 host 0\n" +
      FrontLaserLine(3, "12.5"));
  ASSERT_EQ(played.measurements.size(), 1) << played.error;
  const v1::RangeScan& scan = played.measurements[0].range_scan();
  EXPECT_THAT(scan.ranges(), ElementsAre(4, 81.91F, 6));
  EXPECT_LT(scan.range_max(), 81.91F);
  EXPECT_EQ(scan.angle_min(), -1);
  EXPECT_EQ(played.measurements[0].odometry().planar().y(), 5);
  const v1::Pose3& mount = played.header.sensors(0).body_from_sensor();
  EXPECT_NEAR(mount.x(), 0.3, 1e-6);
  EXPECT_NEAR(YawOf(mount), kPi / 2, 1e-6);
}

TEST(Carmen, GivesOdometryWhenThereAreNoScans) {
  const Played played = PlayLog("ODOM 1 2 3 0 0 0 5 host 0\n");
  ASSERT_EQ(played.measurements.size(), 1);
  EXPECT_EQ(played.measurements[0].odometry().planar().yaw(), 3);
  EXPECT_THAT(PlayLog("RLASER 0 0 0 0 0 0 0 1 host 1\n").error, HasSubstr("it holds RLASER: 1"));
}

TEST(Carmen, NamesTheLineWhereverALogIsCut) {
  const std::string line = FrontLaserLine(4, "7.5");
  for (size_t kept = 6; kept <= line.rfind(' '); ++kept) {
    const Played played = PlayLog(line + line.substr(0, kept));
    EXPECT_EQ(played.measurements.size(), 1);
    EXPECT_THAT(played.error, HasSubstr("office.clf:2: FLASER")) << kept;
  }
  EXPECT_THAT(PlayLog("FLASER 4000000000 1 2\n").error,
              HasSubstr("office.clf:1: FLASER: the line ends"));
  EXPECT_THAT(PlayLog("FLASER 1 1 2 0 0 0 0 0 0 1 host 1\n").error,
              HasSubstr("more values than it says"));
}

}  // namespace
}  // namespace driftless
