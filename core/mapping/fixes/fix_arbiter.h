// Judges a vehicle's fixes against its odometry. Either may be noisier than stated, or faulty, so
// it keeps rival hypotheses, each a Kalman filter, and weighs them by how well they predict the
// fixes. One of them leads, and its verdicts are what the map is given.
#pragma once

#include <optional>
#include <vector>

#include "core/mapping/biases/rival_poses.h"
#include "core/mapping/fixes/fix_hypothesis.h"

namespace driftless {

class FixArbiter {
 public:
  // No verdict is revised after this many later fixes.
  static constexpr size_t kMaxOpenVerdicts = 256;

  FixArbiter() = default;
  FixArbiter(const DriftModel& drift, const SensorModel& learnt) : drift_(drift), learnt_(learnt) {}

  bool started() const { return !hypotheses_.empty(); }
  // The way to the next anchor.
  void Move(const TimedMotion& motion);

  // Takes a fix with a position, which the newest anchor carries from `age` seconds away. `yaw` is
  // the anchor's by other evidence, and only matters to the first. Returns the leader's
  // verdicts on the newest fixes, this one last. They replace any that were given on those.
  const std::vector<FixVerdict>& Judge(const Fix& fix, double age, std::optional<double> yaw);

  SensorModel model() const;

  // The rest need it to have started.
  const FixHypothesis& leader() const { return hypotheses_[leader_]; }
  // Those that are likely enough to matter, at the newest anchor.
  RivalPoses Rivals() const;
  // The hypotheses agree on the heading well enough to linearise about it.
  bool has_heading() const;

  void Fields(auto& archive) {
    archive(drift_, learnt_, hypotheses_, leader_, motions_, last_fix_, fix_count_);
  }

 private:
  void Start(const Fix& fix, double age, std::optional<double> yaw);
  // Replaces the hypotheses by the best of their branches.
  void Select(std::vector<FixBranch> branches, const FixEpoch& epoch);
  void ForgetAgreedVerdicts();

  DriftModel drift_;
  SensorModel learnt_;
  // The weights sum to one.
  std::vector<FixHypothesis> hypotheses_;
  int leader_ = 0;
  // Since the last fix.
  std::vector<TimedMotion> motions_;
  Fix last_fix_;
  int64_t fix_count_ = 0;
};

}  // namespace driftless
