// Where a vehicle's body is in space: on the ground or a deck, tilted with it, and perhaps rocking.
#pragma once

#include "client/sim/terrain.h"
#include "client/sim/vehicle.h"

namespace driftless::sim {

Placement PlacementOf(const Mount& mount);

// world_from_body, `time` seconds after the vehicle's start.
Placement BodyAt(const Terrain& terrain, const Vehicle& vehicle, double time);

}  // namespace driftless::sim
