// Brings a correction up to the present: an extended Kalman filter that starts from the map's joint
// belief and takes in only the steps that the map has not seen.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "core/seam/anchor_prior.h"
#include "core/seam/correction.h"
#include "core/seam/session_info.h"
#include "core/session/step_log.h"

namespace driftless {

class LiveFilter {
 public:
  // Starts at `pose`, with nothing known of the systematic drift.
  LiveFilter(const SessionInfo& info, const UncertainPose& pose, int64_t frame, bool in_map_frame);

  // Starts again at the correction's anchor.
  void Reset(const Correction& correction) { state_ = correction; }

  // Forgets where the vehicle was, and takes this pose in the map's frame.
  void Replace(const UncertainPose& map_from_body);

  void Move(const Motion& motion, absl::Duration duration);
  // Uses the step's evidence, but not its motion. Evidence that is far from what the filter expects
  // is left for the map to judge. Returns the mean normalised innovation squared, if there was any.
  std::optional<double> Observe(const Step& step);

  // It spans the rival explanations of the fixes.
  UncertainPose pose() const;
  const SensorModel& sensors() const { return state_.sensors; }
  const FixAgreement& fixes() const { return state_.fixes; }
  // One of the fixes and the odometry is being overruled, or might be.
  bool fixes_disputed() const;
  SystematicVector systematic() const {
    return state_.mean.segment<kSystematicCount>(Correction::kSystematic);
  }
  AnchorPrior ToPrior() const;
  const std::optional<Datum>& datum() const { return state_.datum; }
  int64_t frame() const { return state_.frame; }
  bool in_map_frame() const { return state_.in_map_frame; }
  bool contradicted() const { return state_.lost; }
  // The map's limit on a position's sigma. Infinite until the first correction.
  double lost_sigma() const { return state_.lost_sigma; }

  void Fields(auto& archive) { archive(state_); }

 private:
  void Start(const UncertainPose& pose);
  void ObserveFix(const Fix& fix);
  void ObserveTrack(const TrackObservation& observation, int offset);

  // A measurement of the pose and of one more block of the state, whitened by the error of
  // one such measurement. `noise` is what it counts for in those units.
  template <int Rows, int Columns>
  void Fuse(const Eigen::Matrix<double, Rows, 1>& residual,
            const Eigen::Matrix<double, Rows, 3>& of_pose,
            const Eigen::Matrix<double, Rows, Columns>& of_block, int block,
            const Eigen::Matrix<double, Rows, Rows>& noise);

  DriftModel drift_;
  Correction state_;
  // Of the step being observed.
  double squared_innovation_ = 0;
  int degrees_of_freedom_ = 0;
};

}  // namespace driftless
