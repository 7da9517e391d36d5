#include "core/scan/wheel_calibration.h"

#include "core/drift/motion.h"

namespace driftless {
namespace {

// A span is this many cells long. One that turns by more than so many radians is not used, because
// errors in the track width and in the clocks would pass for a pull.
constexpr double kWheelSpanCells = 10;
constexpr double kWheelSpanTurn = 0.2;
// A span's ends are known to about this many cells and radians.
constexpr double kSpanSigmaCells = 0.1;
constexpr double kSpanSigmaYaw = 0.005;
// Spans that must be in hand before anything is corrected, so that a patch of slip is outvoted.
constexpr size_t kFewestSpans = 5;

}  // namespace

Pose2 WheelCalibration::Correct(const Pose2& step) const {
  if (scale_ == 0 && pull_ == 0) return step;
  DriftModel model;
  model.systematic[kScale].mean = scale_;
  model.systematic[kYawPerMetre].mean = pull_;
  return Motion::FromStep(step, model).start_from_end;
}

void WheelCalibration::Add(const Pose2& by_scans, const Pose2& by_wheels, double cell) {
  by_scans_ = by_scans_ * by_scans;
  by_wheels_ = by_wheels_ * by_wheels;
  if (std::abs(by_wheels_.yaw) > kWheelSpanTurn) return Interrupt();
  const double length = by_wheels_.position().norm();
  if (length < kWheelSpanCells * cell) return;

  const double reported = std::copysign(length / (1 + scale_), by_wheels_.x);
  scales_.Add(by_scans_.position().norm() / std::abs(reported) - 1,
              kSpanSigmaCells * cell / length);
  pulls_.Add(pull_ + WrapAngle(by_scans_.yaw - by_wheels_.yaw) / reported, kSpanSigmaYaw / length);
  Interrupt();
  if (scales_.count() < kFewestSpans) return;
  if (scale_ != 0 || scales_.Differs(0, 0)) scale_ = std::max(scales_.mean(), -0.5);
  if (pull_ != 0 || pulls_.Differs(0, 0)) pull_ = pulls_.mean();
}

}  // namespace driftless
