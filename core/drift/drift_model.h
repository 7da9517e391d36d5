// How a source of relative motion goes wrong: a random walk by distance and by turn, and four
// systematic errors that change slowly along the path. proto/driftless/v1/drift.proto defines
// each field.
#pragma once

#include <array>

namespace driftless {

struct SystematicError {
  double mean = 0;
  double sigma = 0;
  double correlation_distance = 1000;

  void Fields(auto& archive) { archive(mean, sigma, correlation_distance); }
};

// Indices into DriftModel::systematic.
enum Systematic { kScale, kYawPerMetre, kTurnScale, kMountYaw, kSystematicCount };

struct DriftModel {
  double along_per_sqrt_metre = 0;
  double across_per_sqrt_metre = 0;
  double yaw_per_sqrt_metre = 0;
  double position_per_sqrt_radian = 0;
  double yaw_per_sqrt_radian = 0;
  std::array<SystematicError, kSystematicCount> systematic;

  void Fields(auto& archive) {
    archive(along_per_sqrt_metre, across_per_sqrt_metre, yaw_per_sqrt_metre,
            position_per_sqrt_radian, yaw_per_sqrt_radian, systematic);
  }
};

// Presets for sources that have not been calibrated. Each is wide enough for an ordinary member of
// its kind.
DriftModel WheelDrift();
DriftModel VisualDrift();
DriftModel LidarDrift();

}  // namespace driftless
