// One of the fixes and the odometry goes wrong, and the other must carry the vehicle.
#include "tests/end_to_end/fixes/drives.h"

namespace driftless::harness {
namespace {

constexpr int kFaultSeeds = 3;

TEST(FixFaults, AGoodDayHasNoFindingsAndNoDispute) {
  TestServer server;
  for (int seed = 0; seed < kFaultSeeds; ++seed) {
    const Drive drive(server, Mower(), seed);
    EXPECT_LT(drive.live(5).rmse(), 0.04);
    EXPECT_EQ(drive.live(5).tracked(), 1);
    const auto troubled = std::ranges::count_if(drive.run.live, [](const v1::Estimate& estimate) {
      return estimate.findings_size() > 0 || estimate.reason() == v1::STATE_REASON_FIXES_DISPUTED;
    });
    EXPECT_LT(troubled, std::ssize(drive.run.live) / 10) << seed;
  }
}

TEST(FixFaults, WheelsThatSpinDoNotMoveTheVehicle) {
  TestServer server;
  sim::Vehicle vehicle = Mower();
  vehicle.route = sim::Route({}, 1).Forward(40).Wait(10).Forward(20);
  vehicle.odometer->faults = {{sim::OdometryFault::kSlip, {40, 10}, {1, 0, 0}}};
  for (int seed = 0; seed < kFaultSeeds; ++seed) {
    const Drive drive(server, vehicle, seed);
    EXPECT_LT(drive.misled(), 3);
    EXPECT_LT(drive.live(43, 49).worst(), 0.5);
    EXPECT_LT(drive.live(55).worst(), 0.1);
    EXPECT_TRUE(drive.found(v1::FINDING_KIND_WHEEL_SLIP));
  }
}

TEST(FixFaults, AVehicleWithADeadEncoderFollowsItsFixesRoundACorner) {
  TestServer server;
  sim::Vehicle vehicle = Mower();
  vehicle.route = sim::Route({}, 1).Forward(20).Wait(20).Forward(20).Turn(2.5, 3).Forward(40);
  vehicle.odometer->faults = {{sim::OdometryFault::kStall, {30, 50}}};
  for (int seed = 0; seed < kFaultSeeds; ++seed) {
    const Drive drive(server, vehicle, seed);
    EXPECT_LT(drive.misled(), 5);
    EXPECT_LT(drive.live(45, 80).worst(), 1);
    EXPECT_LT(drive.live(90).worst(), 0.1);
    EXPECT_TRUE(drive.found(v1::FINDING_KIND_STALLED_ODOMETRY));
  }
}

TEST(FixFaults, OdometryThatLosesPartOfATurnIsSetRight) {
  TestServer server;
  sim::Vehicle vehicle = Car();
  vehicle.odometer->faults = {{sim::OdometryFault::kSlip, {40, 1}, {0, 0, 0.7}}};
  for (int seed = 0; seed < kFaultSeeds; ++seed) {
    const Drive drive(server, vehicle, seed);
    EXPECT_LT(drive.misled(), 3);
    EXPECT_LT(drive.live(50).worst(), 5);
  }
}

TEST(FixFaults, AFrozenReceiverIsIgnored) {
  TestServer server;
  v1::Fix held;
  const Drive drive(server, Mower(), 1, [&](double time, v1::Fix& fix) {
    if (time < 30) held = fix;
    if (time < 110) fix = held;
  });
  EXPECT_LT(drive.misled(), 1);
  EXPECT_LT(drive.live(5).worst(), 2);
  EXPECT_LT(drive.live(115).worst(), 0.1);
  EXPECT_TRUE(drive.found(v1::FINDING_KIND_FROZEN_RECEIVER));
}

TEST(FixFaults, AFloatSolutionThatIsNotFlaggedIsIgnored) {
  TestServer server;
  sim::Vehicle vehicle = Mower();
  vehicle.gnss->displacements = {{{70, 15}, {0.6, -0.8}}};
  for (int seed = 0; seed < kFaultSeeds; ++seed) {
    const Drive drive(server, vehicle, seed);
    EXPECT_LT(drive.misled(), 1);
    EXPECT_LT(drive.live(5).worst(), 0.6);
    EXPECT_LT(drive.final().worst(), 0.3);
    EXPECT_EQ(During(drive.run.live, 75)[0].reason(), v1::STATE_REASON_FIXES_DISPUTED);
  }
}

TEST(FixFaults, ACourseThatIsSentAsAHeadingDoesNotTurnAVehicleThatReverses) {
  TestServer server;
  sim::Vehicle vehicle = Car();
  vehicle.route = sim::Route({}, 2).Forward(40).Wait(1).Reverse(150);
  const Drive drive(server, vehicle, 1, [](double time, v1::Fix& fix) {
    fix.set_yaw(time < 21 ? 0 : kPi);
    fix.set_sigma_yaw(0.05);
  });
  for (const v1::Estimate& estimate : drive.run.live)
    ASSERT_LT(std::abs(estimate.map_from_body().yaw()), 0.2);
  EXPECT_LT(drive.live().worst(), 4);
  EXPECT_TRUE(drive.found(v1::FINDING_KIND_COURSE_AS_HEADING));
}

TEST(FixFaults, WhatTwoAntennasDoNotShareIsNotTakenForAHeading) {
  sim::Vehicle vehicle = Car();
  vehicle.route = sim::Route({}, 5).Wait(5).Forward(200);
  const sim::Simulation simulation({{}, {vehicle}});
  MemoryRecording source(*simulation.Record(0, 1));
  v1::OpenSession header = source.header();
  v1::Sensor& left = *header.add_sensors();
  left.set_name("left");
  left.mutable_body_from_sensor()->set_y(1);
  std::vector<v1::Measurement> measurements;
  for (const v1::Measurement& measurement : source.measurements()) {
    v1::Measurement& other = measurements.emplace_back(measurement);
    other.clear_odometry();
    other.mutable_fix()->set_sensor("left");
    ShiftPosition(*other.mutable_fix(), {0.6, 1});
    measurements.push_back(measurement);
  }
  for (v1::Measurement& measurement : measurements) measurement.clear_sequence();
  MemoryRecording recording(header, measurements);
  const std::vector<v1::Estimate> live = TestServer().Replay({&recording}).vehicles[0].live;
  EXPECT_EQ(AccuracyOf(During(live, 10), simulation).tracked(), 1);
  for (const v1::Estimate& estimate : During(live, 10)) {
    ASSERT_LT(std::abs(estimate.map_from_body().yaw()),
              std::min(0.15, 4 * std::sqrt(estimate.covariance().yawyaw())));
  }
}

}  // namespace
}  // namespace driftless::harness
