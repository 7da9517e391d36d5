#include "core/session/stamp_guard.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "core/geometry/status.h"

namespace driftless {

absl::Status StampGuard::Admit(absl::Time time) {
  std::array<absl::Time, 3> sorted = recent_;
  std::sort(sorted.begin(), sorted.end());
  const absl::Duration lag = sorted[1] - time;
  const absl::Duration lead = time - sorted[2];
  const std::optional<absl::Time> refused = std::exchange(refused_, std::nullopt);

  if (admitted_ > 0 && lag <= kMaxLag && lead <= kMaxLead) {
    recent_[admitted_++ % recent_.size()] = time;
    return absl::OkStatus();
  }
  // With one stamp to go by, there is no telling which of the two is wild.
  const bool undecided = admitted_ <= 1;
  if (undecided || (refused && time > *refused && time - *refused <= kMaxLead)) {
    recent_.fill(time);
    admitted_ = undecided ? 1 : admitted_;
    return absl::OkStatus();
  }
  refused_ = time;
  const bool behind = lag > kMaxLag;
  return BadField("time", absl::StrFormat("is %.1f s %s the session's clock; the limit is %.0f s",
                                          absl::ToDoubleSeconds(behind ? lag : lead),
                                          behind ? "behind" : "ahead of",
                                          absl::ToDoubleSeconds(behind ? kMaxLag : kMaxLead)));
}

}  // namespace driftless
