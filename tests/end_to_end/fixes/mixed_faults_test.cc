// Seeded mixes of outages, offsets, slips and wrong sigmas, in vehicles that share a map.
#include <Eigen/Cholesky>
#include <random>

#include "tests/end_to_end/fixes/drives.h"

namespace driftless::harness {
namespace {

class MixedFaults : public testing::TestWithParam<int> {
 protected:
  double Between(double least, double most) {
    return least + (most - least) * static_cast<double>(random_()) / std::mt19937::max();
  }
  double LogBetween(double least, double most) {
    return least * std::pow(most / least, Between(0, 1));
  }

  // Three laps, with all of its faults in the first 150 s.
  sim::Vehicle Troubled(const std::string& name) {
    sim::Vehicle vehicle = Healthy(name);
    const double outage_start = Between(10, 40);
    const double outage = Between(0, 80);
    vehicle.gnss->outages = {{outage_start, outage}};
    vehicle.gnss->outlier_share = Between(0, 0.1);
    vehicle.gnss->displacements = {
        {{outage_start + outage, Between(1, 25)},
         Rotation(Between(0, 2 * kPi)) * Eigen::Vector2d(LogBetween(5, 5000), 0)}};
    vehicle.odometer->faults = {{sim::OdometryFault::kSlip,
                                 {Between(10, 140), Between(0.5, 3)},
                                 {Between(-3, 3), 0, Between(-0.5, 0.5)}},
                                {sim::OdometryFault::kStall, {Between(10, 140), Between(0, 5)}}};
    return vehicle;
  }

  static sim::Vehicle Healthy(const std::string& name) {
    sim::Vehicle vehicle = Car();
    vehicle.name = name;
    vehicle.route = sim::Route::Laps(sim::Rectangle(300, 160), 3, 10, 15);
    vehicle.period = 0.5;
    vehicle.landmarks = sim::LandmarkDetector{};
    return vehicle;
  }

 private:
  std::mt19937 random_{static_cast<unsigned>(GetParam())};
};

template <typename Row>
bool IsSound(const Row& row) {
  const v1::PoseCovariance& c = row.covariance();
  const Eigen::Matrix3d covariance{
      {c.xx(), c.xy(), c.xyaw()}, {c.xy(), c.yy(), c.yyaw()}, {c.xyaw(), c.yyaw(), c.yawyaw()}};
  return PoseOf(row.map_from_body()).vector().allFinite() && covariance.allFinite() &&
         covariance.llt().info() == Eigen::Success;
}

TEST_P(MixedFaults, LeaveEveryPoseSoundAndTheHealthyVehicleAlone) {
  const std::vector<sim::Vehicle> vehicles = {Healthy("healthy"), Troubled("first"),
                                              Troubled("second")};
  const sim::Route start = sim::Route(vehicles[0].route.At(0), 10).Forward(120);
  const sim::Simulation simulation({sim::PolesAlong(start, 30, 10, 2, GetParam()), vehicles});
  std::vector<std::unique_ptr<MemoryRecording>> recordings;
  std::vector<Recording*> pointers;
  for (size_t i = 0; i < vehicles.size(); ++i) {
    recordings.push_back(std::make_unique<MemoryRecording>(*simulation.Record(i, GetParam())));
    const double factor = i == 0 ? 1 : LogBetween(0.05, 3);
    EditFixes(*recordings.back(), [&](double, v1::Fix& fix) { ScaleSigma(fix, factor); });
    pointers.push_back(recordings.back().get());
  }
  TestServer server;
  const Replayed run =
      server.Replay(pointers, ReplaySettings{.map = server.NewMap(), .with_covariance = true});

  for (size_t i = 0; i < vehicles.size(); ++i) {
    const VehicleRun& vehicle = run.vehicles[i];
    EXPECT_TRUE(std::ranges::all_of(vehicle.live, IsSound<v1::Estimate>)) << i;
    EXPECT_TRUE(std::ranges::all_of(vehicle.final, IsSound<v1::TrajectoryPose>)) << i;
    const Accuracy after = AccuracyOf(During(vehicle.live, i == 0 ? 10 : 230), simulation, i);
    EXPECT_EQ(after.tracked(), 1) << i;
    EXPECT_LT(after.worst(), 6) << i;
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, MixedFaults, testing::Range(0, 8));

}  // namespace
}  // namespace driftless::harness
