// Turns the evidence into a reply's state, its reason and its findings. No reply leaves without
// passing it.
#pragma once

#include <optional>

#include "core/seam/correction.h"
#include "core/session/estimate.h"
#include "core/session/live_filter.h"
#include "core/session/motion_source.h"

namespace driftless {

class Integrity {
 public:
  // What only the session knows.
  struct Circumstances {
    bool has_pose = false;
    // The scans have lost track, and the map has not answered that yet.
    bool scans_lost = false;
    bool frozen_receiver = false;
    bool skipped_scan = false;
  };

  explicit Integrity(std::optional<double> alert_limit) : alert_limit_(alert_limit) {}

  // After `motion` has taken the measurement. `started` says that there has been a step before.
  void Note(const Measurement& measurement, const MotionSource& motion, bool started);
  // `travel` is the metres from the correction's anchor to the newest step.
  void Note(const Correction& correction, double travel);
  void NoteStep(double distance) {
    if (confirmed_) confirmed_->distance += distance;
  }

  // Completes an estimate that has its pose, and widens its covariance if that pose is wrong.
  void Judge(const LiveFilter& filter, const MotionSource& motion,
             const Circumstances& circumstances, Estimate& estimate);

  void Fields(auto& archive) {
    archive(first_time_, last_time_, began_with_fixes_, has_mapped_, findings_, confirmed_,
            ambiguous_);
  }

 private:
  StateReason Reason(const LiveFilter& filter, const MotionSource& motion,
                     const Circumstances& circumstances, const Eigen::Matrix3d& covariance) const;

  std::optional<double> alert_limit_;
  absl::Time first_time_;
  absl::Time last_time_;
  bool began_with_fixes_ = false;
  bool has_mapped_ = false;
  Findings findings_;
  // As of the newest step.
  std::optional<Confirmation> confirmed_;
  bool ambiguous_ = false;
};

}  // namespace driftless
