// Incremental Gauss-Newton. Each variable keeps its linearisation point until it strays from it,
// so the work of an update follows what has changed and not the size of the graph.
#include <algorithm>
#include <functional>

#include "core/graph/batch_optimizer.h"
#include "core/graph/clique_tree.h"
#include "core/graph/estimator.h"
#include "core/graph/linearization_point.h"
#include "core/graph/step_guard.h"

namespace driftless {
namespace {

// A robust factor is linearised again once its weight is off by this ratio.
constexpr double kReweightRatio = 1.3;
// Whatever is still stale after this many rounds waits for the next update.
constexpr int kMaxRounds = 4;
// Ceres takes over from Converge, if a step raises the cost or so many have not settled it.
constexpr int kMaxFinalSteps = 30;
// Without a loop or a fix, all that is left of the cost is rounding error.
constexpr double kNegligibleCost = 1e-6;
// In a large fleet something is always stale, and a round of more factors or work than this is too
// dear to repeat for anything less than such a turn.
constexpr size_t kLargeRound = 8192;
constexpr double kLargeWork = 2e8;
constexpr double kLargestTurnThatCanWait = 0.2;
// A chain grows the tree by one level at each update. A path this long is ordered afresh.
constexpr int kLongPath = 96;

// No step is as long as the Earth is round.
bool IsSane(const Value& step) { return (step.array().abs() < 1e8).all(); }

class SparseEstimator : public Estimator {
 public:
  SparseEstimator(Graph* graph, bool solved)
      : graph_(graph), tree_(graph), linearized_at_(graph), guard_(graph) {
    for (size_t i = 0; solved && i < graph->factor_count(); ++i) {
      const auto& factor = graph->factor(added_.emplace_back(static_cast<FactorId>(i)));
      const bool robust = factor && factor->robust();
      weights_.push_back(robust ? RobustWeight(graph->SquaredError(*factor), factor->rows()) : 1);
    }
  }

  Summary Update() override {
    Summary summary;
    guard_.Begin();
    for (int round = 0; round < kMaxRounds && HasWork();) {
      const bool relinearizes = linearized_at_.is_due();
      TakeChanges(relinearizes);
      const std::vector<FactorId> factors =
          tree_.Refactor(std::exchange(dirty_, {}), added_, linearize_);
      if (relinearizes) linearized_at_.Spend(factors.size(), tree_.work());
      const bool is_large = factors.size() > kLargeRound || tree_.work() > kLargeWork;
      const StepGuard::Outcome outcome =
          Step(is_large ? kLargestTurnThatCanWait : kLargestLinearTurn);
      if (outcome == StepGuard::Outcome::kDiverged && !SetAsideNewFactors(summary)) {
        // The values stay where they were, with the covariance that they have there.
        TakeChanges(/*relinearizes=*/false);
        tree_.Refactor(std::exchange(dirty_, {}), added_, linearize_);
        tree_.BackSubstitute();
        break;
      }
      if (outcome != StepGuard::Outcome::kSettling) continue;
      linearized_at_.HastenFor(added_);
      summary.outliers.clear();
      for (const FactorId id : factors) Reweight(id, summary);
      round = is_large ? kMaxRounds : round + 1;
    }
    added_.clear();
    return summary;
  }

  Summary Converge() override {
    Update();
    Summary summary;
    double cost = ReweightAll(summary);
    for (int step = 0; step < kMaxFinalSteps; ++step) {
      linearized_at_.ResetAll();
      tree_.RefactorInPlace(linearize_);
      const std::vector<VariableId> solved = tree_.BackSubstitute();
      for (const VariableId id : solved) Move(id);
      const double before = std::exchange(cost, ReweightAll(summary));
      if (std::abs(before - cost) <= kSettledCostShare * before + kNegligibleCost) return summary;
      if (cost < before) continue;
      for (const VariableId id : solved) graph_->SetEstimate(id, linearized_at_[id]);
      break;
    }
    OptimizeBatch(*graph_, kRescueIterations);
    ReweightAll(summary);
    return Update();
  }

  void CatchUp(VariableId id) override {
    // What has been set from outside must not be overwritten.
    if (graph_->has_resets()) return;
    for (const VariableId solved : tree_.CatchUp(id)) Move(solved);
  }

  Eigen::MatrixXd Covariance(std::span<const VariableId> variables) override {
    int path_length = 0;
    Eigen::MatrixXd covariance = tree_.Covariance(variables, &path_length);
    if (path_length > kLongPath + 4 * static_cast<int>(variables.size())) {
      dirty_.insert(dirty_.end(), variables.begin(), variables.end());
    }
    return covariance;
  }

 private:
  bool HasWork() const { return graph_->changed() || !dirty_.empty() || linearized_at_.is_due(); }

  // Solves the factorised system, and moves the values as far as the guard lets them go.
  StepGuard::Outcome Step(double linear_turn) {
    const std::vector<VariableId> solved = tree_.BackSubstitute();
    double turn = 0;
    for (const VariableId id : solved)
      turn = IsSane(tree_.step(id)) ? std::max(turn, Turn(id)) : INFINITY;
    if (turn <= linear_turn) {
      for (const VariableId id : solved) Move(id);
    } else {
      std::vector<double> turns(solved.size());
      std::ranges::transform(solved, turns.begin(),
                             [this](VariableId id) { return SignedTurn(id); });
      const double share = guard_.Leap(turn, solved, turns);
      for (const VariableId id : solved) {
        if (share == 1) Move(id);
        if (share < 1 && graph_->variable(id).free())
          graph_->Reset(id, share > 0 ? Value(linearized_at_[id] + share * tree_.step(id))
                                      : graph_->value(id));
      }
    }
    for (const VariableId id : solved) {
      if (Turn(id) > kLargestLinearTurn) linearized_at_.Hasten(id);
    }
    return turn <= linear_turn ? StepGuard::Outcome::kSettling : guard_.Judge(added_);
  }

