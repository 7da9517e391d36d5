#include "client/formats/messages.h"
#include "client/formats/timestamp.h"
#include "core/geometry/pose2.h"
#include "tests/client/formats/bag_builder.h"

namespace driftless {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

BagEntry ScanEntry(Wire wire, double stamp, float time_increment = 0.25F,
                   const std::string& topic = "/scan", const std::string& frame = "/laser") {
  return {topic, "sensor_msgs/LaserScan", static_cast<uint32_t>(stamp),
          MessageBuilder(wire)
              .Header(stamp, frame)
              .Add(-1.F, 9.F, 0.5F, time_increment, 1.F, 0.125F, 30.F, 3U, 4.F, INFINITY, 6.F, 0U)
              .Finish()};
}

BagEntry OdometryEntry(Wire wire, double stamp, double variance) {
  return {"/odom", "nav_msgs/Odometry", static_cast<uint32_t>(stamp),
          MessageBuilder(wire)
              .Header(stamp, "odom")
              .Text("base_link")
              .Pose(stamp, 2, 0.5)
              .Add(variance)
              .Zeros(6)
              .Add(2.0)
              .Zeros(27)
              .Add(3.0)
              .Zeros(42)
              .Finish()};
}

BagEntry FixEntry(Wire wire, double stamp, int8_t status) {
  return {"/fix", "sensor_msgs/NavSatFix", 20,
          MessageBuilder(wire)
              .Header(stamp, "gps")
              .Add(status, uint16_t{1}, 49.0, 8.0, 100.0, 4.0)
              .Zeros(3)
              .Add(9.0)
              .Zeros(4)
              .Add(uint8_t{2})
              .Finish()};
}

BagEntry TransformEntry(Wire wire, double stamp, const std::string& parent,
                        const std::string& child, const Pose2& pose) {
  return {"/tf", "tf2_msgs/TFMessage", static_cast<uint32_t>(stamp),
          MessageBuilder(wire)
              .Add(1U)
              .Header(stamp, parent)
              .Text(child)
              .Pose(pose.x, pose.y, pose.yaw)
              .Finish()};
}

// Stored topic by topic, as converters write them, with the mounts last.
std::vector<BagEntry> DriveEntries(Wire wire) {
  return {ScanEntry(wire, 10),
          ScanEntry(wire, 11.5, 5),
          OdometryEntry(wire, 10, 1),
          OdometryEntry(wire, 11, 0),
          FixEntry(wire, 10.5, -1),
          FixEntry(wire, 0, 0),
          {"/chatter", "std_msgs/String", 12, MessageBuilder(wire).Text("hello").Finish()},
          TransformEntry(wire, 12, "base_link", "deck", {1, 0, kPi / 2}),
          TransformEntry(wire, 12, "deck", "laser", {2, 0, 0})};
}

void ExpectTheDrive(const Played& played) {
  ASSERT_EQ(played.error, "");
  std::vector<double> times;
  times.reserve(played.measurements.size());
  for (const v1::Measurement& measurement : played.measurements)
    times.push_back(ToSeconds(measurement.time()));
  ASSERT_THAT(times, ElementsAre(10, 11, 11.5, 20));

  const v1::RangeScan& scan = played.measurements[0].range_scan();
  EXPECT_THAT(scan.ranges(), ElementsAre(4, INFINITY, 6));
  EXPECT_EQ(std::tuple(scan.angle_min(), scan.angle_increment(), scan.time_increment(),
                       scan.range_min(), scan.range_max()),
            std::tuple(-1, 0.5, 0.25, 0.125, 30));
  EXPECT_EQ(played.measurements[2].range_scan().time_increment(), 0);
  const v1::Sensor& lidar = played.header.sensors(1);
  EXPECT_EQ(lidar.name(), scan.sensor());
  EXPECT_NEAR(lidar.body_from_sensor().x(), 1, 1e-12);
  EXPECT_NEAR(lidar.body_from_sensor().y(), 2, 1e-12);
  EXPECT_NEAR(YawOf(lidar.body_from_sensor()), kPi / 2, 1e-12);

  EXPECT_EQ(played.measurements[0].odometry().covariance().yawyaw(), 3);
  EXPECT_FALSE(played.measurements[1].odometry().has_covariance());
  EXPECT_EQ(played.measurements[1].odometry().spatial().x(), 11);
  EXPECT_NEAR(YawOf(played.measurements[1].odometry().spatial()), 0.5, 1e-12);
  EXPECT_EQ(played.measurements[3].fix().lat_lon().longitude_degrees(), 8);
  EXPECT_EQ(played.measurements[3].fix().covariance().yy(), 9);
  EXPECT_THAT(played.notes, Contains(HasSubstr("tf does not link \"gps\" to \"base_link\"")));
}

Played PlayMcap(const std::vector<BagEntry>& entries, const RecordingOptions& options = {}) {
  return Play(ScratchFolder().Write("a.mcap", McapBytes(entries, Wire::kCdr, "")), options);
}

TEST(Bag, EveryContainerEncodingAndCompressionGivesTheSameDrive) {
  const ScratchFolder folder;
  for (const char* compression : {"none", "bz2", "lz4"}) {
    SCOPED_TRACE(compression);
    ExpectTheDrive(
        Play(folder.Write("a.bag", Ros1BagBytes(DriveEntries(Wire::kRos1), compression))));
  }
  for (const char* compression : {"unchunked", "", "zstd", "lz4"}) {
    SCOPED_TRACE(compression);
    for (const Wire wire : {Wire::kRos1, Wire::kCdr, Wire::kBigEndianCdr}) {
      ExpectTheDrive(
          Play(folder.Write("a.mcap", McapBytes(DriveEntries(wire), wire, compression))));
    }
  }
}

TEST(Bag, AnImusSamplesGoWithTheNextPose) {
  const auto sample = [](double stamp, double force_variance) {
    return BagEntry{"/imu", "sensor_msgs/Imu", 10,
                    MessageBuilder(Wire::kCdr)
                        .Header(stamp, "imu")
                        .Zeros(13)
                        .Add(0.1, 0.2, 0.3)
                        .Zeros(9)
                        .Add(1.0, 2.0, 9.5, force_variance)
                        .Zeros(8)
                        .Finish()};
  };
  const Played played = PlayMcap({OdometryEntry(Wire::kCdr, 10, 0), sample(10.025, 0),
                                  sample(10.05, -1), OdometryEntry(Wire::kCdr, 10.1, 0),
                                  TransformEntry(Wire::kCdr, 10, "base_link", "imu", {1, 0, kPi})});
  ASSERT_EQ(played.measurements.size(), 2) << played.error;
  const v1::Imu& imu = played.measurements[1].imu();
  ASSERT_EQ(imu.samples_size(), 2);
  EXPECT_EQ(imu.samples(0).angular_velocity().z(), 0.3);
  EXPECT_EQ(imu.samples(0).specific_force().z(), 9.5);
  EXPECT_FALSE(imu.samples(1).has_specific_force());
  EXPECT_EQ(imu.sensor(), played.header.sensors(0).name());
  EXPECT_NEAR(played.header.sensors(0).body_from_sensor().x(), 1, 1e-12);
}

TEST(Bag, ASplitSqliteBagIsOneRecording) {
  const ScratchFolder folder;
  const std::vector<BagEntry> entries = DriveEntries(Wire::kCdr);
  WriteSqliteBag(folder / "run 100%?/run_9.db3", {entries.begin(), entries.begin() + 1}, "");
  WriteSqliteBag(folder / "run 100%?/run_10.db3", {entries.begin() + 1, entries.end()}, "zstd");
  ExpectTheDrive(Play(folder / "run 100%?"));
}

TEST(Bag, ReadsPaddedCloudsWithTheirPointTimes) {
  const auto row = [](float x, uint32_t nanoseconds) {
    return Packed(nanoseconds, x, 0.F, 0.F, 0U);
  };
  MessageBuilder cloud(Wire::kCdr);
  cloud.Header(5, "lidar").Add(3U, 1U, 4U).Text("t").Add(0U, uint8_t{6}, 1U);
  for (const auto& [name, offset] : {std::pair("x", 4U), {"y", 8U}, {"z", 12U}})
    cloud.Text(name).Add(offset, uint8_t{7}, 1U);
  cloud.Add(uint8_t{0}, 16U, 20U)
      .Bytes(row(1, 0) + row(0, 9) + row(2, 125'000'000))
      .Add(uint8_t{1});
  const Played played = PlayMcap({{"/points", "sensor_msgs/PointCloud2", 5, cloud.Finish()}});
  ASSERT_EQ(played.measurements.size(), 1) << played.error;
  EXPECT_EQ(played.measurements[0].point_cloud().points(), Packed(1.F, 0.F, 0.F, 2.F, 0.F, 0.F));
  EXPECT_EQ(played.measurements[0].point_cloud().times(), Packed(0.F, 0.125F));
}

TEST(Bag, TakesPosesFromOdometryElsePoseStampedElseTf) {
  std::vector<BagEntry> entries = {TransformEntry(Wire::kCdr, 1, "odom", "base", {1, 0, 0}),
                                   TransformEntry(Wire::kCdr, 2, "map", "odom", {9, 0, 0}),
                                   TransformEntry(Wire::kCdr, 3, "odom", "base", {3, 0, 0})};
  const auto last_x = [&](const RecordingOptions& options) {
    const Played played = PlayMcap(entries, options);
    return played.measurements.empty() ? -1 : played.measurements.back().odometry().spatial().x();
  };
  EXPECT_EQ(last_x({}), 3);
  entries.push_back({"/pose", "geometry_msgs/PoseStamped", 4,
                     MessageBuilder(Wire::kCdr).Header(4, "map").Pose(4, 0, 0).Finish()});
  EXPECT_EQ(last_x({}), 4);
  entries.push_back(OdometryEntry(Wire::kCdr, 5, 0));
  EXPECT_EQ(last_x({}), 5);
  EXPECT_EQ(last_x({{"/pose"}}), 4);
  EXPECT_EQ(last_x({{"/tf"}}), 3);
}

TEST(Bag, ATieOrNothingUsableListsTheTopics) {
  const std::vector<BagEntry> tied = {ScanEntry(Wire::kCdr, 1, 0, "/front"),
                                      ScanEntry(Wire::kCdr, 2, 0, "/rear")};
  EXPECT_THAT(
      PlayMcap(tied).error,
      HasSubstr("choose one with --topic: /front (sensor_msgs/msg/LaserScan, 1 message), /rear"));
  EXPECT_EQ(PlayMcap(tied, {{"rear", "/another_robot"}}).measurements.at(0).time().seconds(), 2);
  EXPECT_THAT(PlayMcap(tied, {{"/side"}}).error, HasSubstr("has no topic /side; it holds /front"));
  EXPECT_THAT(PlayMcap({{"/chatter", "std_msgs/String", 1, ""}}).error,
              HasSubstr("it holds /chatter (std_msgs/msg/String, 1 message)"));
}

TEST(Bag, ReadsCloudsWith64BitTimesAndLivoxsOwn) {
  const uint64_t stamp = 5'000'000'000;
  MessageBuilder standard(Wire::kCdr);
  standard.Header(5, "lidar").Add(1U, 2U, 4U).Text("timestamp").Add(12U, uint8_t{10}, 1U);
  for (const auto& [name, offset] : {std::pair("x", 0U), {"y", 4U}, {"z", 8U}})
    standard.Text(name).Add(offset, uint8_t{7}, 1U);
  standard.Add(uint8_t{0}, 20U, 40U)
      .Bytes(Packed(1.F, 2.F, 3.F, stamp, 4.F, 5.F, 6.F, stamp + 125'000'000));
  std::vector<Played> read = {
      PlayMcap({{"/points", "sensor_msgs/PointCloud2", 5, standard.Finish()}})};
  for (const Wire wire : {Wire::kRos1, Wire::kCdr, Wire::kBigEndianCdr}) {
    const uint8_t byte = 9;
    MessageBuilder livox(wire);
    livox.Header(5, "livox_frame").Add(stamp, 2U, byte, byte, byte, byte, 2U);
    livox.Add(0U, 1.F, 2.F, 3.F, byte, byte, byte, 125'000'000U, 4.F, 5.F, 6.F, byte, byte, byte);
    read.push_back(Play(ScratchFolder().Write(
        "a.mcap",
        McapBytes({{"/livox", "livox_ros_driver2/CustomMsg", 5, livox.Finish()}}, wire, ""))));
  }
  for (const Played& played : read) {
    ASSERT_EQ(played.measurements.size(), 1) << played.error;
    EXPECT_EQ(played.measurements[0].point_cloud().points(), Packed(1.F, 2.F, 3.F, 4.F, 5.F, 6.F));
    EXPECT_EQ(played.measurements[0].point_cloud().times(), Packed(0.F, 0.125F));
  }
}

TEST(Bag, UsesBothOfTwoLidarsWithTheirOwnMounts) {
  std::vector<BagEntry> entries = {TransformEntry(Wire::kCdr, 1, "base_link", "front", {1, 0, 0}),
                                   TransformEntry(Wire::kCdr, 1, "base_link", "rear", {-2, 0, kPi}),
                                   ScanEntry(Wire::kCdr, 1, 0, "/front", "front"),
                                   ScanEntry(Wire::kCdr, 1, 0, "/rear", "rear")};
  const Played played = PlayMcap(entries);
  ASSERT_EQ(played.measurements.size(), 2) << played.error;
  ASSERT_EQ(played.header.sensors_size(), 2);
  for (const int i : {0, 1}) {
    EXPECT_EQ(played.measurements[i].range_scan().sensor(), i == 0 ? "lidar" : "lidar2");
    EXPECT_EQ(played.header.sensors(i).name(), played.measurements[i].range_scan().sensor());
    EXPECT_NEAR(played.header.sensors(i).body_from_sensor().x(), i == 0 ? 1 : -2, 1e-12);
  }
  entries.push_back(ScanEntry(Wire::kCdr, 1, 0, "/merged", "base_link"));
  EXPECT_THAT(PlayMcap(entries).error, HasSubstr("several topics of scans"));
  EXPECT_EQ(PlayMcap(entries, {{"/front", "/rear"}}).measurements.size(), 2);
}

BagEntry PoseEntry(const std::string& topic, uint32_t stamp, double x, double z) {
  return {
      topic, "geometry_msgs/PoseStamped", stamp,
      MessageBuilder(Wire::kCdr).Header(stamp, "map").Add(x, 0.0, z, 0.0, 0.0, 0.0, 1.0).Finish()};
}

TEST(Bag, AGoalIsNotOdometryAndTfMayCallItsFrameOtherwise) {
  std::vector<BagEntry> entries = {PoseEntry("/clicked", 3, 50, 0)};
  for (int second = 1; second <= 20; ++second) {
    entries.push_back(PoseEntry("/move_base_simple/goal", second, 99, 0));
    entries.push_back(TransformEntry(Wire::kCdr, second, "odom_combined", "base_footprint",
                                     {1.0 * second, 0, 0}));
  }
  for (const RecordingOptions& options : {RecordingOptions{}, RecordingOptions{{"/tf"}}}) {
    const Played played = PlayMcap(entries, options);
    ASSERT_EQ(played.measurements.size(), 20) << played.error;
    EXPECT_EQ(played.measurements.back().odometry().spatial().x(), 20);
  }
  EXPECT_THAT(
      PlayMcap({ScanEntry(Wire::kCdr, 1), TransformEntry(Wire::kCdr, 1, "base_link", "laser", {})},
               {{"/tf"}})
          .error,
      HasSubstr("tf gives no poses"));
}

TEST(Bag, PosesOnACamerasAxesAreConverted) {
  std::vector<BagEntry> entries;
  for (int second = 1; second <= 10; ++second)
    entries.push_back(PoseEntry("/camera", second, 0, second));
  const Played played = PlayMcap(entries);
  ASSERT_EQ(played.measurements.size(), 10) << played.error;
  EXPECT_NEAR(played.measurements.back().odometry().spatial().x(), 10, 1e-12);
  EXPECT_THAT(played.notes, Contains(HasSubstr("a camera's axes")));
}

TEST(Bag, IsReadWholeWithoutASoundIndex) {
  const ScratchFolder folder;
  for (const char* compression : {"none", "bz2", "lz4"}) {
    SCOPED_TRACE(compression);
    const std::vector<BagEntry> entries = DriveEntries(Wire::kRos1);
    const std::string unclosed = Ros1BagBytes(entries, compression, Ros1Flaw::kNeverClosed);
    for (const std::string& bytes :
         {unclosed, unclosed + std::string(9000, '\0'), unclosed + "&",
          Ros1BagBytes(entries, compression, Ros1Flaw::kWrongIndexLengths)}) {
      const Played played = Play(folder.Write("a.bag", bytes));
      ExpectTheDrive(played);
      EXPECT_THAT(played.notes,
                  Contains(testing::ContainsRegex("a.bag: (its index|was never closed)")));
    }
  }
}

TEST(Bag, MayBeCompressedAsAWhole) {
  const ScratchFolder folder;
  WriteSqliteBag(folder / "plain.db3", DriveEntries(Wire::kCdr), "");
  folder.Write("run/run_0.db3.zstd", Compressed(folder.Read("plain.db3"), "zstd"));
  ExpectTheDrive(Play(folder / "run"));
  ExpectTheDrive(Play(
      folder.Write("a.bag.xz", Compressed(Ros1BagBytes(DriveEntries(Wire::kRos1), "lz4"), "xz"))));
}

TEST(Bag, WarnsOfTopicsOnDifferentClocks) {
  EXPECT_THAT(PlayMcap({ScanEntry(Wire::kCdr, 20), FixEntry(Wire::kCdr, 500, 0)}).notes,
              Contains(HasSubstr("clocks 480.0 s apart")));
}

TEST(Bag, DamageIsReportedAfterWhatCameBeforeIt) {
  const ScratchFolder folder;
  const std::vector<BagEntry> scans = {ScanEntry(Wire::kRos1, 1), ScanEntry(Wire::kRos1, 2)};
  for (const std::string& bytes :
       {Ros1BagBytes(scans, "lz4"), McapBytes(scans, Wire::kRos1, "unchunked")}) {
    for (size_t kept = 13; kept < bytes.size(); ++kept) {
      const Played cut = Play(folder.Write("cut", bytes.substr(0, kept)));
      // An MCAP file that ends between records is as a recorder leaves it when the power fails.
      if (cut.error.empty() && bytes[0] != '#') {
        ASSERT_THAT(cut.notes, Contains(HasSubstr("cut: was never closed"))) << kept;
        ASSERT_EQ(cut.measurements.size(), kept >= bytes.size() - 13 ? 2 : 1) << kept;
      } else {
        ASSERT_THAT(cut.error, HasSubstr("cut: the file is cut short")) << kept;
      }
    }
    EXPECT_EQ(Play(folder.Write("cut", bytes.substr(0, bytes.size() - 20))).measurements.size(), 1);
  }
  std::string flipped = McapBytes(scans, Wire::kRos1, "");
  flipped[flipped.size() - 20] ^= 1;
  EXPECT_THAT(Play(folder.Write("a", flipped)).error, HasSubstr("its checksum is wrong"));

  BagEntry stub = ScanEntry(Wire::kCdr, 2);
  stub.data.resize(stub.data.size() - 8);
  EXPECT_THAT(PlayMcap({ScanEntry(Wire::kCdr, 1), stub}).error,
              HasSubstr("message 2 of /scan: it is too short"));
  EXPECT_THAT(Play(folder.Write("a.db3", "SQLite format 3")).error,
              HasSubstr("cannot be read as a ROS 2 bag"));
}

}  // namespace
}  // namespace driftless
