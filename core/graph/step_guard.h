// Keeps one update of Gauss-Newton from diverging, and bounds its work.
//
// A step that turns a pose far is a leap: the system has to be linearised and solved again. Where
// the factors agree, a few leaps settle it. Where they do not, as when a long chain is pulled
// towards a wrong fix, each leap overshoots by more than the last: Gauss-Newton does not know that
// a taut chain resists turning. So a leap is shortened by as much as the last one overshot (the
// step of Barzilai and Borwein), then Ceres takes over with a trust region, and if that fails the
// update is rolled back.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/graph/graph.h"

namespace driftless {

// After a step that turns a pose by more than this, residuals say more about the linearisation than
// about the factors.
inline constexpr double kLargestLinearTurn = 0.03;
inline constexpr int kRescueIterations = 50;

class StepGuard {
 public:
  enum class Outcome {
    // The update may go on to its ordinary rounds.
    kSettling,
    kLeaping,
    // The values are as before the first leap.
    kDiverged
  };

  explicit StepGuard(Graph* graph);

  void Begin();
  // Rescues are paid for by new factors, so that their work grows no faster than the graph.
  void Earn(size_t new_factors);

  // Call before a leap moves these variables, which it turns by `turns`. Returns the share of it to
  // take. `turn` is the largest, and infinite for a step that is not finite.
  double Leap(double turn, std::span<const VariableId> variables, std::span<const double> turns);
  // Call after it. `added` are the update's new factors.
  Outcome Judge(std::span<const FactorId> added);

 private:
  // The share of this leap that would just undo what the last one overshot by.
  double SecantShare(std::span<const VariableId> variables, std::span<const double> turns);
  // Exchanges the graph's values for the saved ones.
  void SwapValues();
  double Cost() const;

  Graph* graph_;
  // In factors times iterations.
  double allowance_;
  int leaps_ = 0;
  double turn_ = 0;
  // The last leap: by variable, and the share of it that was taken.
  std::vector<double> turns_;
  double share_ = 1;
  bool rescued_ = false;
  // By variable: the values before the first leap, of those that have moved since.
  std::vector<std::optional<Value>> saved_;
};

}  // namespace driftless
