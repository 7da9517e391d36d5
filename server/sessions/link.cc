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
  if (next.checkpoint || next.last) trajectory = std::move(next.trajectory);
  traffic.Append(next.traffic);
  if (!next.warning.empty()) warning = std::move(next.warning);
  if (!next.damage.empty()) damage = std::move(next.damage);
  if (next.scan_sample) scan_sample = std::move(next.scan_sample);
  AppendNewest(reports, next.reports);
  progress = next.progress;
  pressing |= next.pressing;
  last |= next.last;
  if (coordinate_system.empty()) coordinate_system = std::move(next.coordinate_system);
  settle |= next.settle;
  barrier = std::max(barrier, next.barrier);
}

void Acknowledgement::Update(const Acknowledgement& heard) {
  taken = std::max(taken, heard.taken);
  stored = std::max(stored, heard.stored);
  durable_sequence = std::max(durable_sequence, heard.durable_sequence);
  trajectory_stored = std::max(trajectory_stored, heard.trajectory_stored);
  over |= heard.over;
  trouble = heard.trouble;
  dismissal = heard.dismissal;
  if (heard.edition.IsOlderThan(edition)) return;
  // Only a new edition can take a coordinate system away.
  if (edition.IsOlderThan(heard.edition) || !heard.coordinate_system.empty())
    coordinate_system = heard.coordinate_system;
  edition = heard.edition;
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
  checkpoint |= next.checkpoint;
  AppendNewest(sighted, next.sighted);
  if (next.hint) hint = next.hint;
  wants_scan |= next.wants_scan;
}

}  // namespace driftless::server
