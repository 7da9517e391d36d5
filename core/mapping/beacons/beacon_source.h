// Ranges to radio beacons: tests each against the solution, and adds those that came the direct
// way. The rest are kept for a BeaconSearch. docs/beacons.md has the method.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "core/mapping/beacons/beacon_atlas.h"
#include "core/mapping/beacons/radio.h"
#include "core/mapping/biases/constraint_source.h"
#include "core/mapping/odometry/odometry_source.h"

namespace driftless {

class BeaconSource : public ConstraintSource {
 public:
  BeaconSource(BiasMap* map, const Revision* base, OdometrySource* odometry)
      : map_(map), odometry_(odometry), atlas_(map, base) {}

  // Any landmark with an id may turn out to be a beacon.
  void SetSurvey(std::span<const Landmark> landmarks) { atlas_.SetSurvey(landmarks); }

  void Add(const Keyframe& keyframe) override;
  void Search(bool hurried) override;
  void AddTo(CorrectionParts& parts) const override;
  void Retiring(AnchorId anchor) override;
  // The landmarks must be in `content` already.
  void Publish(int64_t first_id, RevisionContent& content) override;
  void EndSession(SessionId session) override { radios_.erase(session); }

  int64_t learnt_count() const { return atlas_.learnt_count(); }

  void Fields(Archive& archive) override { archive(atlas_, radios_); }

 private:
  struct DirectRange {
    Radio* radio = nullptr;
    RangeRecord* record = nullptr;
    int beacon = 0;
    double variance = 0;
  };

  void FollowErrors(AnchorId anchor, bool is_new, Radio& radio);
  // Adds again the ranges whose noise has turned out much larger than they were given.
  void Reweigh(Radio& radio);
  void Record(const BeaconRange& range, Radio& radio);
  // Appends those of the new ranges that are to be added.
  void Judge(Radio& radio, std::vector<DirectRange>& direct);

  BiasMap* map_;
  OdometrySource* odometry_;
  BeaconAtlas atlas_;
  std::map<SessionId, Radio> radios_;
};

}  // namespace driftless
