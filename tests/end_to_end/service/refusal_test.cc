// Bad input is refused with its field, and changes nothing.

#include <string>
#include <vector>

#include "core/geometry/status.h"
#include "server/ops/limits.h"
#include "tests/end_to_end/harness/test_server.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

struct BadInput {
  std::string field;
  std::string text;
};

std::string Repeated(const std::string& text, int count) {
  std::string all;
  while (count-- > 0) all += text;
  return all;
}

std::vector<BadInput> BadMeasurements() {
  const std::string spread = "covariance { xx: 1 yy: 1 }";
  const std::string polar = "range_bearing { range: 5 sigma_range: 0.1 sigma_bearing: 0.01 }";
  const std::string long_name(server::kMaxNameBytes + 1, 'x');
  return {
      {"sequence", "sequence: 1 odometry { planar {} }"},
      {"sequence", "sequence: -4 odometry { planar {} }"},
      {"time.nanos", "time { nanos: -1 }"},
      {"time.seconds", "time { seconds: 999999999999999 }"},
      {"odometry", "odometry {}"},
      {"odometry.planar.x", "odometry { planar { x: inf } }"},
      {"odometry.planar.y", "odometry { planar { y: 1e300 } }"},
      {"odometry.planar.yaw", "odometry { planar { yaw: nan } }"},
      {"odometry.position.x", "odometry { position { x: nan } }"},
      {"odometry.spatial.z", "odometry { spatial { z: -inf } }"},
      {"odometry.spatial.rotation", "odometry { spatial { rotation {} } }"},
      {"odometry.spatial.rotation", "odometry { spatial { rotation { w: 1.02 } } }"},
      {"odometry.spatial.rotation", "odometry { spatial { rotation { w: nan } } }"},
      {"odometry.covariance.xx", "odometry { planar {} covariance { xx: -1 } }"},
      {"odometry.covariance", "odometry { planar {} covariance { xx: 1 yy: 1 xy: 2 } }"},
      {"odometry.covariance", "odometry { planar {} covariance { xyaw: nan } }"},
      {"range_scan.sensor", "range_scan { sensor: 'rear' }"},
      {"range_scan.angle_min", "range_scan { angle_min: -135 }"},
      {"range_scan.angle_increment", "range_scan { ranges: [1, 2] }"},
      {"range_scan.angle_increment",
       "range_scan { angle_increment: 1 " + Repeated("ranges: 2 ", 180) + "}"},
      {"range_scan.range_min", "range_scan { range_min: -1 }"},
      {"range_scan.range_max", "range_scan { range_min: 2 range_max: 1 }"},
      {"range_scan.time_increment", "range_scan { time_increment: nan }"},
      {"range_scan.ranges", "range_scan { " + Repeated("ranges: 2 ", server::kMaxBeams + 1) + "}"},
      {"point_cloud.points", "point_cloud { points: '1234567890123' }"},
      {"point_cloud.point_stride", "point_cloud { point_stride: 8 }"},
      {"point_cloud.point_stride", "point_cloud { point_stride: 14 }"},
      {"point_cloud.times", "point_cloud { points: '123456789012' times: '12345678' }"},
      {"fix", "fix { " + spread + " }"},
      {"fix.sensor", "fix { sensor: 'gnss' map_position {} " + spread + " }"},
      {"fix.covariance", "fix { map_position {} }"},
      {"fix.covariance", "fix { map_position {} covariance { xx: 1 yy: 1 xy: 1 } }"},
      {"fix.covariance.yy", "fix { map_position {} covariance { xx: 1 yy: -1 } }"},
      {"fix.map_position.x", "fix { map_position { x: nan } " + spread + " }"},
      {"fix.yaw", "fix { map_position {} yaw: inf " + spread + " }"},
      {"fix.sigma_yaw", "fix { map_position {} yaw: 0 sigma_yaw: nan " + spread + " }"},
      {"fix.lat_lon", "fix { lat_lon { latitude_degrees: 120 } " + spread + " }"},
      {"fix.lat_lon", "fix { lat_lon {} " + spread + " }"},
      {"landmarks", Repeated("landmarks {} ", server::kMaxLandmarks + 1)},
      {"landmarks[0]", "landmarks {}"},
      {"landmarks[1].range_bearing.range",
       "landmarks { " + polar + " } landmarks { range_bearing { range: -1 } }"},
      {"landmarks[0].range_bearing.sigma_range", "landmarks { range_bearing { range: 1 } }"},
      {"landmarks[0].in_body.covariance.xx", "landmarks { in_body { mean {} } }"},
      {"landmarks[0].in_body.mean.x", "landmarks { in_body { mean { x: 1e6 } " + spread + " } }"},
      {"landmarks[0].in_odom.covariance",
       "landmarks { in_odom { covariance { xx: 1 yy: 1 xy: -3 } } }"},
      {"landmarks[0].id", "landmarks { id: '" + long_name + "' " + polar + " }"},
      {"landmarks[0].category", "landmarks { category: 'a\\nb' " + polar + " }"},
      {"sightings", Repeated("sightings {} ", server::kMaxSightings + 1)},
      {"sightings[0]", "sightings { vehicle: 'other' }"},
      {"sightings[0].vehicle", "sightings { vehicle: '" + long_name + "' " + polar + " }"},
      {"ranges", Repeated("ranges {} ", server::kMaxBeaconRanges + 1)},
      {"ranges[0].id", "ranges { range: 5 sigma: 0.1 }"},
      {"ranges[0].range", "ranges { id: 'a' range: -1 sigma: 0.1 }"},
      {"ranges[0].sigma", "ranges { id: 'a' range: 5 }"},
      {"ranges[0].sensor", "ranges { id: 'a' range: 5 sigma: 0.1 sensor: 'tag' }"},
      {"hint.mean.yaw", "hint { mean { yaw: nan } }"},
      {"hint.covariance.yawyaw", "hint { mean {} " + spread + " }"},
      // Each pair of these errors is possible, and the three together are not.
      {"sightings[0].body_from_vehicle.covariance",
       "sightings { body_from_vehicle { covariance { xx: 1 yy: 1 yawyaw: 1 "
       "xy: 0.9 xyaw: 0.9 yyaw: -0.9 } } }"},
  };
}

