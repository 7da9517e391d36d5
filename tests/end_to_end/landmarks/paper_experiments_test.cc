// The two experiments of Bresson, Aufrere and Chapuis, "Improving SLAM with Drift Integration".
#include <random>

#include "tests/end_to_end/landmarks/scenes.h"

namespace driftless::harness {
namespace {

constexpr int kPaperSeeds = 50;

// It reports each landmark once, as a finished estimate, as the paper's low level does.
sim::Vehicle PaperVehicle(const sim::Route& route) {
  return {.route = route,
          .period = 0.2,
          .odometer = sim::Odometer{},
          .landmarks = sim::LandmarkDetector{.form = sim::LandmarkDetector::kFinished,
                                             .sight = {.max_range = 5}},
          .start_pose = sim::StatedPose{.sigma = 0.01, .sigma_yaw = 0.001}};
}

// 100 m round, and a little further: with the look ahead, about 40 of 370 landmarks come twice.
sim::Scenario PaperLoop(int seed) {
  const sim::Route lap = sim::Route::Laps(sim::Rectangle(32, 22), 1, 2, 5);
  return {sim::PolesAlong(lap, 370, 4.9, 0.7, seed), {PaperVehicle(sim::Route(lap).Forward(3))}};
}

TEST(PaperLoopTest, ClosesAndIsHonestWithAndWithoutTheClosure) {
  TestServer server;
  Accuracy open;
  Accuracy closed;
  Accuracy open_end;
  Accuracy closed_end;
  Accuracy closed_final;
  // A run's last poses share one error, so their coverage needs more runs to be measured.
  for (int seed = 0; seed < 4 * kPaperSeeds; ++seed) {
    sim::Scenario scenario = PaperLoop(seed);
    const sim::Simulation with(scenario);
    scenario.vehicles[0].landmarks.reset();
    const sim::Simulation without(scenario);
    const Replayed run =
        server.Replay(with, seed, ReplaySettings{.map = server.NewMap(), .with_covariance = true});
    const Replayed blind = server.Replay(without, seed);

    EXPECT_NEAR(run.map.statistics().landmarks(), 370, 12) << seed;
    EXPECT_GE(run.map.statistics().closures_accepted(), 1) << seed;
    closed.Add(run.vehicles[0].live, TruthOf(with, 0));
    closed_final.Add(run.vehicles[0].final, TruthOf(with, 0));
    closed_end.Add(std::span(run.vehicles[0].live).last(5), TruthOf(with, 0));
    open.Add(blind.vehicles[0].live, TruthOf(without, 0));
    open_end.Add(std::span(blind.vehicles[0].live).last(5), TruthOf(without, 0));
  }
  EXPECT_TRUE(IsHonest(open, 0.92, 0.98));
  EXPECT_TRUE(IsHonest(closed, 0.92, 0.98));
  EXPECT_TRUE(IsHonest(closed_final, 0.92, 0.98));
  EXPECT_TRUE(IsHonest(closed_end, 0.92, 0.98));
  EXPECT_LT(closed_end.rmse(), open_end.rmse() / 5);
}

TEST(PaperLoopTest, NoWrongClosureSurvivesWhenHalfOfAllDetectionsAreFalse) {
  TestServer server;
  for (const auto form : {sim::LandmarkDetector::kFinished, sim::LandmarkDetector::kRangeBearing}) {
    Accuracy live;
    int left_open = 0;
    for (int seed = 0; seed < kPaperSeeds; ++seed) {
      sim::Scenario scenario = PaperLoop(seed);
      scenario.vehicles[0].landmarks->form = form;
      scenario.vehicles[0].landmarks->false_share = 0.5;
      if (form == sim::LandmarkDetector::kRangeBearing) scenario.world.poles.resize(90);
      const sim::Simulation simulation(scenario);
      const Replayed run = server.Replay(simulation, seed);
      live.Add(run.vehicles[0].live, TruthOf(simulation, 0));
      // A loop that is left open has no closure to be wrong, and its ellipse says so.
      if (form == sim::LandmarkDetector::kFinished &&
          run.map.statistics().closures_accepted() == 0) {
        ++left_open;
        EXPECT_EQ(AccuracyOf(std::span(run.vehicles[0].live).last(1), simulation).coverage(), 1)
            << seed;
        continue;
      }
      // Landmarks are at least 0.7 m apart, so a wrong closure leaves the end further off than
      // this.
      EXPECT_LT(AccuracyOf(std::span(run.vehicles[0].final).last(1), simulation).worst(), 0.3)
          << form << " " << seed;
    }
    EXPECT_GE(live.coverage(), 0.9) << form;
    EXPECT_LE(left_open, 2);
  }
}

TEST(PaperLoopTest, NoWrongClosureSurvivesOnARegularGridOfPoles) {
  TestServer server;
  constexpr double kSpacing = 4;
  Accuracy live;
  for (int seed = 0; seed < kPaperSeeds; ++seed) {
    sim::Vehicle vehicle =
        PaperVehicle(sim::Route::Laps(sim::Rectangle(32, 20), 1, 2, 1).Forward(12));
    // Enough drift that the pole next to the right one often fits better.
    vehicle.odometer->drift.set_yaw_per_sqrt_metre(0.012);
    const sim::Simulation simulation(
        {sim::World().Add(sim::PoleGrid(12, 9, kSpacing), {-8, -8, 0}), {vehicle}});
    const Replayed run = server.Replay(simulation, seed);
    live.Add(run.vehicles[0].live, TruthOf(simulation, 0));
    if (run.map.statistics().closures_accepted() == run.map.statistics().closures_retracted())
      continue;
    EXPECT_LT(AccuracyOf(std::span(run.vehicles[0].final).last(1), simulation).worst(),
              kSpacing / 4)
        << seed;
  }
  EXPECT_GE(live.coverage(), 0.9);
}

TEST(PaperLoopTest, TheDenseFilterGivesTheSameRepliesAsTheSparseEstimator) {
  TestServer server;
  v1::MapOptions options;
  options.set_estimator(v1::ESTIMATOR_DENSE_EKF);
  const sim::Simulation simulation(PaperLoop(1));
  const Replayed sparse = server.Replay(simulation, 1);
  const Replayed dense =
      server.Replay(simulation, 1, ReplaySettings{.map = server.NewMap(options)});
  ASSERT_GE(dense.map.statistics().closures_accepted(), 1);
  for (size_t i = 0; i < sparse.vehicles[0].live.size(); ++i) {
    const v1::Estimate& a = sparse.vehicles[0].live[i];
    const v1::Estimate& b = dense.vehicles[0].live[i];
    const double variance = a.covariance().xx() + a.covariance().yy();
    ASSERT_LT(Difference(PoseOf(a.map_from_body()), PoseOf(b.map_from_body())).norm(),
              0.3 * std::sqrt(variance))
        << i;
    ASSERT_NEAR(b.covariance().xx() + b.covariance().yy(), variance, 0.1 * variance) << i;
  }
}

TEST(PaperSurveyTest, TwentySurveyedLandmarksTakeBackTheDriftOfABend) {
  TestServer server;
  const sim::Route route = sim::Route({}, 2).Forward(40).Turn(kPi / 2, 5).Forward(52);
  constexpr double kSurveyTime = 28;
  const Eigen::Vector2d site = route.At(kSurveyTime).position();
  sim::Vehicle vehicle = PaperVehicle(route);
  v1::DriftModel& drift = vehicle.odometer->drift = {};
  drift.set_along_per_sqrt_metre(0.01);
  drift.set_across_per_sqrt_metre(0.01);
  drift.set_yaw_per_sqrt_metre(5e-4);
  drift.set_yaw_per_sqrt_radian(0.057);

  Accuracy uncorrected_end;
  Accuracy final;
  Accuracy near;
  Accuracy live;
  for (int seed = 0; seed < kPaperSeeds; ++seed) {
    sim::Scenario scenario{sim::PolesAlong(route, 370, 4.9, 0.7, seed), {vehicle}};
    // Nine of the vehicle's landmarks, and eleven among them that it does not detect.
    std::vector<sim::Pole> surveyed = scenario.world.poles;
    std::erase_if(surveyed,
                  [&](const sim::Pole& pole) { return (pole.position - site).norm() > 7; });
    std::shuffle(surveyed.begin(), surveyed.end(), std::mt19937(seed));
    ASSERT_GE(surveyed.size(), 20U);
    surveyed.resize(20);
    for (const sim::Pole& unseen : std::span(surveyed).last(11)) {
      std::erase_if(scenario.world.poles,
                    [&](const sim::Pole& pole) { return pole.position == unseen.position; });
    }
    const sim::Simulation simulation(scenario);
    const Truth truth = TruthOf(simulation, 0);
    uncorrected_end.Add(
        std::span<const v1::Estimate>(server.Replay(simulation, seed).vehicles[0].live).last(1),
        truth);

    const std::string map = server.NewMap();
    server.UploadLandmarks(map, "survey.csv", SurveyOf(surveyed));
    const VehicleRun run = server.Replay(simulation, seed, ReplaySettings{.map = map}).vehicles[0];
    final.Add(run.final, truth);
    near.Add(During(run.final, kSurveyTime - 3, kSurveyTime + 3), truth);
    live.Add(run.live, truth);
  }
  EXPECT_NEAR(uncorrected_end.rmse(), 4, 1);
  EXPECT_LT(final.rmse(), 0.5);
  EXPECT_LT(near.rmse(), 0.2);
  EXPECT_TRUE(IsHonest(live));
}

}  // namespace
}  // namespace driftless::harness
