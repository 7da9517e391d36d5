// The scenarios that `driftless simulate` offers; docs/simulator.md describes them.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "client/sim/simulation.h"

namespace driftless::sim {

// The seed lays out the world. The error for an unknown name lists the known ones.
absl::StatusOr<Scenario> NamedScenario(const std::string& name, uint64_t seed);

}  // namespace driftless::sim
