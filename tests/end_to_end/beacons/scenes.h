// What the tests of radio beacons have in common.
#pragma once

#include <map>
#include <string>

#include "tests/end_to_end/landmarks/scenes.h"

namespace driftless::harness {

// A lap takes about a minute. Each of the five beacons is ranged twice a second.
inline sim::Scenario BeaconHall(int laps = 1) {
  return {{.beacons = {{-5, -5}, {45, -4}, {46, 30}, {-4, 29}, {20, 12}}},
          {{.route = sim::Route::Laps(sim::Rectangle(40, 25), laps, 2, 3),
            .odometer = sim::Odometer{},
            .radio = sim::RangingRadio{.lever_arm = {0.4, 0.2}},
            .start_pose = sim::StatedPose{.sigma = 0.02, .sigma_yaw = 0.002}}}};
}

inline void UploadBeacons(TestServer& server, const std::string& map, const sim::World& world) {
  std::string csv = "id,x,y,sigma\n";
  for (size_t i = 0; i < world.beacons.size(); ++i) {
    absl::StrAppendFormat(&csv, "%s,%.4f,%.4f,0.01\n", sim::BeaconId(i), world.beacons[i].x(),
                          world.beacons[i].y());
  }
  server.UploadLandmarks(map, "beacons.csv", csv);
}

inline ReplaySettings SurveyedBeacons(TestServer& server, const sim::World& world) {
  const std::string map = server.NewMap();
  UploadBeacons(server, map, world);
  return {.map = map};
}

// The live replies of so many runs in surveyed maps, from `since` seconds on.
inline Accuracy AmongSurveyedBeacons(const sim::Scenario& scenario, int seeds, double since = 0) {
  TestServer server;
  const sim::Simulation simulation(scenario);
  Accuracy live;
  for (int seed = 0; seed < seeds; ++seed) {
    const Replayed run = server.Replay(simulation, seed, SurveyedBeacons(server, scenario.world));
    live.Add(During(run.vehicles[0].live, since), TruthOf(simulation, 0));
  }
  return live;
}

inline std::map<std::string, Eigen::Vector2d> BeaconsOf(const TestServer& server,
                                                        const std::string& map) {
  std::map<std::string, Eigen::Vector2d> beacons;
  Must(server.client().ReadLandmarks(map, [&](const v1::MapLandmark& landmark) {
    const v1::Point2& position = landmark.position().mean();
    EXPECT_TRUE(beacons.try_emplace(landmark.id(), position.x(), position.y()).second);
  }));
  return beacons;
}

inline testing::AssertionResult IsWithin(const Accuracy& accuracy, double rmse) {
  return testing::AssertionResult(accuracy.rmse() < rmse && accuracy.coverage() >= 0.9 &&
                                  accuracy.spread() < 2 && accuracy.tracked() > 0.99)
         << "RMSE " << accuracy.rmse() << ", coverage " << accuracy.coverage() << ", spread "
         << accuracy.spread() << ", tracked " << accuracy.tracked();
}

}  // namespace driftless::harness
