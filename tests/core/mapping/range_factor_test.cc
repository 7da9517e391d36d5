#include "core/mapping/biases/range_factor.h"

#include <gtest/gtest.h>

#include "core/graph/factors.h"
#include "core/mapping/biases/solver.h"

namespace driftless {
namespace {

struct RangedPose {
  explicit RangedPose(Graph& graph)
      : factor(graph.AddVariable(VariableKind::kPose, Eigen::Vector3d(1, 2, kPi / 2)),
               graph.AddVariable(VariableKind::kPlain, Eigen::Vector3d(1, 2, 5)),
               graph.AddVariable(VariableKind::kPoint, Eigen::Vector2d(4, 6.5)),
               {.range = 5.5, .antenna = {1.5, 0}, .velocity = {2, 0}}, 0.1) {}

  RangeFactor factor;
};

TEST(RangeFactor, HasTheResidualOfItsModelAndTheSlopeOfItsResidual) {
  Graph graph;
  const RangeFactor factor = RangedPose(graph).factor;
  Value residual;
  Jacobian jacobian;
  graph.Evaluate(factor, residual, jacobian);
  // Half a second before, the antenna was at (1, 2.5): 5 m away, which reads as 1.02 * 5 + 0.2.
  EXPECT_NEAR(residual[0], (5.5 - 5.3) / 0.1, 1e-9);

  constexpr double kStep = 1e-6;
  int column = 0;
  for (const VariableId id : factor.variables()) {
    const Value value = graph.value(id);
    for (int i = 0; i < value.size(); ++i) {
      graph.SetEstimate(id, value + kStep * Value::Unit(value.size(), i));
      Value moved;
      Jacobian unused;
      graph.Evaluate(factor, moved, unused);
      EXPECT_NEAR(jacobian(0, column++), (moved[0] - residual[0]) / kStep, 1e-4) << i;
    }
    graph.SetEstimate(id, value);
  }
}

TEST(RangeFactor, IsReadBackWithItsSolver) {
  Solver solver(EstimatorKind::kSparse);
  const FactorId id =
      solver.graph().AddFactor(std::make_shared<RangeFactor>(RangedPose(solver.graph()).factor));
  Solver copy(EstimatorKind::kSparse);
  ASSERT_TRUE(FromBytes(ToBytes(solver), copy));
  EXPECT_NEAR(copy.graph().SquaredError(*copy.graph().factor(id)), 4, 1e-9);
}

}  // namespace
}  // namespace driftless
