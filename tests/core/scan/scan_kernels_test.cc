// Each kernel against its plain loop, on every instruction set that this processor has.
#include "core/scan/scan_kernels.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <Eigen/Geometry>

#include "tests/core/each_target.h"
#include "tests/core/scan/plain_kernels.h"

namespace driftless {
namespace {

using testing::FloatNear;
using testing::Pointwise;

// Around the lengths of all vectors, so that whole ones and the lanes left over are both met.
constexpr std::array<size_t, 9> kLengths = {0, 1, 3, 8, 15, 16, 17, 47, 333};
constexpr Pose2 kKernelPose{1.5, -2.25, 2.1};

class ScanKernels : public OnEachTarget {
 protected:
  plain::Inputs inputs_{1};
};
DRIFTLESS_ON_EACH_TARGET(ScanKernels);

TEST_P(ScanKernels, PointsAreMovedInPlace) {
  for (const size_t count : kLengths) {
    std::vector<float> x = inputs_.Floats(count, -50, 50);
    std::vector<float> y = inputs_.Floats(count, -50, 50);
    std::vector<float> plain_x(count);
    std::vector<float> plain_y(count);
    plain::MovePoints(kKernelPose, x, y, plain_x.data(), plain_y.data());
    MovePoints(kKernelPose, x, y, x.data(), y.data());
    EXPECT_THAT(x, Pointwise(FloatNear(1e-4), plain_x));
    EXPECT_THAT(y, Pointwise(FloatNear(1e-4), plain_y));
  }
}

TEST_P(ScanKernels, ClearancesComeFromEachPointsSector) {
  std::array<float, kSectors> depths{};
  std::ranges::copy(inputs_.Floats(kSectors, 0, 40), depths.begin());
  for (const size_t count : kLengths) {
    const std::vector<float> x = inputs_.Floats(count, -30, 30);
    const std::vector<float> y = inputs_.Floats(count, -30, 30);
    std::vector<float> expected(count);
    std::vector<float> clearances(count);
    plain::Clearances(depths, kKernelPose, x, y, expected.data());
    Clearances(depths, kKernelPose, x, y, clearances.data());
    EXPECT_THAT(clearances, Pointwise(FloatNear(1e-4), expected));
  }
}

TEST_P(ScanKernels, CloudsAreSortedIntoColumnsWithoutTheirUnusablePoints) {
  ColumnLayout layout{.columns_per_metre = 5, .slices_per_metre = 2};
  Eigen::Matrix3f::Map(layout.rotation.data()) =
      Eigen::AngleAxisf(0.7, Eigen::Vector3f(1, 2, 9).normalized()).toRotationMatrix();
  const std::array<float, 4> unusable = {NAN, INFINITY, -INFINITY, 1e30F};
  for (const size_t stride : {3, 4, 11}) {
    for (const size_t count : kLengths) {
      std::vector<float> records = inputs_.Floats(count * stride, -22, 22);
      for (size_t i = 2; i < count; i += 7) records[i * stride + i % 3] = unusable[i % 4];
      std::vector<float> x(count);
      std::vector<float> y(count);
      std::vector<int32_t> keys(count);
      auto [plain_x, plain_y, plain_keys] = std::tuple(x, y, keys);
      SortIntoColumns(layout, records.data(), stride, count, x.data(), y.data(), keys.data());
      plain::SortIntoColumns(layout, records.data(), stride, count, plain_x.data(), plain_y.data(),
                             plain_keys.data());
      EXPECT_EQ(keys, plain_keys);
      for (size_t i = 0; i < count; ++i) {
        if (keys[i] < 0) continue;
        EXPECT_LT(std::hypot(x[i] - plain_x[i], y[i] - plain_y[i]), 1e-4);
      }
    }
  }
}

TEST_P(ScanKernels, PairsSumToTheirNormalEquations) {
  for (const size_t blocks : {0, 1, 2, 25}) {
    const Pairs pairs = inputs_.PairsAbout(kKernelPose, blocks * Pairs::kBlock);
    const PairSums sums = SumPairs(pairs, kKernelPose, 0.15);
    const PairSums expected = plain::SumPairs(pairs, kKernelPose, 0.15);
    const float tolerance = 1e-5F * expected.hessian.back();
    EXPECT_THAT(sums.hessian, Pointwise(FloatNear(tolerance), expected.hessian));
    EXPECT_THAT(sums.confirmed, Pointwise(FloatNear(tolerance), expected.confirmed));
    EXPECT_THAT(sums.gradient, Pointwise(FloatNear(1e-3), expected.gradient));
    EXPECT_NEAR(sums.squared_error, expected.squared_error, 1e-4);
    EXPECT_NEAR(sums.weight, expected.weight, 1e-3);
  }
}

TEST_P(ScanKernels, ShiftsAreScoredExactlyEvenWhenEveryCellIsFull) {
  constexpr int kSide = 200;
  constexpr int kRows = 9;
  for (const std::vector<uint8_t>& cells :
       {inputs_.Integers<uint8_t>(size_t{kSide} * kSide, kMaxCellScore),
        std::vector(size_t{kSide} * kSide, kMaxCellScore)}) {
    for (const size_t count : kLengths) {
      const std::vector<int32_t> offsets = inputs_.Integers<int32_t>(count, 150 * kSide);
      for (const int columns : {1, 17, 33, kScoreColumns}) {
        std::vector<uint16_t> scores(size_t{kRows} * kScoreColumns, 9);
        std::vector<uint16_t> expected = scores;
        ScoreShifts(cells.data(), kSide, offsets, kRows, columns, scores.data());
        plain::ScoreShifts(cells.data(), kSide, offsets, kRows, columns, expected.data());
        for (int place = 0; place < kRows * kScoreColumns; ++place) {
          if (place % kScoreColumns >= columns) continue;
          ASSERT_EQ(scores[place], expected[place]) << place;
        }
      }
    }
  }
}

TEST_P(ScanKernels, BestScoreIsTheFirstHighestWithinTheWindow) {
  for (const int most : {0, 5, 65535}) {
    const std::vector<uint16_t> scores =
        inputs_.Integers<uint16_t>(size_t{20} * kScoreColumns, most);
    for (const int rows : {1, 7, 20}) {
      for (int columns = 1; columns <= kScoreColumns; ++columns) {
        EXPECT_EQ(BestScore(scores.data(), rows, columns),
                  plain::BestScore(scores.data(), rows, columns));
      }
    }
  }
}

}  // namespace
}  // namespace driftless
