#include "core/graph/step_guard.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/graph/batch_optimizer.h"

namespace driftless {
namespace {

// So many leaps may be of any size, and there are so many in all.
constexpr int kFreeLeaps = 4;
constexpr int kMaxLeaps = 12;
// The later ones turn no pose by more than this.
constexpr double kLargestDampedTurn = 0.5;
// Enough to rescue a graph of any size once, and then about each time that it has grown by half.
constexpr double kRescueAllowancePerFactor = 3 * kRescueIterations;

}  // namespace

StepGuard::StepGuard(Graph* graph) : graph_(graph), allowance_(1) {}

void StepGuard::Begin() {
  leaps_ = 0;
  rescued_ = false;
  saved_.clear();
  turns_.clear();
}

void StepGuard::Earn(size_t new_factors) {
  allowance_ += kRescueAllowancePerFactor * static_cast<double>(new_factors);
}

double StepGuard::SecantShare(std::span<const VariableId> variables,
                              std::span<const double> turns) {
  const std::vector<double> last =
      std::exchange(turns_, std::vector<double>(graph_->variable_count()));
  double squared = 0;
  double along = 0;
  for (size_t i = 0; i < variables.size(); ++i) {
    const size_t index = Index(variables[i]);
    turns_[index] = turns[i];
    if (index >= last.size()) continue;
    squared += last[index] * last[index];
    along += last[index] * turns[i];
  }
  return along < squared ? std::min(1.0, share_ * squared / (squared - along)) : 1;
}

double StepGuard::Leap(double turn, std::span<const VariableId> variables,
                       std::span<const double> turns) {
  saved_.resize(graph_->variable_count());
  for (const VariableId id : variables) {
    if (!saved_[Index(id)]) saved_[Index(id)] = graph_->value(id);
  }
  turn_ = turn;
  if (std::isinf(turn)) return 0;
  share_ = SecantShare(variables, turns);
  if (++leaps_ > kFreeLeaps) share_ = std::min(share_, kLargestDampedTurn / turn);
  return share_;
}

StepGuard::Outcome StepGuard::Judge(std::span<const FactorId> added) {
  const bool finite = std::isfinite(turn_);
  if (finite && leaps_ < kMaxLeaps) return Outcome::kLeaping;
  // What is left of a leap this small can wait for later updates.
  if (turn_ < kLargestDampedTurn && (rescued_ || allowance_ <= 0)) return Outcome::kSettling;

  const double after = Cost();
  SwapValues();
  if (!finite || rescued_ || allowance_ <= 0) {
    saved_.clear();
    leaps_ = kMaxLeaps;
    rescued_ = true;
    return Outcome::kDiverged;
  }
  std::vector<std::optional<Value>> before(graph_->variable_count());
  for (size_t i = 0; i < before.size(); ++i) before[i] = graph_->value(static_cast<VariableId>(i));
  if (after < Cost()) SwapValues();
  saved_ = std::move(before);
  rescued_ = true;
  allowance_ -= kRescueIterations * static_cast<double>(graph_->factor_count());
  OptimizeBatch(*graph_, kRescueIterations, added);
  return Outcome::kLeaping;
}

void StepGuard::SwapValues() {
  for (size_t i = 0; i < saved_.size(); ++i) {
    const auto id = static_cast<VariableId>(i);
    std::optional<Value>& saved = saved_[i];
    if (saved && graph_->variable(id).free())
      graph_->Reset(id, std::exchange(*saved, graph_->value(id)));
  }
}

double StepGuard::Cost() const {
  double cost = 0;
  for (size_t i = 0; i < graph_->factor_count(); ++i) {
    if (const auto& factor = graph_->factor(static_cast<FactorId>(i)))
      cost += graph_->SquaredError(*factor);
  }
  return cost;
}

}  // namespace driftless
