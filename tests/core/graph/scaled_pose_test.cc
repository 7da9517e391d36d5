#include <gtest/gtest.h>

#include "core/graph/factors.h"

namespace driftless {
namespace {

class ScaledPoseFactor : public testing::Test {
 protected:
  static constexpr double kScaleSigma = 0.05;

  Value ResidualAt(const std::array<Value, 3>& values) {
    Value residual = Value::Zero(3);
    jacobian_ = Jacobian::Zero(3, 6 + kSystematicCount);
    factor_->Evaluate(values, residual, jacobian_);
    return residual;
  }

  const FactorPtr factor_ = MakeScaledPoseFactor(
      {}, {}, {}, Motion::FromStep({2, 0.5, 0.3}, WheelDrift()), kScaleSigma, /*robust=*/false);
  const std::array<Value, 3> values_ = {Eigen::Vector3d(1, 2, 0.7), Eigen::Vector3d(2.3, 3.6, 1.1),
                                        SystematicVector(0.8, -0.4, 0.3, 1.2)};
  Jacobian jacobian_;
};

TEST_F(ScaledPoseFactor, JacobianAgreesWithCentralDifferences) {
  ResidualAt(values_);
  const Jacobian stated = jacobian_;
  int column = 0;
  for (size_t k = 0; k < values_.size(); ++k) {
    for (int i = 0; i < values_[k].size(); ++i, ++column) {
      std::array<Value, 3> above = values_;
      std::array<Value, 3> below = values_;
      above[k][i] += 1e-6;
      below[k][i] -= 1e-6;
      const Value slope = (ResidualAt(above) - ResidualAt(below)) / 2e-6;
      EXPECT_LT((slope - stated.col(column)).norm(), 1e-5) << column;
    }
  }
}

TEST_F(ScaledPoseFactor, WorldAndSensorThatShrinkTogetherFitNoBetter) {
  std::array<Value, 3> shrunk = values_;
  shrunk[0].head<2>() *= 0.9;
  shrunk[1].head<2>() *= 0.9;
  shrunk[2][kScale] += std::log(0.9) / kScaleSigma;
  EXPECT_LT((ResidualAt(shrunk) - ResidualAt(values_)).norm(), 1e-9);
}

}  // namespace
}  // namespace driftless
