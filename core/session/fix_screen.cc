#include "core/session/fix_screen.h"

#include <algorithm>

#include "core/geometry/gates.h"
#include "core/seam/fix_model.h"

namespace driftless {
namespace {

// Enough for each of a few antennas to have its last position among them.
constexpr size_t kRecentPositions = 4;
// An antenna that has been silent for this long is no longer followed.
constexpr absl::Duration kAntennaSilence = absl::Milliseconds(2500);
// Two antennas share most of their error. The rest changes slowly too, and would pass for a heading
// if it were counted more often than this.
constexpr absl::Duration kOtherAntennaInterval = absl::Seconds(60);
// Ratios of sigmas. A finer one has to differ more to be followed, because it may be false comfort.
constexpr double kMuchCoarser = 1.5;
constexpr double kMuchFiner = 2;
// In fixes.
constexpr double kScatterMemory = 10;

Eigen::Vector2d PositionOf(const Fix& fix) { return fix.map_from_antenna.mean.position(); }

bool IsMuchFiner(const Fix& fix, const Fix& other) {
  return kMuchCoarser * PositionSigma(fix) < PositionSigma(other);
}

}  // namespace

void FixScreen::NoteMove(double distance) {
  travelled_ += distance;
  rest_.reset();
  last_change_.reset();
  repeats_at_rest_ = 0;
  moving_at_rest_ = false;
}

std::optional<Fix> FixScreen::Admit(Fix fix) {
  frozen_ = false;
  if (HasPosition(fix)) {
    if (RepeatsWhileMoving(fix)) return std::nullopt;
    if (!WeighAntenna(fix)) {
      if (!fix.has_yaw) return std::nullopt;
      fix.map_from_antenna.covariance.topLeftCorner<2, 2>() =
          kUnmeasuredSigma * kUnmeasuredSigma * Eigen::Matrix2d::Identity();
    } else if (fix.white_share < 1 && IsNewsAtRest(fix)) {
      repeats_at_rest_ = 0;
    }
  }
  if (repeats_at_rest_ == kMaxRepeatsAtRest) {
    moving_at_rest_ = false;
    return std::nullopt;
  }
  ++repeats_at_rest_;
  if (HasPosition(fix)) SteadySigma(fix);
  return fix;
}

bool FixScreen::RepeatsWhileMoving(const Fix& fix) {
  for (const auto& [position, travelled] : recent_) {
    if (position != PositionOf(fix)) continue;
    frozen_ = travelled_ - travelled > 3 * PositionSigma(fix);
    return travelled_ > travelled;
  }
  if (recent_.size() == kRecentPositions) recent_.pop_front();
  recent_.emplace_back(PositionOf(fix), travelled_);
  return false;
}

bool FixScreen::WeighAntenna(Fix& fix) {
  const bool is_primary = primary_ && primary_->carrier_from_antenna.mean.position() ==
                                          fix.carrier_from_antenna.mean.position();
  if (!primary_ || is_primary || IsMuchFiner(fix, *primary_) ||
      absl::AbsDuration(fix.time - primary_->time) > kAntennaSilence) {
    if (is_primary && rest_) LearnScatter(fix);
    primary_ = fix;
    return true;
  }
  if (absl::AbsDuration(fix.time - last_of_other_antenna_) < kOtherAntennaInterval) return false;
  last_of_other_antenna_ = fix.time;
  fix.white_share = 1;
  return true;
}

// The offset is in units of the sigma. If that followed each small change in what is stated, the
// offset would seem to move in step, and so to be measurable.
void FixScreen::SteadySigma(Fix& fix) {
  auto stated = fix.map_from_antenna.covariance.topLeftCorner<2, 2>();
  if (!steady_ || SigmaRatio(stated, *steady_) > kMuchCoarser ||
      SigmaRatio(*steady_, stated) > kMuchFiner)
    steady_ = stated;
  fix.white_share *= stated.trace() / steady_->trace();
  stated = *steady_;
}

// A second difference is blind to steady motion, and has six times the variance of the noise on
// each of two axes. One jump must not pass for noise.
void FixScreen::LearnScatter(const Fix& fix) {
  const Eigen::Vector2d change = PositionOf(fix) - PositionOf(*primary_);
  if (last_change_) {
    const double variance = (change - *last_change_).squaredNorm() / 12 / fix.white_share;
    const double most = kPositionGate * std::max(scatter_, std::pow(PositionSigma(fix), 2));
    scatter_ += (std::min(variance, most) - scatter_) / kScatterMemory;
  }
  last_change_ = change;
}

bool FixScreen::IsNewsAtRest(const Fix& fix) {
  if (!rest_) {
    rest_ = fix;
    return false;
  }
  const double variance = std::max(std::pow(PositionSigma(fix), 2), scatter_) +
                          std::max(std::pow(PositionSigma(*rest_), 2), scatter_);
  const bool moved =
      (PositionOf(fix) - PositionOf(*rest_)).squaredNorm() > kPositionGate * variance;
  const bool first_heading = fix.has_yaw && !rest_->has_yaw;
  if (!moved && !first_heading && !IsMuchFiner(fix, *rest_)) return false;
  moving_at_rest_ |= moved;
  const bool had_yaw = rest_->has_yaw;
  rest_ = fix;
  rest_->has_yaw |= had_yaw;
  return true;
}

}  // namespace driftless
