#include "core/session/integrity.h"

#include <algorithm>

#include "core/seam/fix_model.h"

namespace driftless {
namespace {

// A receiver that reports once a second, or nearly so, has given a fix by then.
constexpr absl::Duration kSessionStart = absl::Seconds(5);

TrackingState StateFor(StateReason reason) {
  switch (reason) {
    case StateReason::kNone:
    case StateReason::kMotionDisputed:
    case StateReason::kFixesDisputed:
    case StateReason::kOverloaded:
      return TrackingState::kTracking;
    case StateReason::kNoMotion:
    case StateReason::kNotPlaced:
    case StateReason::kAwaitingHeading:
    case StateReason::kAmbiguous:
      return TrackingState::kLocal;
    case StateReason::kUncertain:
    case StateReason::kContradicted:
    case StateReason::kScansLost:
      break;
  }
  return TrackingState::kLost;
}

// The filter's covariance assumes that the pose is right. When it is not, a client that looks only
// at the sigma must still stop: the position is past the map's limit, and the heading is any.
void WidenToLost(double lost_sigma, Eigen::Matrix3d& covariance) {
  constexpr double kNarrowest = 10;
  constexpr double kWidest = 1000;
  const double variance = std::pow(std::clamp(lost_sigma, kNarrowest, kWidest), 2);
  covariance.diagonal() += Eigen::Vector3d(variance, variance, kPi * kPi / 3);
}

}  // namespace

void Integrity::Note(const Measurement& measurement, const MotionSource& motion, bool started) {
  last_time_ = measurement.time;
  if (!started) first_time_ = measurement.time;
  // A vehicle that has been mapping for a while has a frame that its user may be steering in.
  const bool has_own_frame =
      has_mapped_ && absl::AbsDuration(last_time_ - first_time_) >= kSessionStart;
  began_with_fixes_ |= measurement.fix && HasPosition(*measurement.fix) && !has_own_frame;
  has_mapped_ |= measurement.scan || !measurement.detections.empty() ||
                 !measurement.landmark_estimates.empty();
  if (measurement.scan) findings_.Add(last_time_, motion.scan_health());
  if (!measurement.imu.empty()) findings_.Add(last_time_, motion.imu_health());
}

void Integrity::Note(const Correction& correction, double travel) {
  ambiguous_ = correction.ambiguous;
  if (correction.confirmed)
    confirmed_ = {correction.confirmed->time, correction.confirmed->distance + travel};
}

void Integrity::Judge(const LiveFilter& filter, const MotionSource& motion,
                      const Circumstances& circumstances, Estimate& estimate) {
  estimate.reason = Reason(filter, motion, circumstances, estimate.map_from_body.covariance);
  estimate.state = StateFor(estimate.reason);
  if (estimate.reason == StateReason::kContradicted || estimate.reason == StateReason::kScansLost)
    WidenToLost(filter.lost_sigma(), estimate.map_from_body.covariance);
  if (motion.scans_lead()) estimate.scan_fit = motion.scan_health().fit;
  findings_.Add(last_time_, filter.sensors(), filter.fixes(), circumstances.frozen_receiver);
  estimate.findings = findings_.At(last_time_);
  if (!confirmed_) return;
  estimate.since_confirmed = {std::max(0.0, absl::ToDoubleSeconds(last_time_ - confirmed_->time)),
                              confirmed_->distance + motion.ahead().distance};
}

StateReason Integrity::Reason(const LiveFilter& filter, const MotionSource& motion,
                              const Circumstances& circumstances,
                              const Eigen::Matrix3d& covariance) const {
  using enum StateReason;
  if (circumstances.scans_lost) return kScansLost;
  if (filter.contradicted()) return kContradicted;
  if (!circumstances.has_pose) return kNoMotion;
  // Its user expects the frame of the fixes, even if the map has no other than the vehicle's own.
  if (began_with_fixes_ && filter.frame() != kAbsoluteFrame) return kAwaitingHeading;
  if (!filter.in_map_frame()) return ambiguous_ ? kAmbiguous : kNotPlaced;
  if (MajorSigma(covariance.topLeftCorner<2, 2>()) >
      std::min(filter.lost_sigma(), alert_limit_.value_or(INFINITY)))
    return kUncertain;
  if (filter.fixes_disputed()) return kFixesDisputed;
  if (motion.scans_lead() && motion.scan_health().disputed) return kMotionDisputed;
  return circumstances.skipped_scan ? kOverloaded : kNone;
}

}  // namespace driftless
