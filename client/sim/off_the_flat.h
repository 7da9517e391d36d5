// Scenarios with height, tilt or an IMU. Each has one vehicle, `robot`, with an exact start pose.
#pragma once

#include <cstdint>

#include "client/sim/simulation.h"

namespace driftless::sim {

inline constexpr double kStoreyHeight = 3;

// Three decks that are the same to the centimetre. A car with wheels and a 3D lidar drives round
// each on its way up, and round the lowest again once it is down.
Scenario CarPark(uint64_t seed);

// Two such floors. A robot with a planar lidar drives round one, takes the lift, names its new
// level, drives round that, and goes back.
Scenario Lift(uint64_t seed);

// A 3D lidar alone goes round a hall, and rolls and pitches by 15 degrees.
Scenario RockingLidar(uint64_t seed);

// A skid-steer rover with GNSS and a consumer IMU. From kOutageStart on it has no fixes for a
// minute.
inline constexpr double kOutageStart = 70;
Scenario SkidSteer(uint64_t seed);

}  // namespace driftless::sim
