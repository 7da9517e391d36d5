// Runs a suite once for each instruction set that this processor has.
#pragma once

#include <gtest/gtest.h>

#include "hwy/targets.h"

namespace driftless {

class OnEachTarget : public testing::TestWithParam<int64_t> {
 protected:
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }
};

}  // namespace driftless

#define DRIFTLESS_ON_EACH_TARGET(suite)                                                         \
  INSTANTIATE_TEST_SUITE_P(Each, suite, testing::ValuesIn(hwy::SupportedAndGeneratedTargets()), \
                           [](const auto& target) { return hwy::TargetName(target.param); })
