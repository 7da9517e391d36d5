#include "core/graph/batch_optimizer.h"

#include <ceres/cost_function.h>
#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <algorithm>
#include <deque>

namespace driftless {
namespace {

class FactorCost : public ceres::CostFunction {
 public:
  FactorCost(const Graph& graph, const Factor* factor) : factor_(factor) {
    set_num_residuals(factor->rows());
    for (const VariableId id : factor->variables()) {
      mutable_parameter_block_sizes()->push_back(graph.value(id).size());
    }
  }

  bool Evaluate(const double* const* parameters, double* residuals,
                double** jacobians) const override {
    const std::vector<int32_t>& sizes = parameter_block_sizes();
    Value residual;
    Jacobian jacobian;
    int next = 0;
    const auto value_of = [&](VariableId) {
      const int block = next++;
      return Value(Eigen::Map<const Eigen::VectorXd>(parameters[block], sizes[block]));
    };
    EvaluateAt(*factor_, value_of, residual, jacobian);
    std::copy_n(residual.data(), residual.size(), residuals);
    if (jacobians == nullptr) return true;
    int column = 0;
    for (size_t block = 0; block < sizes.size(); column += sizes[block++]) {
      if (jacobians[block] == nullptr) continue;
      for (int row = 0; row < residual.size(); ++row) {
        std::copy_n(&jacobian(row, column), sizes[block], jacobians[block] + row * sizes[block]);
      }
    }
    return true;
  }

 private:
  const Factor* factor_;
};

class RobustLoss : public ceres::LossFunction {
 public:
  explicit RobustLoss(int rows) : rows_(rows) {}

  void Evaluate(double squared_error, double rho[3]) const override {
    rho[0] = RobustCost(squared_error, rows_);
    rho[1] = RobustWeight(squared_error, rows_);
    rho[2] = rho[1] == 1 ? 0 : -rho[1] / squared_error;
  }

 private:
  int rows_;
};

ceres::Solver::Options SolverOptions(int max_iterations) {
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
  // Unlike SuiteSparse it starts no threads of its own, and so gives the same result every time.
  options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
  options.max_num_iterations = max_iterations;
  // A long chain bends very easily, and the default damping would hold it stiff.
  options.initial_trust_region_radius = 1e10;
  // This test is relative to the values, which are in the millions in a projected frame.
  options.parameter_tolerance = 0;
  options.function_tolerance = kSettledCostShare;
  options.logging_type = ceres::SILENT;
  return options;
}

}  // namespace

void OptimizeBatch(Graph& graph, int max_iterations, std::span<const FactorId> trusted) {
  std::vector<Value> values;
  values.reserve(graph.variable_count());
  for (size_t i = 0; i < graph.variable_count(); ++i)
    values.push_back(graph.value(static_cast<VariableId>(i)));
  std::vector<bool> is_trusted(graph.factor_count());
  for (const FactorId id : trusted) is_trusted[Index(id)] = true;

  std::deque<FactorCost> costs;
  std::deque<RobustLoss> losses;
  for (int rows = 1; rows <= kMaxDimension; ++rows) losses.emplace_back(rows);
  ceres::Problem::Options ownership;
  ownership.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ownership.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ceres::Problem problem(ownership);
  for (size_t i = 0; i < graph.factor_count(); ++i) {
    const Factor* factor = graph.factor(static_cast<FactorId>(i)).get();
    if (factor == nullptr) continue;
    std::vector<double*> blocks;
    for (const VariableId id : factor->variables()) blocks.push_back(values[Index(id)].data());
    RobustLoss* loss = factor->robust() && !is_trusted[i] ? &losses[factor->rows() - 1] : nullptr;
    problem.AddResidualBlock(&costs.emplace_back(graph, factor), loss, blocks);
    for (const VariableId id : factor->variables()) {
      if (graph.variable(id).fixed) problem.SetParameterBlockConstant(values[Index(id)].data());
    }
  }

  ceres::Solver::Summary summary;
  ceres::Solve(SolverOptions(max_iterations), &problem, &summary);
  for (size_t i = 0; i < values.size(); ++i) {
    const Graph::Variable& variable = graph.variable(static_cast<VariableId>(i));
    if (!variable.free()) continue;
    graph.Reset(static_cast<VariableId>(i),
                summary.IsSolutionUsable() ? values[i] : variable.value);
  }
}

}  // namespace driftless