  // Returns whether there were any.
  bool SetAsideNewFactors(Summary& summary) {
    const size_t before = summary.set_aside.size();
    for (const FactorId id : added_) {
      const auto& factor = graph_->factor(id);
      if (factor && factor->robust() && std::exchange(weights_[Index(id)], 0) > 0)
        summary.set_aside.push_back(id);
    }
    return summary.set_aside.size() > before;
  }

  void TakeChanges(bool relinearizes) {
    Graph::Changes changes = graph_->TakeChanges();
    if (relinearizes)
      std::ranges::copy(linearized_at_.TakeStrayed(), std::back_inserter(changes.reset));
    // Old ones first, since a new variable may take after its neighbour.
    for (const VariableId id : changes.reset) {
      if (Index(id) < linearized_at_.size()) linearized_at_.Reset(id);
      dirty_.push_back(id);
      for (const FactorId factor : graph_->variable(id).factors) MarkDirty(*graph_->factor(factor));
    }
    for (size_t i = linearized_at_.size(); i < graph_->variable_count(); ++i) {
      linearized_at_.Append();
      dirty_.push_back(static_cast<VariableId>(i));
    }
    guard_.Earn(graph_->factor_count() - weights_.size());
    linearized_at_.Earn(graph_->factor_count() - weights_.size());
    // A new factor starts at full weight: until the solution has moved, a true closure looks just
    // like an outlier.
    for (size_t i = weights_.size(); i < graph_->factor_count(); ++i) {
      weights_.push_back(1);
      added_.push_back(static_cast<FactorId>(i));
    }
    // In every round, so that their variables stay at the root.
    for (const FactorId id : added_) {
      if (const auto& factor = graph_->factor(id)) MarkDirty(*factor);
    }
    dirty_.insert(dirty_.end(), changes.touched.begin(), changes.touched.end());
  }

  void MarkDirty(const Factor& factor) {
    dirty_.insert(dirty_.end(), factor.variables().begin(), factor.variables().end());
  }

  void Linearize(FactorId id, Value& residual, Jacobian& jacobian) const {
    EvaluateAt(
        *graph_->factor(id), [this](VariableId variable) { return linearized_at_[variable]; },
        residual, jacobian);
    const double root = std::sqrt(weights_[Index(id)]);
    residual *= root;
    jacobian *= root;
    if (root > 0) return;
    residual.setZero();
    jacobian.setZero();
  }

  double Turn(VariableId id) const { return std::abs(SignedTurn(id)); }

  double SignedTurn(VariableId id) const {
    const Graph::Variable& variable = graph_->variable(id);
    return variable.kind == VariableKind::kPose && variable.free() ? tree_.step(id)[2] : 0;
  }

  void Move(VariableId id) {
    const Value& step = tree_.step(id);
    if (!IsSane(step)) return;
    graph_->SetEstimate(id, linearized_at_[id] + step);
    linearized_at_.NoteStep(id, step);
  }

  void Reweight(FactorId id, Summary& summary) {
    const Factor& factor = *graph_->factor(id);
    const auto is_unsettled = [this](VariableId end) { return Turn(end) > kLargestLinearTurn; };
    if (!factor.robust() || weights_[Index(id)] == 0 ||
        std::ranges::any_of(factor.variables(), is_unsettled))
      return;
    const double weight = RobustWeight(graph_->SquaredError(factor), factor.rows());
    double& used = weights_[Index(id)];
    if (std::max(weight, used) > kReweightRatio * std::min(weight, used)) {
      used = weight;
      MarkDirty(factor);
    } else if (weight < 1 / kOutlierRatio) {
      // Only a weight that has settled can condemn a factor.
      summary.outliers.push_back(id);
    }
  }

  // Returns the cost of the factors that a step can change.
  double ReweightAll(Summary& summary) {
    const auto is_free = [this](VariableId id) { return graph_->variable(id).free(); };
    summary.outliers.clear();
    double cost = 0;
    for (size_t i = 0; i < graph_->factor_count(); ++i) {
      const auto id = static_cast<FactorId>(i);
      const Factor* factor = graph_->factor(id).get();
      if (factor == nullptr || std::ranges::none_of(factor->variables(), is_free)) continue;
      const double error = graph_->SquaredError(*factor);
      cost += factor->robust() ? RobustCost(error, factor->rows()) : error;
      if (factor->robust()) weights_[i] = RobustWeight(error, factor->rows());
      if (weights_[i] < 1 / kOutlierRatio) summary.outliers.push_back(id);
    }
    return cost;
  }

  Graph* graph_;
  const CliqueTree::Linearize linearize_ = std::bind_front(&SparseEstimator::Linearize, this);
  CliqueTree tree_;
  LinearizationPoint linearized_at_;
  StepGuard guard_;
  std::vector<double> weights_;
  std::vector<FactorId> added_;
  std::vector<VariableId> dirty_;
};

}  // namespace

std::unique_ptr<Estimator> MakeSparseEstimator(Graph* graph, bool solved) {
  return std::make_unique<SparseEstimator>(graph, solved);
}

}  // namespace driftless