TEST(Refusals, NameTheFieldAndLeaveTheSessionAsItWas) {
  TestServer server;
  const auto open = [&](const std::string& map) {
    return Must(server.client().Open(
        FromText<v1::OpenSession>("vehicle: 'robot' lockstep: true map: '" + map + "'")));
  };
  client::Session troubled = open("troubled");
  client::Session clean = open("clean");
  const std::vector<BadInput> inputs = BadMeasurements();
  double time = 0;
  const auto expect_same_next_estimate = [&] {
    time += 0.1;
    v1::Estimate estimate = Must(troubled.Localize(OdometryAt(time, time)));
    const v1::Estimate expected = Must(clean.Localize(OdometryAt(time, time)));
    estimate.set_sequence(expected.sequence());
    EXPECT_EQ(estimate.DebugString(), expected.DebugString());
  };
  expect_same_next_estimate();
  for (const auto& [field, text] : inputs) {
    SCOPED_TRACE(text.substr(0, 200));
    const absl::Status refused = troubled.Localize(MeasuredAt(time, text)).status();
    EXPECT_EQ(refused.code(), absl::StatusCode::kInvalidArgument);
    EXPECT_EQ(FieldOf(refused), field) << refused;
    expect_same_next_estimate();
  }
  EXPECT_EQ(FieldOf(troubled.Localize({}).status()), "time");
  EXPECT_EQ(Must(server.client().GetSession("troubled", 1)).refused_count(), inputs.size() + 1);
  EXPECT_EQ(Must(server.client().GetMap("troubled")).options().coordinate_system(), "");
}

TEST(Refusals, OfPartsLeaveTheRestInUseIfTheSessionAsks) {
  TestServer server;
  client::Session session = Must(server.client().Open(
      FromText<v1::OpenSession>("map: 'site' vehicle: 'robot' keep_good_parts: true")));
  Must(session.Localize(OdometryAt(0, 0)));
  double time = 0;
  for (const auto& [field, text] : BadMeasurements()) {
    if (field == "sequence" || field.starts_with("time") || field.starts_with("odometry")) continue;
    SCOPED_TRACE(text.substr(0, 200));
    time += 0.1;
    v1::Measurement measurement = MeasuredAt(time, text);
    measurement.MergeFrom(OdometryAt(time, time));
    const v1::Estimate estimate = Must(session.Localize(measurement));
    EXPECT_NEAR(estimate.map_from_body().x(), time, 1e-6);
    ASSERT_EQ(estimate.refused_parts_size(), 1);
    EXPECT_EQ(estimate.refused_parts(0).field(), field);
    EXPECT_EQ(estimate.refused_parts(0).sequence(), estimate.sequence());
  }
  EXPECT_EQ(Must(server.client().GetMap("site")).options().coordinate_system(), "");
  // With no good part there is nothing to answer.
  EXPECT_EQ(FieldOf(session.Localize(MeasuredAt(time, "odometry {} fix {}")).status()), "odometry");
}

TEST(Refusals, AReplayKeepsThePoseBesideABadFixAndWritesNoRowForABadPose) {
  TestServer server;
  std::vector<v1::Measurement> drive = StraightDrive(10);
  drive[3] = WithStart(drive[3], NAN, 0);
  drive[6] = WithStart(OdometryAt(0.6, NAN), 50, 60);
  MemoryRecording recording("robot", drive);
  const VehicleRun run = server.Replay({&recording}).vehicles[0];
  ASSERT_EQ(run.refusals.size(), 2);
  EXPECT_EQ(run.refusals[0].field(), "fix.map_position.x");
  EXPECT_EQ(run.refusals[1].field(), "odometry.planar.x");
  EXPECT_EQ(run.live.size(), 9);
  EXPECT_EQ(run.final.size(), 9);
  EXPECT_NEAR(run.live.back().map_from_body().y(), 60, 0.1);
}

