// Where each variable was last linearised, and when to do so again.
//
// That is paid for from an allowance, to which each new factor adds. Otherwise the work of a step
// would grow with the length of road that its news can bend. What has to wait has mostly just been
// shifted, and a factor does not depend on where its ends lie together.
#pragma once

#include <span>
#include <vector>

#include "core/graph/graph.h"

namespace driftless {

class LinearizationPoint {
 public:
  explicit LinearizationPoint(const Graph* graph);

  size_t size() const { return values_.size(); }
  const Value& operator[](VariableId id) const { return values_[Index(id)]; }

  // Takes in the graph's next variable.
  void Append();
  // To the variable's value.
  void Reset(VariableId id) { values_[Index(id)] = graph_->value(id); }
  void ResetAll();
  void NoteStep(VariableId id, const Value& step);

  // Whether some have strayed, and either the allowance is not spent or they cannot wait.
  bool is_due() const { return !urgent_.empty() || (!strayed_.empty() && allowance_ > 0); }
  // For the caller to reset. Without an allowance, only those that cannot wait, with all that
  // adjoin them and have strayed too.
  std::vector<VariableId> TakeStrayed();
  void Hasten(VariableId id);
  // The same for the ends of any of these that have strayed apart, as when it closes a loop.
  void HastenFor(std::span<const FactorId> factors);

  void Earn(size_t new_factors);
  // For a factorisation of so many factors and multiplications.
  void Spend(size_t factors, double work);

 private:
  Eigen::Vector2d Shift(VariableId id) const;
  void NoteStrayed(VariableId id);

  const Graph* graph_;
  std::vector<Value> values_;
  std::vector<VariableId> strayed_;
  std::vector<bool> has_strayed_;
  // In factors.
  double allowance_;
  std::vector<VariableId> urgent_;
};

}  // namespace driftless
