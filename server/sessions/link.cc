#include "server/sessions/link.h"

#include <algorithm>
#include <utility>

namespace driftless::server {

void SessionUpdate::Absorb(SessionUpdate next) {
  keyframes.insert(keyframes.end(), next.keyframes.begin(), next.keyframes.end());
  if (next.checkpoint) {
    checkpoint = std::move(next.checkpoint);
    side_inputs.clear();
  }
  side_inputs.insert(side_inputs.end(), next.side_inputs.begin(), next.side_inputs.end());
  progress = next.progress;
  pressing |= next.pressing;
  last |= next.last;
  if (coordinate_system.empty()) coordinate_system = std::move(next.coordinate_system);
  settle |= next.settle;
  barrier = std::max(barrier, next.barrier);
}

void MapUpdate::Absorb(MapUpdate next) {
  if (next.admission) admission = std::move(next.admission);
  if (next.correction) {
    correction = std::move(next.correction);
    delay = next.delay;
  }
  acknowledged = std::move(next.acknowledged);
  settled |= next.settled;
  barrier = std::max(barrier, next.barrier);
  flush |= next.flush;
}

}  // namespace driftless::server