TEST(Refusals, ABadOpenNamesTheFieldAndMakesNoMap) {
  TestServer server;
  const std::string named = "map: 'site' vehicle: 'robot' ";
  const std::vector<BadInput> inputs = {
      {"map", "vehicle: 'robot'"},
      {"map", "map: '../etc' vehicle: 'robot'"},
      {"vehicle", "map: 'site'"},
      {"vehicle", "map: 'site' vehicle: 'a\\033[2J'"},
      {"sensors", named + Repeated("sensors {} ", server::kMaxSensors + 1)},
      {"sensors[0].name", named + "sensors {}"},
      // A C1 control, and a right-to-left override.
      {"sensors[0].name", named + R"(sensors { name: 'a\302\233' })"},
      {"sensors[0].name", named + R"(sensors { name: 'a\342\200\256' })"},
      {"sensors[1].name", named + "sensors { name: 'a' } sensors { name: 'a' }"},
      {"sensors[0].body_from_sensor.x",
       named + "sensors { name: 'a' body_from_sensor { x: nan } }"},
      {"sensors[0].body_from_sensor.rotation",
       named + "sensors { name: 'a' body_from_sensor { rotation { z: 2 } } }"},
      {"drift_preset", named + "drift_preset: 99"},
      {"drift_model.yaw_per_sqrt_metre", named + "drift_model { yaw_per_sqrt_metre: -1 }"},
      {"drift_model.scale.mean", named + "drift_model { scale { mean: -1 } }"},
      {"drift_model.mount_yaw.sigma", named + "drift_model { mount_yaw { sigma: inf } }"},
      {"drift_model.turn_scale.correlation_distance",
       named + "drift_model { turn_scale { sigma: 0.1 } }"},
      {"station.covariance.xx", named + "station { mean {} }"},
      {"station.mean.y", named + "station { mean { y: inf } }"},
  };
  for (const auto& [field, text] : inputs) {
    EXPECT_THAT(server.client().Open(FromText<v1::OpenSession>(text)).status(),
                FailsWith(absl::StatusCode::kInvalidArgument, "open." + field + ": "));
  }
  EXPECT_THAT(Must(server.client().ListMaps()), testing::IsEmpty());
}

TEST(Refusals, OddScansThatMeanSomethingAreAccepted) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "robot"));
  double time = 0;
  for (const char* text : {"range_scan {}", "point_cloud {}",
                           "range_scan { angle_increment: -0.1 range_max: inf ranges: [inf, -inf, "
                           "nan, 0, 3, 1e30] }"}) {
    const v1::Estimate estimate = Must(session.Localize(MeasuredAt(time += 0.1, text)));
    EXPECT_NEAR(estimate.map_from_body().x(), 0, 1e-6) << text;
  }
}

TEST(Stamps, ThoseALittleBackOrRepeatedAreUsedInOrderAndEchoed) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "robot"));
  double x = 0;
  for (const double time : {100.0, 100.1, 100.2, 100.2, 99.000001, 100.3}) {
    const v1::Estimate estimate = Must(session.Localize(OdometryAt(time, x)));
    EXPECT_TRUE(SameTime(estimate.time(), FromSeconds(time)));
    EXPECT_NEAR(estimate.map_from_body().x(), x, 1e-6) << time;
    x += 0.05;
  }
}

TEST(Stamps, AWildOneIsRefusedAndBlocksNoLaterOne) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "robot"));
  for (const v1::Measurement& pose : StraightDrive(5, 1000)) Must(session.Localize(pose));
  EXPECT_EQ(FieldOf(session.Localize(OdometryAt(4e9, 0.5)).status()), "time");
  EXPECT_NEAR(Must(session.Localize(OdometryAt(1000.5, 0.5))).map_from_body().x(), 0.5, 1e-6);
  EXPECT_EQ(FieldOf(session.Localize(OdometryAt(0, 0.6)).status()), "time");
  EXPECT_NEAR(Must(session.Localize(OdometryAt(1000.6, 0.6))).map_from_body().x(), 0.6, 1e-6);
}

TEST(Stamps, ANewSessionMayStartBeforeTheLastOneEnded) {
  TestServer server;
  for (const double start_time : {5000.0, 10.0}) {
    MemoryRecording drive("robot", StraightDrive(20, start_time));
    const Replayed run = server.Replay({&drive}, ReplaySettings{.map = "site"});
    EXPECT_THAT(run.vehicles[0].refusals, testing::IsEmpty());
    EXPECT_EQ(run.vehicles[0].final.size(), 20);
  }
}

TEST(Stamps, NothingWaitsForASensorThatFallsSilent) {
  TestServer server;
  client::Session session = Must(server.client().Open(
      FromText<v1::OpenSession>("map: 'site' vehicle: 'robot' sensors { name: 'lidar' }")));
  Must(session.Localize(WithStart(OdometryAt(0, 0), 50, 60)));
  const v1::Estimate estimate = Must(session.Localize(OdometryAt(1, 1)));
  EXPECT_NEAR(estimate.map_from_body().x(), 51, 0.01);
}

}  // namespace
}  // namespace driftless::harness
