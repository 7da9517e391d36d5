// A session's recent past. Keyframes are made from it, corrections are brought up to date over it,
// and late measurements are carried forward along it.
#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "absl/time/time.h"
#include "core/drift/motion.h"
#include "core/landmarks/landmark.h"
#include "core/seam/evidence.h"

namespace driftless {

// A motion, and the evidence that is carried by the body at its end.
struct Step {
  absl::Time time;
  absl::Duration duration;
  Motion motion;
  std::vector<Fix> fixes;
  std::vector<TrackObservation> tracks;
  std::vector<Sighting> sightings;
  std::vector<BeaconRange> ranges;

  bool has_evidence() const {
    return !fixes.empty() || !tracks.empty() || !sightings.empty() || !ranges.empty();
  }

  void Fields(auto& archive) { archive(time, duration, motion, fixes, tracks, sightings, ranges); }
};

// Steps are numbered from zero for the life of the session.
class StepLog {
 public:
  // A correction that is more steps behind than this is of no use.
  static constexpr size_t kMaxSteps = 4096;

  int64_t begin() const { return begin_; }
  int64_t end() const { return begin_ + steps_.size(); }
  const Step& operator[](int64_t number) const { return steps_[number - begin_]; }

  // The reference holds until the next call to Append.
  Step& Append(absl::Time time, const Motion& motion);

  // The motion from `time` to the end of the last step, as far back as the log reaches.
  Motion Since(absl::Time time) const;

  // Forgets the steps before `number`, but for those that a late measurement may need.
  void Release(int64_t number);

  // A copy in which the steps before `number` have only what a late measurement may need.
  StepLog Abridged(int64_t number) const;

  void Fields(auto& archive) { archive(steps_, begin_); }

 private:
  bool IsTooOld(const Step& step) const;

  std::deque<Step> steps_;
  int64_t begin_ = 0;
};

// The body's pose before a motion, in its frame after it, given the systematic errors.
inline UncertainPose EndFromStart(const Motion& motion, const SystematicVector& errors) {
  return Inverse({motion.Corrected(errors), motion.covariance});
}

// The same evidence in another carrier frame.
Fix Carry(const UncertainPose& new_from_old, Fix fix);
Sighting Carry(const UncertainPose& new_from_old, Sighting sighting);
BeaconRange Carry(const UncertainPose& new_from_old, BeaconRange range);
Landmark Carry(const UncertainPose& new_from_old, Landmark landmark);

}  // namespace driftless
