// Variables and factors, with a log of what has changed since an estimator last looked.
#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "core/geometry/pose2.h"
#include "core/graph/factor.h"

namespace driftless {

inline size_t Index(VariableId id) { return static_cast<size_t>(id); }
inline size_t Index(FactorId id) { return static_cast<size_t>(id); }

inline Pose2 AsPose(const Value& value) { return Pose2::FromVector(value.head<3>()); }

// Identifiers count up from zero and are never reused.
class Graph {
 public:
  struct Variable {
    VariableKind kind{};
    // Held at its value, as if known exactly.
    bool fixed = false;
    bool removed = false;
    // Yaws are not wrapped.
    Value value;
    std::vector<FactorId> factors;

    bool free() const { return !fixed && !removed; }
    // A pose or a point, which lies in a frame.
    bool has_place() const { return kind != VariableKind::kPlain; }

    void Fields(auto& archive) { archive(kind, fixed, removed, value, factors); }
  };

  struct Changes {
    std::vector<FactorId> added;
    // Variables that are new, or that have lost a factor.
    std::vector<VariableId> touched;
    // Variables whose value was set from outside, or that were fixed or freed.
    std::vector<VariableId> reset;
    bool removals = false;

    bool empty() const { return added.empty() && touched.empty() && reset.empty(); }
  };

  VariableId AddVariable(VariableKind kind, const Value& value);
  // Removes its factors too.
  void RemoveVariable(VariableId id);
  // Brings a removed variable back, without its factors.
  void Restore(VariableId id, const Value& value);
  void Reset(VariableId id, const Value& value);
  void SetFixed(VariableId id, bool fixed);

  FactorId AddFactor(std::shared_ptr<const Factor> factor);
  // Does nothing if the factor is gone already.
  void RemoveFactor(FactorId id);

  size_t variable_count() const { return variables_.size(); }
  size_t factor_count() const { return factors_.size(); }
  const Variable& variable(VariableId id) const { return variables_[Index(id)]; }
  const Value& value(VariableId id) const { return variable(id).value; }
  // Null once removed.
  const std::shared_ptr<const Factor>& factor(FactorId id) const { return factors_[Index(id)]; }

  // Visits the ends of each of a variable's factors: itself too, and some more than once.
  void ForEachNeighbour(VariableId id, const auto& visit) const {
    for (const FactorId shared : variable(id).factors) {
      for (const VariableId end : factor(shared)->variables()) visit(end);
    }
  }

  // Evaluates a factor at the current values.
  void Evaluate(const Factor& factor, Value& residual, Jacobian& jacobian) const;
  double SquaredError(const Factor& factor) const;

  // For estimators: store a result without logging it, and collect the log.
  void SetEstimate(VariableId id, const Value& value);
  bool changed() const { return !changes_.empty(); }
  bool has_resets() const { return !changes_.reset.empty(); }
  Changes TakeChanges() { return std::exchange(changes_, {}); }

  // The oldest pose that has come more than kNotableMove metres from where it was last reported, or
  // began, since the last call.
  static constexpr double kNotableMove = 0.5;
  std::optional<VariableId> TakeOldestMoved() { return std::exchange(oldest_moved_, {}); }

  // `make_blank` gives a new factor of a kind to read into, or null. The log is not stored: a graph
  // that has been read needs a new estimator.
  void Transfer(Archive& archive, std::shared_ptr<const Factor> (*make_blank)(FactorKind));

 private:
  std::vector<Variable> variables_;
  std::vector<std::shared_ptr<const Factor>> factors_;
  Changes changes_;
  std::vector<Eigen::Vector2d> reported_at_;
  std::optional<VariableId> oldest_moved_;
};

// Sizes and zeroes the outputs, and evaluates `factor` at value_of(variable).
template <typename ValueOf>
void EvaluateAt(const Factor& factor, const ValueOf& value_of, Value& residual,
                Jacobian& jacobian) {
  std::array<Value, kMaxFactorVariables> values;
  size_t count = 0;
  Eigen::Index columns = 0;
  for (const VariableId id : factor.variables()) {
    values[count] = value_of(id);
    columns += values[count++].size();
  }
  residual.setZero(factor.rows());
  jacobian.setZero(factor.rows(), columns);
  factor.Evaluate({values.data(), count}, residual, jacobian);
}

// The M-estimator. Its cost is the squared error up to the 95% point of the chi-squared
// distribution, which leaves ordinary measurements and their covariance untouched, and grows with
// the logarithm beyond it.
double RobustThreshold(int rows);
inline double RobustCost(double squared_error, int rows) {
  const double threshold = RobustThreshold(rows);
  return squared_error <= threshold ? squared_error
                                    : threshold * (1 + std::log(squared_error / threshold));
}
// The derivative of that.
inline double RobustWeight(double squared_error, int rows) {
  return std::min(1.0, RobustThreshold(rows) / squared_error);
}

}  // namespace driftless
