// `driftless simulate`: writes a simulated scenario as recordings, with their truth.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/status.h"

namespace driftless {

struct SimulateOptions {
  // One of those that docs/simulator.md lists.
  std::string scenario = "town";
  // Lays out the world and draws the noise.
  uint64_t seed = 1;
  bool later = false;
  // Gets recordings/<vehicle>/ and truth/<vehicle>.tum.
  std::string out;
};

absl::Status RunSimulate(const SimulateOptions& options);

}  // namespace driftless
