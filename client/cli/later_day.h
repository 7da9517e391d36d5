// A simulated site after it has changed, for trying out a map's upkeep.
#pragma once

#include "client/sim/simulation.h"

namespace driftless {

// A row of pallets stands beside the first vehicle's way, and no vehicle is told where it starts.
sim::Scenario OnLaterDay(sim::Scenario scenario);

}  // namespace driftless
