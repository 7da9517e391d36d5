#include "client/sim/ranging.h"

#include <algorithm>

namespace driftless::sim {

void Ranger::Measure(double time, v1::Measurement* measurement) {
  // No radio reports less, however close it is.
  constexpr double kShortestRange = 0.01;
  const RangingRadio& radio = *vehicle_.radio;
  if (AnyHolds(radio.outages, time)) return;
  const Eigen::Vector2d antenna = vehicle_.route.At(time - radio.latency) * radio.lever_arm;
  const std::vector<Eigen::Vector2d>& beacons = scene_.world().beacons;
  for (size_t tried = 0; tried < beacons.size(); ++tried) {
    const size_t beacon = next_beacon_++ % beacons.size();
    double distance = (beacons[beacon] - antenna).norm();
    if (distance > radio.max_range) continue;
    distance += radio.offset + random_.Normal(radio.sigma);
    if (random_.Chance(radio.reflected_share) || !scene_.InSight(antenna, beacons[beacon]))
      distance += random_.Uniform(0, radio.reflection);

    v1::Measurement* carrier = measurement;
    if (radio.delay > 0) {
      carrier = &delayed_.emplace_back(time + radio.delay, v1::Measurement()).second;
      *carrier->mutable_time() = measurement->time();
    }
    v1::BeaconRange& range = *carrier->add_ranges();
    range.set_id(BeaconId(beacon));
    range.set_range(std::max(distance, kShortestRange));
    range.set_sigma(radio.stated_sigma.value_or(radio.sigma));
    range.set_sensor(kRadioSensor);
    return;
  }
}

bool Ranger::TakeDelayed(double time, v1::Measurement* measurement) {
  if (delayed_.empty() || delayed_.front().first > time) return false;
  measurement->Swap(&delayed_.front().second);
  delayed_.pop_front();
  return true;
}

}  // namespace driftless::sim
