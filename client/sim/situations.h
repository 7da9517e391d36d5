// A lidar vehicle's bad days. Each has one vehicle, `robot`, with good wheels, a planar lidar that
// sees all round and an exact start pose, unless it says otherwise. The seed lays out the world and
// sets the size of the fault.
#pragma once

#include <cstdint>

#include "client/sim/simulation.h"

namespace driftless::sim {

// In a corridor whose only features are shallow doors:
// The lidar sees the cart that the robot tows.
Scenario TowedCart(uint64_t seed);
// The robot waits while a train of carts beside it pulls away.
Scenario TrainPullsAway(uint64_t seed);
// A bent bracket makes the lidar draw a line on the floor ahead.
Scenario TiltedLidar(uint64_t seed);
// The robot is held for 8 s while its wheels turn.
Scenario WheelsSpin(uint64_t seed);

// In a hall:
// Thirty people walk along with the robot.
Scenario Crowd(uint64_t seed);
// The driver repeats one scan for 6 s, during which the robot stops.
Scenario StaleScans(uint64_t seed);
// The sweep lasts as long as the period, runs backwards for odd seeds, and has no beam times.
Scenario UntimedSweep(uint64_t seed);
// Scans are 0.1 to 0.25 s older than their stamps.
Scenario LateScans(uint64_t seed);
// The lidar is turned 3 to 6 degrees from its stated mount.
Scenario TurnedLidar(uint64_t seed);

// A car drives 500 m between guard rails, and nothing is wrong.
Scenario OpenRoad(uint64_t seed);

// With a second vehicle, `stranger`, that has no start pose and is somewhere that only looks the
// same: A corridor has the same alcove every 6 m. The stranger drives another stretch of it, later.
Scenario TwinCorridor(uint64_t seed);
// Two sites share 70 m of corridor, the same to the centimetre, and each has a yard of its own
// beyond. The robot reaches its yard only when the stranger has long since joined and left.
Scenario TwinSites(uint64_t seed);

}  // namespace driftless::sim
