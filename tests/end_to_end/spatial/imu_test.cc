// What a consumer IMU adds to wheels and to scans, and what happens when it is set up wrongly.
#include "tests/end_to_end/spatial/scenes.h"

namespace driftless::harness {
namespace {

std::vector<v1::Estimate> InOutage(const Replayed& run) {
  return During(run.vehicles[0].live, sim::kOutageStart, sim::kOutageStart + 60);
}

TEST(Gyro, CutsASkidSteersErrorThroughAnOutageToAThird) {
  TestServer server;
  Accuracy with;
  Accuracy without;
  // An outage is one draw of the receiver's offset and the gyro's bias, so a coverage needs many.
  for (uint64_t seed = 1; seed <= 10 * kSpatialSeeds; ++seed) {
    sim::Scenario scenario = sim::SkidSteer(seed);
    const sim::Simulation steered(scenario);
    with.Add(InOutage(server.Replay(steered, seed)), TruthOf(steered, 0));
    if (seed > 2 * kSpatialSeeds) continue;
    scenario.vehicles[0].imu.reset();
    without.Add(InOutage(server.Replay(sim::Simulation(scenario), seed)), TruthOf(steered, 0));
  }
  Report("with", with);
  Report("without", without);
  EXPECT_EQ(with.tracked(), 1);
  EXPECT_LT(with.rmse(), without.rmse() / 3);
  EXPECT_THAT(with.coverage(), IsWellCovered());
}

TEST(Gyro, SteersWheelsThatGiveOnlyTheirSpeed) {
  TestServer server;
  Accuracy live;
  for (uint64_t seed = 1; seed <= 5; ++seed) {
    sim::Scenario scenario = sim::SkidSteer(seed);
    scenario.vehicles[0].odometer->form = sim::Odometer::kSpeedOnly;
    const sim::Simulation simulation(scenario);
    live.Add(InOutage(server.Replay(simulation, seed)), TruthOf(simulation, 0));
  }
  Report("live", live);
  EXPECT_EQ(live.tracked(), 1);
  EXPECT_LT(live.rmse(), 1.5);
}

TEST(Gyro, ItsBiasIsLearntAtRest) {
  sim::Scenario scenario = sim::SkidSteer(1);
  scenario.vehicles[0].imu->gyro_bias = 0;
  MemoryRecording recording(*sim::Simulation(scenario).Record(0, 1));
  for (v1::Measurement& measurement : recording.measurements()) {
    for (v1::ImuSample& sample : *measurement.mutable_imu()->mutable_samples())
      sample.mutable_angular_velocity()->set_z(sample.angular_velocity().z() + 0.02);
  }
  const std::vector<v1::Estimate> live = TestServer().Replay({&recording}).vehicles[0].live;
  EXPECT_NEAR(FindingsOf(During(live, 3)[0])[v1::FINDING_KIND_GYRO_BIAS], 0.02, 0.001);
}

TEST(Gyro, CarriesALidarWithoutWheelsRoundABendThatItDoesNotSee) {
  sim::Route route({3, 3, 0});
  route.Wait(1).Accelerate(0, 1.5, 1).Forward(21).Turn(kPi / 2, 2).Forward(6);
  const double bend = route.duration();
  route.Turn(kPi / 2, 2).Forward(12);
  const sim::Simulation simulation({sim::Hall(30, 16, 1),
                                    {{.route = route,
                                      .planar_lidar = sim::PlanarLidar{},
                                      .start_pose = kExactStart,
                                      .imu = sim::ImuSensor{},
                                      .lidar_gaps = {{bend - 1, 4}}}}});
  const std::vector<v1::Estimate> live = TestServer().Replay(simulation, 1).vehicles[0].live;
  EXPECT_EQ(AccuracyOf(live, simulation).tracked(), 1);
  EXPECT_LT(AccuracyOf(live, simulation).worst(), 0.15);
}

TEST(ImuFaults, AreNamedAndCostNoMoreThanHavingNoImu) {
  TestServer server;
  sim::Scenario scenario = sim::SkidSteer(1);
  scenario.vehicles[0].imu.reset();
  const sim::Simulation plain(scenario);
  const double without = AccuracyOf(server.Replay(plain, 1).vehicles[0].live, plain).rmse();
  for (const auto& [imu, kind] : std::vector<std::pair<sim::ImuSensor, v1::FindingKind>>{
           {{.gyro_factor = 180 / kPi}, v1::FINDING_KIND_GYRO_IN_DEGREES},
           {{.gyro_factor = -1}, v1::FINDING_KIND_GYRO_REVERSED},
           {{.true_mount = {.roll = kPi}}, v1::FINDING_KIND_IMU_AXES},
           {{.true_mount = {.pitch = kPi / 2}}, v1::FINDING_KIND_IMU_AXES},
           {{.force_factor = 1 / 9.81}, v1::FINDING_KIND_ACCELEROMETER_SCALE}}) {
    SCOPED_TRACE(v1::FindingKind_Name(kind));
    scenario.vehicles[0].imu = imu;
    const std::vector<v1::Estimate> live =
        server.Replay(sim::Simulation(scenario), 1).vehicles[0].live;
    auto findings = FindingsOf(live.back());
    std::erase_if(findings, [](const auto& finding) {
      return finding.first < v1::FINDING_KIND_GYRO_IN_DEGREES ||
             finding.first > v1::FINDING_KIND_ACCELEROMETER_SCALE;
    });
    EXPECT_THAT(findings, testing::ElementsAre(testing::Key(kind)));
    EXPECT_FALSE(live.back().has_attitude());
    EXPECT_LE(AccuracyOf(live, plain).rmse(), 1.01 * without);
  }
}

TEST(ImuFaults, ABadSampleIsRefusedByItsField) {
  MemoryRecording recording(*sim::Simulation(sim::SkidSteer(1)).Record(0, 1));
  std::vector<v1::Measurement>& measurements = recording.measurements();
  measurements.resize(10);
  measurements[3].mutable_imu()->mutable_samples(1)->mutable_angular_velocity()->set_y(NAN);
  measurements[4].mutable_imu()->mutable_samples(0)->mutable_time()->set_seconds(500);
  measurements[5].mutable_imu()->set_sensor("nowhere");
  measurements[6].set_level(5000);
  std::vector<std::string> fields;
  const Replayed run = TestServer().Replay({&recording});
  for (const v1::Refusal& refusal : run.vehicles[0].refusals) fields.push_back(refusal.field());
  EXPECT_THAT(fields, testing::ElementsAre("imu.samples[1].angular_velocity", "imu.samples[0].time",
                                           "imu.sensor", "level"));
}

}  // namespace
}  // namespace driftless::harness
