// An IMU's samples, from differences of the body's true poses.
#pragma once

#include "client/sim/random.h"
#include "client/sim/terrain.h"
#include "client/sim/vehicle.h"
#include "driftless/v1/measurement.pb.h"

namespace driftless::sim {

class InertialSampler {
 public:
  // Both must outlive it.
  InertialSampler(const Terrain& terrain, const Vehicle& vehicle, const Random& random);

  // Adds the samples since the last call, up to `time` seconds after the vehicle's start.
  void Measure(double time, v1::Measurement* measurement);

 private:
  Eigen::Vector3d Noise(double sigma);

  const Terrain& terrain_;
  const Vehicle& vehicle_;
  ImuSensor spec_;
  Random random_;
  Eigen::Vector3d gyro_bias_;
  Eigen::Vector3d force_bias_;
  double gyro_scale_;
  int64_t next_ = 0;
};

}  // namespace driftless::sim
