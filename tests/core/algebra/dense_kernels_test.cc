// The dense kernels against Eigen, on every instruction set that this processor has.
#include "core/algebra/dense_kernels.h"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <random>

#include "core/algebra/product_kernels.h"
#include "tests/core/each_target.h"

namespace driftless {
namespace {

using DenseKernels = OnEachTarget;
DRIFTLESS_ON_EACH_TARGET(DenseKernels);

Eigen::MatrixXd PositiveDefinite(int size) {
  std::mt19937 random(size);
  std::normal_distribution<double> normal;
  const Eigen::MatrixXd root =
      Eigen::MatrixXd::NullaryExpr(size, size + 3, [&] { return normal(random); });
  return root * root.transpose();
}

TEST_P(DenseKernels, AnyNumberOfColumnsIsFactorisedAndInverted) {
  for (const int size : {1, 2, 3, 4, 5, 8, 11, 16, 23, 50, 135, 230}) {
    const Eigen::MatrixXd matrix = PositiveDefinite(size);
    const Eigen::MatrixXd factor = matrix.llt().matrixL();
    const Eigen::MatrixXd inverse = matrix.inverse();
    for (int columns = 1; columns <= size; columns += 1 + size / 64 * size / 16) {
      const int rest = size - columns;
      Eigen::MatrixXd expected = factor;
      expected.bottomRightCorner(rest, rest) =
          factor.bottomRightCorner(rest, rest) * factor.bottomRightCorner(rest, rest).transpose();
      Eigen::MatrixXd found = matrix.triangularView<Eigen::Lower>();
      PartialCholesky(found.data(), size, columns);
      const Eigen::MatrixXd error = (found - expected).triangularView<Eigen::Lower>();
      ASSERT_LT(error.norm(), 1e-9) << size << " " << columns;

      // Any vectors will do.
      const Eigen::MatrixXd given = inverse.leftCols(columns);
      Eigen::MatrixXd solved = given;
      ForwardSubstitute(found.data(), size, size, columns, solved.data(), columns);
      Eigen::MatrixXd partial = Eigen::MatrixXd::Identity(size, size);
      partial.leftCols(columns) = factor.leftCols(columns);
      ASSERT_LT((partial * solved - given).norm(), 1e-9) << size << " " << columns;

      Eigen::MatrixXd extended = Eigen::MatrixXd::Constant(size, size, NAN);
      extended.bottomRightCorner(rest, rest) = inverse.bottomRightCorner(rest, rest);
      ExtendInverse(found.data(), size, extended.data(), size, columns);
      ASSERT_LT((extended - inverse).norm(), 1e-9 * inverse.norm()) << size << " " << columns;
    }
  }
}

TEST_P(DenseKernels, AProductOfAnyShapeIsSubtracted) {
  const Eigen::MatrixXd numbers = PositiveDefinite(40);
  for (const int rows : {1, 3, 8, 13, 31}) {
    for (const int depth : {1, 2, 13, 35}) {
      for (const int columns : {1, 4, 7, 13}) {
        const Eigen::MatrixXd left = numbers.topLeftCorner(rows, depth);
        const Eigen::MatrixXd right = numbers.bottomRightCorner(depth, columns);
        const Eigen::MatrixXd before = numbers.topRightCorner(rows, columns);
        Eigen::MatrixXd after = before;
        SubtractProduct(left.data(), right.data(), rows, depth, columns, after.data());
        ASSERT_LT((before - left.lazyProduct(right) - after).norm(), 1e-9);
      }
    }
  }
}

TEST_P(DenseKernels, ALargeProductIsSubtractedFromItsPartAlone) {
  constexpr int kSize = 410;
  const Eigen::MatrixXd numbers = Eigen::MatrixXd::NullaryExpr(
      kSize, kSize, [](double i, double j) { return std::sin(i * i + 3 * i * j + j); });
  for (const auto& [rows, depth, columns] :
       {std::array{1, 1, 1}, {24, 128, 4}, {53, 131, 7}, {5, 2, 30}, {401, 9, 390}}) {
    for (const Part part : {Part::kWhole, Part::kLowerTriangle}) {
      Eigen::MatrixXd product =
          numbers.topLeftCorner(depth, rows).transpose() * numbers.block(2, 1, depth, columns);
      if (part == Part::kLowerTriangle) product.triangularView<Eigen::StrictlyUpper>().setZero();
      Eigen::MatrixXd found = numbers;
      const Block<const double> all{numbers.data(), kSize};
      SubtractLargeProduct({found.data(), kSize}, all, all.From(2, 1), rows, depth, columns,
                           Transposed::kLeft, part);
      found.topLeftCorner(rows, columns) += product;
      ASSERT_LT((found - numbers).norm(), 1e-9) << rows << " " << depth << " " << columns;
    }
  }
}

TEST_P(DenseKernels, AnUndeterminedColumnIsWideAndDisturbsNoOther) {
  Eigen::Matrix3d matrix{{4, 0, 2}, {0, 0, 0}, {2, 0, 10}};
  PartialCholesky(matrix.data(), 3, 3);
  Eigen::Matrix3d inverse;
  ExtendInverse(matrix.data(), 3, inverse.data(), 3, 3);
  const Eigen::Matrix3d expected{{10. / 36, 0, -2. / 36}, {0, 1e8, 0}, {-2. / 36, 0, 4. / 36}};
  EXPECT_LT((inverse - expected).norm(), 1e-6);
}

}  // namespace
}  // namespace driftless
