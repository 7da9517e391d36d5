#include "core/mapping/sightings/sighted_fix_source.h"

#include "core/mapping/sightings/sighting_source.h"

namespace driftless {

void SightedFixSource::Offer(SessionId session, const SightedFix& sighted) {
  Vehicle& vehicle = vehicles_[session];
  if (vehicle.waiting.size() == kMaxTrafficItems) vehicle.waiting.pop_front();
  vehicle.waiting.push_back(sighted);
  vehicle.last_sighted = sighted.time;
}

void SightedFixSource::Search(bool /*hurried*/) {
  for (auto& [session, vehicle] : vehicles_) {
    const std::optional<absl::Time> end = trajectories_->End(session);
    std::erase_if(vehicle.waiting, [&, id = session](const SightedFix& sighted) {
      if (!end || sighted.time > *end) return false;
      if (const std::optional<AnchoredPose> body = trajectories_->At(id, sighted.time)) {
        Fix fix = sighted.fix;
        fix.carrier_from_antenna = body->anchor_from_body * fix.carrier_from_antenna;
        fixes_.Offer({body->anchor, sighted.time, fix});
      }
      return true;
    });
  }
  fixes_.Search();
}

void SightedFixSource::AddTo(CorrectionParts& parts) const {
  const auto found = vehicles_.find(parts.anchor.session);
  if (found == vehicles_.end()) return;
  fixes_.AddTo(parts);
  parts.observed |= parts.time - found->second.last_sighted < kObservedFor;
}

void SightedFixSource::EndSession(SessionId session) {
  fixes_.EndSession(session);
  vehicles_.erase(session);
}

}  // namespace driftless
