// What the tests of scan SLAM have in common.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <span>
#include <vector>

#include "absl/strings/str_format.h"
#include "client/formats/timestamp.h"
#include "client/sim/worlds.h"
#include "tests/end_to_end/harness/accuracy.h"
#include "tests/end_to_end/harness/test_server.h"

namespace driftless::harness {

// So good that every error in a reply is the scans' own.
inline constexpr sim::StatedPose kExactStart{.sigma = 0.001, .sigma_yaw = 0.0001};

// The corridor of an office floor: a loop of about 64 m.
inline sim::World Office(uint64_t seed) { return sim::IndoorLoop(20, 12, seed); }
inline sim::Route OfficeLaps(int laps) {
  return sim::Route::Laps(sim::Rectangle(20, 12), laps, 1, 1);
}

inline sim::Vehicle Robot(const sim::Route& route) {
  return {.name = "robot",
          .route = route,
          .period = 0.2,
          .odometer = sim::Odometer{},
          .planar_lidar = sim::PlanarLidar{.beams = 271},
          .start_pose = kExactStart};
}

// Puts a figure in the report that --gtest_output writes.
inline void Report(const std::string& name, const Accuracy& accuracy) {
  testing::Test::RecordProperty(
      name, absl::StrFormat("rmse %.4f coverage %.3f spread %.2f", accuracy.rmse(),
                            accuracy.coverage(), accuracy.spread()));
}

inline double PositionVariance(const v1::Estimate& estimate) {
  return estimate.covariance().xx() + estimate.covariance().yy();
}

}  // namespace driftless::harness
