#include "core/spatial/gyro_integral.h"

#include <algorithm>
#include <utility>

namespace driftless {
namespace {

// In seconds: how long a rate is taken to hold, how far back totals are kept, and how closely.
constexpr double kLongestSampleGap = 0.3;
constexpr double kGyroHistory = 1;
constexpr double kGyroHistoryStep = 0.02;

GyroSpan Scaled(const GyroSpan& span, double factor) {
  return {factor * span.seconds, factor * span.raw, factor * span.heading};
}

GyroSpan Between(const GyroSpan& from, const GyroSpan& to) {
  return {to.seconds - from.seconds, to.raw - from.raw, to.heading - from.heading};
}

}  // namespace

double GyroIntegral::Add(absl::Time time, const Eigen::Vector3d& raw_rate, double heading_rate) {
  const GyroSpan rate{1, raw_rate, heading_rate};
  const double seconds =
      totals_.empty() ? INFINITY : absl::ToDoubleSeconds(time - start_) - totals_.back().seconds;
  if (seconds > kLongestSampleGap || seconds < -kGyroHistory) {
    totals_ = {{}};
    rate_ = rate;
    start_ = time;
    ++run_;
    return 0;
  }
  if (seconds < 1e-6) return 0;
  GyroSpan total = totals_.back();
  total.Append(Scaled(std::exchange(rate_, rate), seconds / 2));
  total.Append(Scaled(rate, seconds / 2));
  if (totals_.size() > 1 && totals_.back().seconds - totals_.end()[-2].seconds < kGyroHistoryStep)
    totals_.pop_back();
  totals_.push_back(total);
  while (totals_.front().seconds < total.seconds - kGyroHistory) totals_.pop_front();
  return seconds;
}

bool GyroIntegral::Spans(absl::Time time) const {
  const double seconds = absl::ToDoubleSeconds(time - start_);
  return !totals_.empty() && seconds >= totals_.front().seconds - kGyroHistoryStep &&
         seconds <= totals_.back().seconds + kLongestSampleGap;
}

std::optional<GyroSpan> GyroIntegral::Read(absl::Time time, Cursor& cursor) const {
  if (!Spans(time)) {
    cursor = {};
    return std::nullopt;
  }
  const double seconds = absl::ToDoubleSeconds(time - start_);
  auto before = std::ranges::upper_bound(totals_, seconds, {}, &GyroSpan::seconds);
  if (before != totals_.begin()) --before;
  const GyroSpan slope = before + 1 == totals_.end() ? rate_ : Between(before[0], before[1]);
  GyroSpan total = *before;
  total.Append(Scaled(slope, (seconds - before->seconds) / slope.seconds));
  const Cursor last = std::exchange(cursor, {run_, total});
  return last.run == run_ ? std::optional(Between(last.total, total)) : std::nullopt;
}

}  // namespace driftless
