#include "core/drift/drift_model.h"

namespace driftless {

DriftModel WheelDrift() {
  // Tyre wear and pressure set the scale and the pull to one side; the effective track width, which
  // scales turns, is the least well known.
  return {.along_per_sqrt_metre = 0.06,
          .across_per_sqrt_metre = 0.02,
          .yaw_per_sqrt_metre = 0.01,
          .position_per_sqrt_radian = 0.03,
          .yaw_per_sqrt_radian = 0.04,
          .systematic = {{{0, 0.03, 2000}, {0, 0.005, 2000}, {0, 0.05, 2000}, {0, 0.03, 20000}}}};
}

// The next two cover fits to libviso2 and BPVO, and to KISS-ICP, on four KITTI drives.

DriftModel VisualDrift() {
  return {.along_per_sqrt_metre = 0.03,
          .across_per_sqrt_metre = 0.025,
          .yaw_per_sqrt_metre = 6e-4,
          .position_per_sqrt_radian = 0.2,
          .yaw_per_sqrt_radian = 0.008,
          .systematic = {{{0, 0.015, 800}, {0, 1.5e-4, 2000}, {0, 0.008, 3000}, {0, 0.01, 5000}}}};
}

DriftModel LidarDrift() {
  return {.along_per_sqrt_metre = 0.02,
          .across_per_sqrt_metre = 0.022,
          .yaw_per_sqrt_metre = 4e-4,
          .position_per_sqrt_radian = 0.15,
          .yaw_per_sqrt_radian = 0.003,
          .systematic = {{{0, 0.007, 1500}, {0, 5e-5, 3000}, {0, 0.004, 4000}, {0, 0.008, 10000}}}};
}

}  // namespace driftless
