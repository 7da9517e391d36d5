#include "core/spatial/gyro_monitor.h"

#include <utility>

namespace driftless {
namespace {

// Over fewer seconds, the two sensors' clocks would matter.
constexpr double kComparedSeconds = 0.4;
// A slower turn, in rad/s, may be a gyro's bias or the wheels' noise.
constexpr double kTellingRate = 0.08;
// Radians of turning: for a first verdict, and that are remembered.
constexpr double kTellingTurn = 0.4;
constexpr double kRememberedTurn = 10;
// The gyro's turn over the others': the least that is the same turn, and the most.
constexpr double kLeastTurnRatio = 0.25;
constexpr double kMostTurnRatio = 10;

}  // namespace

void GyroMonitor::Add(const GyroSpan& span, double turn) {
  span_.Append(span);
  turn_ += turn;
  if (span_.seconds < kComparedSeconds) return;
  const GyroSpan gathered = std::exchange(span_, {});
  const double reported = std::exchange(turn_, 0);
  if (std::abs(reported) < kTellingRate * gathered.seconds) return;
  const double kept = std::exp(-std::abs(reported) / kRememberedTurn);
  by_gyro_ = kept * by_gyro_ + std::copysign(1.0, reported) * gathered.raw;
  by_others_ = kept * by_others_ + std::abs(reported);
  if (by_others_ < kTellingTurn) return;

  const Eigen::Vector3d ratio = by_gyro_ / by_others_;
  if (ratio.norm() > kMostTurnRatio) {
    verdict_ = Verdict::kInDegrees;
  } else if (ratio.norm() < kLeastTurnRatio) {
    // Wheels have slipped, or the gyro is dead. Neither says anything new of its axes.
    return;
  } else if (ratio.head<2>().norm() > 2 * std::abs(ratio.z())) {
    verdict_ = Verdict::kOtherAxis;
  } else {
    verdict_ = ratio.z() > 0 ? Verdict::kSound : Verdict::kReversed;
  }
}

}  // namespace driftless
