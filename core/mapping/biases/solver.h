// The factor graph of a map, with the estimator that keeps it solved.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/graph/estimator.h"
#include "core/mapping/biases/map_options.h"

namespace driftless {

class Solver {
 public:
  explicit Solver(EstimatorKind kind);

  Graph& graph() { return graph_; }
  const Graph& graph() const { return graph_; }

  // See Estimator.
  Estimator::Summary Update();
  Estimator::Summary Converge();

  // As of the last Update.
  const Value& ValueOf(VariableId id) const;
  void Evaluate(const Factor& factor, Value& residual, Jacobian& jacobian) const;
  Eigen::MatrixXd Covariance(std::span<const VariableId> variables) {
    return estimator_->Covariance(variables);
  }
  // For an index: quicker in a large map, where it may be a little behind. Not for a variable that
  // has been removed.
  Eigen::Vector2d RoughPosition(VariableId id) const { return graph_.value(id).head<2>(); }
  // Makes graph() hold what ValueOf gives.
  void CatchUpAll() const;

  // Grows whenever a pose has moved by more than a little, or changed its frame.
  int64_t generation() const { return generation_; }
  // Older poses are still within a metre of where they were in that generation.
  std::optional<VariableId> OldestMovedSince(int64_t generation) const;
  // Says that this pose, and any newer one, may have moved.
  void NoteMove(VariableId oldest);

  void Fields(Archive& archive);

 private:
  Estimator::Summary Finish(Estimator::Summary summary);

  Graph graph_;
  std::unique_ptr<Estimator> estimator_;
  bool dense_;
  int64_t generation_ = 0;
  // Each generation with the oldest pose that moved in it or in any later one. Both numbers rise.
  std::vector<std::pair<int64_t, VariableId>> moves_;
};

}  // namespace driftless
