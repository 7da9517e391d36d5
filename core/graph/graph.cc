#include "core/graph/graph.h"

#include <algorithm>
#include <cmath>

#include "core/archive/archive.h"

namespace driftless {

VariableId Graph::AddVariable(VariableKind kind, const Value& value) {
  const VariableId id{static_cast<int>(variables_.size())};
  variables_.push_back({.kind = kind, .value = value});
  changes_.touched.push_back(id);
  return id;
}

void Graph::RemoveVariable(VariableId id) {
  Variable& variable = variables_[Index(id)];
  while (!variable.factors.empty()) RemoveFactor(variable.factors.back());
  variable.factors.shrink_to_fit();
  variable.removed = true;
  changes_.touched.push_back(id);
  changes_.removals = true;
}

void Graph::Restore(VariableId id, const Value& value) {
  variables_[Index(id)].removed = false;
  Reset(id, value);
}

void Graph::Reset(VariableId id, const Value& value) {
  SetEstimate(id, value);
  changes_.reset.push_back(id);
}

void Graph::SetEstimate(VariableId id, const Value& value) {
  Variable& variable = variables_[Index(id)];
  if (variable.kind == VariableKind::kPose) {
    reported_at_.resize(variables_.size(), Eigen::Vector2d::Constant(NAN));
    Eigen::Vector2d& reported = reported_at_[Index(id)];
    if (std::isnan(reported.x())) reported = variable.value.head<2>();
    if ((value.head<2>() - reported).squaredNorm() > kNotableMove * kNotableMove) {
      reported = value.head<2>();
      oldest_moved_ = std::min(id, oldest_moved_.value_or(id));
    }
  }
  variable.value = value;
}

void Graph::SetFixed(VariableId id, bool fixed) {
  variables_[Index(id)].fixed = fixed;
  changes_.reset.push_back(id);
}

FactorId Graph::AddFactor(std::shared_ptr<const Factor> factor) {
  const FactorId id{static_cast<int>(factors_.size())};
  for (const VariableId variable : factor->variables()) {
    variables_[Index(variable)].factors.push_back(id);
  }
  factors_.push_back(std::move(factor));
  changes_.added.push_back(id);
  return id;
}

void Graph::RemoveFactor(FactorId id) {
  const std::shared_ptr<const Factor> factor = std::move(factors_[Index(id)]);
  if (!factor) return;
  for (const VariableId variable : factor->variables()) {
    // Recent factors are the likeliest to go, so the search starts from the back.
    std::vector<FactorId>& factors = variables_[Index(variable)].factors;
    factors.erase(std::find(factors.rbegin(), factors.rend(), id).base() - 1);
    changes_.touched.push_back(variable);
  }
  changes_.removals = true;
}

void Graph::Evaluate(const Factor& factor, Value& residual, Jacobian& jacobian) const {
  EvaluateAt(
      factor, [this](VariableId id) { return value(id); }, residual, jacobian);
}

double Graph::SquaredError(const Factor& factor) const {
  Value residual;
  Jacobian jacobian;
  Evaluate(factor, residual, jacobian);
  return residual.squaredNorm();
}

void Graph::Transfer(Archive& archive, std::shared_ptr<const Factor> (*make_blank)(FactorKind)) {
  std::vector<std::optional<FactorKind>> kinds;
  kinds.reserve(factors_.size());
  for (const auto& factor : factors_)
    kinds.push_back(factor ? std::optional(factor->kind()) : std::nullopt);
  archive(variables_, kinds);
  factors_.resize(kinds.size());
  for (size_t i = 0; i < kinds.size(); ++i) {
    if (!kinds[i]) continue;
    if (archive.reading()) factors_[i] = make_blank(*kinds[i]);
    if (factors_[i] == nullptr) return archive.Fail();
    archive(const_cast<Factor&>(*factors_[i]));
  }
  if (archive.reading() && !variables_.empty()) changes_ = {.touched = {VariableId{}}};
}

double RobustThreshold(int rows) {
  constexpr std::array<double, kMaxDimension> kChiSquared95 = {3.841, 5.991, 7.815, 9.488};
  return kChiSquared95[rows - 1];
}

}  // namespace driftless
