#include "server/fleet/link.h"

#include <algorithm>
#include <utility>

namespace driftless::server {

void Parcel::Absorb(Parcel next) {
  keyframes.insert(keyframes.end(), next.keyframes.begin(), next.keyframes.end());
  if (next.checkpoint) {
    checkpoint = std::move(next.checkpoint);
    cues.clear();
  }
  cues.insert(cues.end(), next.cues.begin(), next.cues.end());
  progress = next.progress;
  pressing |= next.pressing;
  last |= next.last;
  if (coordinate_system.empty()) coordinate_system = std::move(next.coordinate_system);
  settle |= next.settle;
  barrier = std::max(barrier, next.barrier);
}

void Notice::Absorb(Notice next) {
  if (next.admission) admission = std::move(next.admission);
  if (next.correction) {
    correction = std::move(next.correction);
    delay = next.delay;
  }
  standing = std::move(next.standing);
  settled |= next.settled;
  barrier = std::max(barrier, next.barrier);
  flush |= next.flush;
}

}  // namespace driftless::server
