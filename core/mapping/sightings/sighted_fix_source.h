// Sightings between a vehicle of this mapper and one that it does not have. The other's pose is
// taken as given, so each is a fix. It waits until the vehicle's path has reached its time.
#pragma once

#include <deque>
#include <map>

#include "core/mapping/biases/trajectories.h"
#include "core/mapping/fixes/fix_source.h"
#include "core/seam/traffic.h"

namespace driftless {

class SightedFixSource : public ConstraintSource {
 public:
  SightedFixSource(BiasMap* map, const Trajectories* trajectories)
      : trajectories_(trajectories), fixes_(map, FixSource::Origin::kSightings) {}

  void Offer(SessionId session, const SightedFix& sighted);

  void Add(const Keyframe& /*keyframe*/) override {}
  void Search(bool hurried) override;
  void AddTo(CorrectionParts& parts) const override;
  void EndSession(SessionId session) override;
  void Fields(Archive& archive) override { archive(fixes_, vehicles_); }

 private:
  struct Vehicle {
    std::deque<SightedFix> waiting;
    absl::Time last_sighted;

    void Fields(auto& archive) { archive(waiting, last_sighted); }
  };

  const Trajectories* trajectories_;
  FixSource fixes_;
  std::map<SessionId, Vehicle> vehicles_;
};

}  // namespace driftless
