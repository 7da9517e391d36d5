#include "client/ros2/inbox.h"

#include <algorithm>
#include <utility>

#include "client/ros2/clock.h"

namespace driftless::ros2 {

void Inbox::Put(v1::Measurement measurement, absl::Time now) {
  Held held{TimeOf(measurement.time()), now + delay_, std::move(measurement)};
  const auto order = [](const Held& h) {
    return std::pair(h.stamp, !h.measurement.has_odometry());
  };
  const auto place = std::ranges::upper_bound(held_, order(held), {}, order);
  held_.insert(place, std::move(held));
}

std::vector<v1::Measurement> Inbox::Take(absl::Time now) {
  auto end = held_.end();
  while (held_.size() <= kMaxHeld && end != held_.begin() && (end - 1)->due > now) --end;
  std::vector<v1::Measurement> taken;
  taken.reserve(end - held_.begin());
  for (auto held = held_.begin(); held != end; ++held)
    taken.push_back(std::move(held->measurement));
  held_.erase(held_.begin(), end);
  return taken;
}

}  // namespace driftless::ros2
