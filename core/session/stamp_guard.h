// Keeps a wild time stamp out of a session, without letting it block the good ones after it.
#pragma once

#include <array>
#include <optional>

#include "absl/status/status.h"
#include "absl/time/time.h"

namespace driftless {

class StampGuard {
 public:
  // How far a stamp may lie behind or ahead of the recent ones.
  static constexpr absl::Duration kMaxLag = absl::Seconds(5);
  static constexpr absl::Duration kMaxLead = absl::Minutes(10);

  // Refuses a stamp outside those bounds. If the very next one carries on from it, the clock has
  // been set or the vehicle has slept, and the session follows.
  absl::Status Admit(absl::Time time);

  void Fields(auto& archive) { archive(recent_, admitted_, refused_); }

 private:
  // Their median is the reference, so that one odd stamp cannot move it.
  std::array<absl::Time, 3> recent_;
  int64_t admitted_ = 0;
  std::optional<absl::Time> refused_;
};

}  // namespace driftless
