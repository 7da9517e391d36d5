// Statuses and waiting, in tests.
#pragma once

#include <gmock/gmock.h>

#include <stdexcept>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/time/clock.h"

namespace driftless::harness {

// An error ends the test as a failure, from however deep in its helpers.
inline void Must(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

template <typename T>
T Must(absl::StatusOr<T> result) {
  Must(result.status());
  return *std::move(result);
}

// Whether `condition` comes true, given far longer than it should need.
template <typename Condition>
bool Eventually(const Condition& condition) {
  const absl::Time deadline = absl::Now() + absl::Minutes(1);
  while (!condition()) {
    if (absl::Now() > deadline) return false;
    absl::SleepFor(absl::Milliseconds(5));
  }
  return true;
}

// EXPECT_THAT(result.status(), FailsWith(absl::StatusCode::kNotFound, "no map"));
MATCHER_P2(FailsWith, code, words, "") {
  return arg.code() == code && arg.message().find(words) != absl::string_view::npos;
}

}  // namespace driftless::harness
