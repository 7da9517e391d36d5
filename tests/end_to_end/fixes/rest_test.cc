// Vehicles that start, or stand.
#include "absl/strings/str_format.h"
#include "tests/end_to_end/fixes/drives.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

TEST(FixesAtRest, OneWildFirstFixDoesNotChooseTheCoordinateSystem) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "car"));
  for (int i = 0; i < 3; ++i) {
    const std::string text = absl::StrFormat(
        "odometry { planar {} } fix { covariance { xx: 1 yy: 1 } "
        "lat_lon { latitude_degrees: %d longitude_degrees: %d } }",
        i == 0 ? 22 : 48, i == 0 ? 114 : 9);
    EXPECT_EQ(Must(session.Localize(MeasuredAt(i, text))).state(), v1::TRACKING_STATE_LOCAL);
  }
  EXPECT_EQ(Must(server.client().GetMap("site")).options().coordinate_system(), "EPSG:32632");
}

TEST(FixesAtRest, AStartPoseIsNotLostToTheFixesThatFollowIt) {
  TestServer server;
  sim::Vehicle vehicle = Car();
  vehicle.route = sim::Route({100, 50, 1}, 5).Wait(20);
  vehicle.start_pose = {.sigma = 1, .sigma_yaw = 0.05};
  const Drive drive(server, vehicle, 1);
  EXPECT_EQ(drive.live().tracked(), 1);
  EXPECT_LT(drive.live().worst(), 4);
  EXPECT_NEAR(drive.run.live.back().map_from_body().yaw(), 1, 0.2);
}

TEST(FixesAtRest, ABetterFixIsUsedAfterAnyWait) {
  TestServer server;
  sim::Vehicle vehicle = Car();
  vehicle.route = sim::Route({}, 5).Forward(50).Wait(100);
  const Drive drive(server, vehicle, 1, [](double time, v1::Fix& fix) {
    if (time < 90) return;
    SetPosition(fix, {50, 0});
    ScaleSigma(fix, 0.02);
  });
  EXPECT_LT(drive.live(95).worst(), 0.05);
}

TEST(FixesAtRest, ALongWaitAddsNothingToTheMapOrTheConfidence) {
  TestServer server;
  const auto after = [&](double wait) {
    sim::Vehicle vehicle = Car();
    vehicle.route = sim::Route({}, 5).Forward(50).Wait(wait);
    return server.Replay(sim::Simulation({{}, {vehicle}}), 1);
  };
  const Replayed brief = after(20);
  const Replayed patient = after(600);
  EXPECT_LE(patient.map.statistics().constraints(), brief.map.statistics().constraints() + 20);
  EXPECT_GT(patient.vehicles[0].live.back().covariance().xx(),
            brief.vehicles[0].live.back().covariance().xx() / 2);
}

TEST(DetectionsAtRest, ALandmarkThatAppearsAfterALongWaitIsMapped) {
  std::vector<v1::Measurement> measurements;
  for (int i = 0; i < 300; ++i) {
    std::string text = "odometry { planar {} }";
    for (int landmark = 0; landmark < (i < 200 ? 2 : 3); ++landmark) {
      absl::StrAppendFormat(&text,
                            "landmarks { range_bearing { range: 5 bearing: %d sigma_range: 0.05 "
                            "sigma_bearing: 0.01 } }",
                            landmark);
    }
    measurements.push_back(MeasuredAt(i / 10.0, text));
  }
  MemoryRecording recording("robot", measurements);
  EXPECT_EQ(TestServer().Replay({&recording}).map.statistics().landmarks(), 3);
}

}  // namespace
}  // namespace driftless::harness
