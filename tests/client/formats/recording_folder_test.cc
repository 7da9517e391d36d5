#include "client/formats/messages.h"
#include "client/formats/timestamp.h"
#include "tests/client/scratch_folder.h"

namespace driftless {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

std::string PosesAt(std::initializer_list<double> times) {
  std::string text;
  for (const double time : times) text += std::to_string(time) + " 1 2 0 0 0 0 1\n";
  return text;
}

// Each measurement as its time and a letter for each part.
std::vector<std::string> Outline(const Played& played) {
  std::vector<std::string> outline;
  for (const v1::Measurement& m : played.measurements) {
    outline.push_back(std::to_string(m.time().seconds()) + std::string(m.has_fix(), 'F') +
                      std::string(m.landmarks_size(), 'L') + std::string(m.sightings_size(), 'S') +
                      std::string(m.ranges_size(), 'R') + std::string(m.has_hint(), 'H') +
                      std::string(m.has_odometry(), 'P') + std::string(m.has_point_cloud(), 'C'));
  }
  return outline;
}

TEST(RecordingFolder, ReadsAnImuSpeedsLevelsAndAltitudesInTheirUnits) {
  const ScratchFolder folder;
  folder.Write("car/poses.csv", "time,speed [km/h]\n1,36\n1.1,18\n");
  folder.Write("car/imu.csv",
               "time,gyro_x [deg/s],gyro_y [deg/s],gyro_z [deg/s],ax [g],ay [g],az [g]\n"
               "1.03,0,0,90,0,0,1\n1.06,0,0,45,0,0,1\n");
  folder.Write("car/levels.csv", "time,level\n1,-2\n");
  folder.Write("car/fixes.csv", "time,lat,lon,sigma,altitude [ft]\n1,49,8,1,100\n1.1,49,8,1,n/a\n");
  const Played played = Play(folder / "car");
  ASSERT_EQ(played.measurements.size(), 2) << played.error;
  const v1::Measurement& first = played.measurements[0];
  EXPECT_NEAR(first.odometry().speed(), 10, 1e-9);
  EXPECT_EQ(first.level(), -2);
  EXPECT_NEAR(first.fix().altitude(), 30.48, 1e-9);
  const v1::Measurement& second = played.measurements[1];
  EXPECT_FALSE(second.fix().has_altitude());
  ASSERT_EQ(second.imu().samples_size(), 2);
  EXPECT_NEAR(second.imu().samples(0).angular_velocity().z(), 1.5708, 1e-4);
  EXPECT_NEAR(second.imu().samples(1).specific_force().z(), 9.80665, 1e-9);

  folder.Write("car/levels.csv", "time,level\n1,1.5\n");
  EXPECT_THAT(Play(folder / "car").error, HasSubstr("levels.csv"));
}

TEST(RecordingFolder, MergesByTimeAndBundlesWhatSharesOne) {
  const ScratchFolder folder;
  folder.Write("car/poses.tum", PosesAt({1, 3, 2, 5}));
  folder.Write("car/fixes.csv", "time,x,y,sigma\n1,0,0,1\n5,0,0,1\n5,1,1,1\n");
  folder.Write("car/landmarks.csv", "time,x,y,sigma\n1,1,1,1\n1,2,2,1\n4,1,1,1\n");
  folder.Write("car/sightings.csv", "time,x,y,sigma,vehicle\n1,1,1,1,\n");
  folder.Write("car/times.txt", "1\n4\n");
  folder.Write("car/velodyne/9.bin", Packed(1.F, 2.F, 3.F, 0.F));
  folder.Write("car/velodyne/10.bin", "");
  folder.Write("car/readme.md", "");
  const Played played = Play(folder / "car/");
  EXPECT_EQ(played.header.vehicle(), "car");
  ASSERT_THAT(Outline(played), ElementsAre("1FLLSPC", "3P", "2P", "4LC", "5F", "5FP"))
      << played.error;
  EXPECT_EQ(played.measurements[0].point_cloud().points(), Packed(1.F, 2.F, 3.F, 0.F));
  EXPECT_EQ(played.measurements[0].point_cloud().point_stride(), 16);
  EXPECT_EQ(played.measurements[3].point_cloud().points(), "");
  EXPECT_THAT(played.notes, Contains("not used: readme.md"));
}

TEST(RecordingFolder, WildTimesHoldNothingBack) {
  const ScratchFolder folder;
  folder.Write("poses.tum", PosesAt({101, 102, 7, 103, 104}));
  folder.Write(
      "landmarks.csv",
      "time,x,y,sigma\n9000,1,1,1\n101,1,1,1\n8000,1,1,1\n8000,1,1,1\n103,1,1,1\n104,1,1,1\n");
  EXPECT_THAT(Outline(Play(folder.path())),
              ElementsAre("9000L", "101LP", "8000LL", "102P", "7P", "103LP", "104LP"));
}

TEST(RecordingFolder, AStrayOldRowDoesNotMakeThoseBeforeItWild) {
  const ScratchFolder folder;
  folder.Write("poses.tum", PosesAt({0, 10, 20, 30}));
  folder.Write("fixes.csv", "time,x,y,sigma\n0,1,1,1\n10,1,1,1\n20,1,1,1\n30,1,1,1\n0,1,1,1\n");
  EXPECT_THAT(Outline(Play(folder.path())), ElementsAre("0FP", "10FP", "20FP", "30FP", "0F"));
}

TEST(RecordingFolder, BadValuesAreLeftForTheServerToName) {
  const ScratchFolder folder;
  folder.Write("poses.tum", PosesAt({1}));
  folder.Write("landmarks.csv", "time,x,y,sigma\n1,1,1,1\n1,nan,1,1\n1,1,1,-2\n1,2,2,1\n");
  const Played played = Play(folder.path());
  ASSERT_THAT(Outline(played), ElementsAre("1LLLLP"));
  EXPECT_TRUE(std::isnan(played.measurements[0].landmarks(1).in_body().mean().x()));
  EXPECT_LT(played.measurements[0].landmarks(2).in_body().covariance().xx(), 0);
}

TEST(RecordingFolder, ADistanceBesideXAndYIsNoRange) {
  const ScratchFolder folder;
  folder.Write("landmarks.csv", "time,x,y,sigma,distance\n1,3,4,1,5\n");
  const Played played = Play(folder.path());
  ASSERT_THAT(Outline(played), ElementsAre("1L")) << played.error;
  EXPECT_EQ(played.measurements[0].landmarks(0).in_body().mean().y(), 4);
}

TEST(RecordingFolder, ReadsRangesAndHints) {
  const ScratchFolder folder;
  folder.Write("poses.tum", PosesAt({1, 2}));
  folder.Write("sensors.csv", "sensor,x\ntag,0.5\n");
  folder.Write("ranges.csv",
               "time;Anchor;Distance [mm];range_std [cm];sensor\n1;007;12500;10;tag\n1;B;800;5;\n");
  folder.Write("hints.csv",
               "time,x,y,yaw [deg],sigma,sigma_yaw [rad]\n2,3,4,90,0.5,0.1\n2,0,0,0,1,1\n");
  const Played played = Play(folder.path());
  ASSERT_THAT(Outline(played), ElementsAre("1RRP", "2H", "2HP")) << played.error;
  const v1::BeaconRange& range = played.measurements[0].ranges(0);
  EXPECT_EQ(range.id(), "007");
  EXPECT_DOUBLE_EQ(range.range(), 12.5);
  EXPECT_DOUBLE_EQ(range.sigma(), 0.1);
  EXPECT_EQ(range.sensor(), "tag");
  const v1::UncertainPose& hint = played.measurements[1].hint();
  EXPECT_EQ(hint.mean().y(), 4);
  EXPECT_DOUBLE_EQ(hint.mean().yaw(), kPi / 2);
  EXPECT_DOUBLE_EQ(hint.covariance().yy(), 0.25);
  EXPECT_DOUBLE_EQ(hint.covariance().yawyaw(), 0.01);

  folder.Write("hints.csv", "time,x,y,yaw,sigma\n2,3,4,1,0.5\n");
  EXPECT_THAT(Play(folder.path()).error, HasSubstr("sigma_yaw"));
}

TEST(RecordingFolder, FindsTheLidarsMountInAnyCaseAndNotesAnotherName) {
  const ScratchFolder folder;
  folder.Write("scans.clf", "FLASER 3 1 2 3 0 0 0 0 0 0 1.0 host 1.0\n");
  folder.Write("sensors.csv", "sensor,x\nLiDAR,1.5\n");
  const Played mounted = Play(folder.path());
  ASSERT_EQ(mounted.header.sensors_size(), 1) << mounted.error;
  EXPECT_EQ(mounted.header.sensors(0).name(), mounted.measurements.at(0).range_scan().sensor());
  EXPECT_EQ(mounted.header.sensors(0).body_from_sensor().x(), 1.5);

  folder.Write("sensors.csv", "sensor,x\nsick,1.5\n");
  EXPECT_THAT(Play(folder.path()).notes, Contains(HasSubstr("\"sick\" is not the mount of scans")));
}

TEST(RecordingFolder, ReadsEveryFormOfEvidence) {
  const ScratchFolder folder;
  folder.Write("station.csv", "x,y,yaw,sigma,sigma_yaw\n10,20,1.5,2,0.5\n");
  folder.Write("sensors.csv", "sensor,x,yaw\nantenna,0.7,1\n");
  folder.Write(
      "fixes.csv",
      "time,lat,lon,sigma,yaw,sigma_yaw,sensor\n1,49.5,8.25,2,,,antenna\n2,49,8,2,0.3,0.1,\n");
  folder.Write("landmarks.csv",
               "id,time,range,bearing,sigma_range,sigma_bearing,x,y,sigma,frame,category\n"
               "#007,1,5,0.5,0.1,0.01,,,,,pole\n,1,,,,,3,4,2,Odom,\n");
  folder.Write("sightings.csv",
               "time,x,y,sigma,yaw,sigma_yaw,vehicle\n1,1,2,3,0.5,2,bus\n1,1,2,3,,,\n");
  const Played played = Play(folder.path());
  ASSERT_THAT(Outline(played), ElementsAre("1FLLSS", "2F")) << played.error;
  EXPECT_EQ(played.header.station().mean().y(), 20);
  EXPECT_EQ(played.header.station().covariance().yawyaw(), 0.25);
  EXPECT_NEAR(YawOf(played.header.sensors(0).body_from_sensor()), 1, 1e-12);
  const v1::Measurement& first = played.measurements[0];
  EXPECT_EQ(first.fix().lat_lon().longitude_degrees(), 8.25);
  EXPECT_EQ(first.fix().sensor(), "antenna");
  EXPECT_FALSE(first.fix().has_yaw());
  EXPECT_EQ(played.measurements[1].fix().yaw(), 0.3);
  EXPECT_EQ(first.landmarks(0).id(), "#007");
  EXPECT_EQ(first.landmarks(0).category(), "pole");
  EXPECT_EQ(first.landmarks(0).range_bearing().sigma_bearing(), 0.01);
  EXPECT_EQ(first.landmarks(1).in_odom().mean().y(), 4);
  EXPECT_EQ(first.sightings(0).vehicle(), "bus");
  EXPECT_EQ(first.sightings(0).body_from_vehicle().covariance().yawyaw(), 4);
  EXPECT_EQ(first.sightings(1).in_body().covariance().xx(), 9);
}

TEST(RecordingFolder, RefusesBearingsBeyondATurnUnlessTheirUnitIsStated) {
  const ScratchFolder folder;
  folder.Write("landmarks.csv",
               "time,range,bearing,sigma_range,sigma_bearing\n1,5,2,0.1,1\n2,5,-90,0.1,1\n");
  EXPECT_THAT(Play(folder.path()).error, HasSubstr("If it is in degrees, give --column"));
  const v1::RangeBearing polar = Play(folder.path(), {.columns = {"bearing=bearing[deg]"}})
                                     .measurements.at(1)
                                     .landmarks(0)
                                     .range_bearing();
  EXPECT_DOUBLE_EQ(polar.bearing(), -kPi / 2);
  EXPECT_DOUBLE_EQ(polar.sigma_bearing(), kPi / 180);
}

TEST(RecordingFolder, NotesFilesThatShareNoTime) {
  const ScratchFolder folder;
  folder.Write("poses.tum", PosesAt({100, 101}));
  folder.Write("fixes.csv", "time,x,y,sigma\n1,0,0,1\n");
  EXPECT_THAT(Play(folder.path()).notes, testing::IsEmpty());
  folder.Write("fixes.csv", "time,x,y,sigma\n1,0,0,1\n2,0,0,1\n");
  EXPECT_THAT(Play(folder.path()).notes,
              ElementsAre(HasSubstr("share no time: they are 98.0 s apart")));
}

TEST(RecordingFolder, SaysWhatIsWrongWithIt) {
  const ScratchFolder folder;
  EXPECT_THAT(Play(folder / "absent").error, HasSubstr("absent: No such file"));
  folder.Write("photo.jpg", "");
  EXPECT_THAT(Play(folder.path()).error, HasSubstr("it holds photo.jpg"));
  folder.Write("times.txt", "0\n1\n");
  folder.Write("velodyne/0.bin", std::string(16, '\0'));
  EXPECT_THAT(Play(folder.path()).error, HasSubstr("times.txt: has 2 times for 1 clouds"));
  folder.Write("velodyne/1.bin", std::string(17, '\0'));
  const Played played = Play(folder.path());
  EXPECT_EQ(played.measurements.size(), 1);
  EXPECT_THAT(played.error, HasSubstr("1.bin: has 17 bytes"));
}

}  // namespace
}  // namespace driftless
