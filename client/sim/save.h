// Saves a simulation as ordinary files.
#pragma once

#include <string>

#include "client/sim/simulation.h"

namespace driftless::sim {

// Writes a recording folder <folder>/recordings/<vehicle>, <folder>/truth/<vehicle>.tum for all but
// roadside sensors, and the true poles as <folder>/truth/poles.csv. Refuses a folder that already
// has recordings or truth, which would be mixed with the new.
//
// The files have no place for the times of beams and points, nor for an announced reset.
absl::Status Save(const Simulation& simulation, uint64_t seed, const std::string& folder);

}  // namespace driftless::sim
