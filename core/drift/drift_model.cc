#include "core/drift/drift_model.h"

namespace driftless {

DriftModel WheelDrift() {
  // Tyre wear and pressure set the scale and the pull to one side; the effective track width, which
  // scales turns, is the least well known.
  return {.along_per_sqrt_metre = 0.03,
          .across_per_sqrt_metre = 0.02,
          .yaw_per_sqrt_metre = 0.01,
          .position_per_sqrt_radian = 0.03,
          .yaw_per_sqrt_radian = 0.04,
          .systematic = {{{0, 0.03, 2000}, {0, 0.005, 2000}, {0, 0.05, 2000}, {0, 0.03, 20000}}}};
}

DriftModel VisualDrift() {
  return {.along_per_sqrt_metre = 0.05,
          .across_per_sqrt_metre = 0.03,
          .yaw_per_sqrt_metre = 0.001,
          .position_per_sqrt_radian = 0.1,
          .yaw_per_sqrt_radian = 0.01,
          .systematic = {{{0, 0.02, 500}, {0, 2e-4, 1000}, {0, 0.01, 2000}, {0, 0.01, 20000}}}};
}

DriftModel LidarDrift() {
  return {.along_per_sqrt_metre = 0.015,
          .across_per_sqrt_metre = 0.015,
          .yaw_per_sqrt_metre = 4e-4,
          .position_per_sqrt_radian = 0.03,
          .yaw_per_sqrt_radian = 0.003,
          .systematic = {{{0, 0.004, 1000}, {0, 3e-5, 1000}, {0, 0.002, 2000}, {0, 0.005, 20000}}}};
}

}  // namespace driftless
