// Simulated ranges to radio beacons.
#pragma once

#include <deque>

#include "client/sim/random.h"
#include "client/sim/scene.h"
#include "client/sim/vehicle.h"
#include "driftless/v1/measurement.pb.h"

namespace driftless::sim {

inline constexpr const char* kRadioSensor = "radio";

class Ranger {
 public:
  // `scene` and `vehicle` must outlive it.
  Ranger(const Scene& scene, const Vehicle& vehicle, const Random& random)
      : scene_(scene), vehicle_(vehicle), random_(random) {}

  // Measures a range at `time` on the vehicle's route. Unless the radio has a delay, it is added to
  // `measurement`, which has its stamp.
  void Measure(double time, v1::Measurement* measurement);
  // Gives the oldest range whose delay is over by `time`, if there is one.
  bool TakeDelayed(double time, v1::Measurement* measurement);

 private:
  const Scene& scene_;
  const Vehicle& vehicle_;
  Random random_;
  size_t next_beacon_ = 0;
  // Each with the time at which it arrives.
  std::deque<std::pair<double, v1::Measurement>> delayed_;
};

}  // namespace driftless::sim
