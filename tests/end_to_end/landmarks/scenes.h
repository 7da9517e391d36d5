// What the tests of pose, landmark and fleet sessions have in common.
#pragma once

#include <gtest/gtest.h>

#include <span>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/sim/worlds.h"
#include "tests/end_to_end/harness/accuracy.h"
#include "tests/end_to_end/harness/test_server.h"

namespace driftless::harness {

// A survey of the given poles, good to a centimetre.
inline std::string SurveyOf(std::span<const sim::Pole> poles) {
  std::string csv = "x,y,sigma\n";
  for (const sim::Pole& pole : poles) {
    absl::StrAppendFormat(&csv, "%.4f,%.4f,0.01\n", pole.position.x(), pole.position.y());
  }
  return csv;
}

inline int CountState(std::span<const v1::Estimate> rows, v1::TrackingState state) {
  return std::ranges::count(rows, state, &v1::Estimate::state);
}

inline testing::AssertionResult IsHonest(const Accuracy& accuracy, double least = 0.90,
                                         double most = 0.99) {
  const bool honest = accuracy.coverage() >= least && accuracy.coverage() <= most;
  return testing::AssertionResult(honest)
         << "coverage " << accuracy.coverage() << ", spread " << accuracy.spread();
}

}  // namespace driftless::harness
