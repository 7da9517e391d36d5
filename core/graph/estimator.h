// Keeps a graph's values at the posterior's mode as the graph changes, and gives its covariance.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <span>
#include <vector>

#include "core/graph/graph.h"

namespace driftless {

class Estimator {
 public:
  struct Summary {
    // Robust factors that the solution has left with almost no weight.
    std::vector<FactorId> outliers;
    // The update diverged and was rolled back. These robust factors were new in it, and have no
    // weight. The caller should remove them.
    std::vector<FactorId> set_aside;
  };

  virtual ~Estimator() = default;

  // Takes the graph's changes into account.
  virtual Summary Update() = 0;

  // The same, and then goes on to the very minimum, at a cost that grows with the graph.
  virtual Summary Converge() { return Update(); }

  // In a large graph, Update may leave a value far from any change up to a decimetre behind. Call
  // this before reading one.
  virtual void CatchUp(VariableId /*id*/) {}

  // The joint covariance as of the last Update, in the order given. A fixed variable has none. One
  // that the factors leave undetermined has a very wide one.
  virtual Eigen::MatrixXd Covariance(std::span<const VariableId> variables) = 0;
};

// A robust factor is an outlier when its squared error is this many times the robust threshold:
// about nine sigmas for a pose.
inline constexpr double kOutlierRatio = 10;

// The graph must outlive the estimator, and have no other. If it has been `solved` before, its
// robust factors start at the weights that its values give them.
std::unique_ptr<Estimator> MakeSparseEstimator(Graph* graph, bool solved = false);
std::unique_ptr<Estimator> MakeDenseEkf(Graph* graph);

}  // namespace driftless
