#include "core/mapping/biases/constraints.h"

#include <algorithm>

namespace driftless {

ConstraintId Constraints::Add(Constraint constraint) {
  const ConstraintId id{next_id_++};
  Entry& entry = entries_[id] = {constraint.kind, constraint.absolute};
  for (auto& factor : constraint.factors) {
    entry.factors.push_back(graph_->AddFactor(std::move(factor)));
    owners_[entry.factors.back()] = id;
  }
  CountClosures(constraint.kind == ConstraintKind::kScanMatch, 0);
  return id;
}

void Constraints::Retract(ConstraintId id) {
  if (!Holds(id)) return;
  const Entry& entry = entries_.at(id);
  CountClosures(0, entry.kind == ConstraintKind::kScanMatch);
  for (const FactorId factor : entry.factors) {
    std::optional<VariableId> last;
    for (const VariableId end : graph_->factor(factor)->variables()) {
      if (!graph_->variable(end).has_place()) continue;
      if (last || entry.absolute) retracted_.push_back({end, last});
      last = end;
    }
  }
  Supersede(id);
}

void Constraints::Supersede(ConstraintId id) {
  const auto node = entries_.extract(id);
  if (!node) return;
  for (const FactorId factor : node.mapped().factors) {
    graph_->RemoveFactor(factor);
    owners_.erase(factor);
  }
}

void Constraints::SupersedeAllOn(VariableId variable) {
  for (const FactorId factor : std::vector(graph_->variable(variable).factors)) {
    if (const auto owner = owners_.find(factor); owner != owners_.end()) Supersede(owner->second);
  }
}

void Constraints::RetractPlacing(VariableId pose) {
  for (const FactorId factor : std::vector(graph_->variable(pose).factors)) {
    const Entry* owner = OwnerOf(factor);
    if (owner && (owner->kind == ConstraintKind::kFix || owner->kind == ConstraintKind::kPrior))
      Retract(owners_.at(factor));
  }
}

void Constraints::RetractWorst(std::span<const FactorId> outliers) {
  std::vector<std::pair<double, ConstraintId>> suspects;
  for (const FactorId factor : outliers) {
    const auto owner = owners_.find(factor);
    if (owner == owners_.end()) continue;
    suspects.emplace_back(graph_->SquaredError(*graph_->factor(factor)), owner->second);
  }
  std::ranges::sort(suspects, std::greater());
  for (const auto& [error, id] : suspects) {
    if (2 * error < suspects.front().first || !Holds(id)) continue;
    if (entries_.at(id).kind == ConstraintKind::kLandmark) rejected_.push_back(id);
    Retract(id);
  }
}

void Constraints::RetractAll(std::span<const FactorId> factors) {
  for (const FactorId factor : factors) {
    const auto owner = owners_.find(factor);
    if (owner == owners_.end()) continue;
    const ConstraintId id = owner->second;
    if (entries_.at(id).kind == ConstraintKind::kLandmark) rejected_.push_back(id);
    Retract(id);
  }
}

const Constraints::Entry* Constraints::OwnerOf(FactorId factor) const {
  const auto owner = owners_.find(factor);
  return owner == owners_.end() ? nullptr : &entries_.at(owner->second);
}

bool Constraints::IsAbsolute(FactorId factor) const {
  const Entry* owner = OwnerOf(factor);
  const auto has_place = [this](VariableId id) { return graph_->variable(id).has_place(); };
  const auto joins_two = [&](FactorId id) {
    return std::ranges::count_if(graph_->factor(id)->variables(), has_place) > 1;
  };
  return owner != nullptr && (owner->absolute || std::ranges::none_of(owner->factors, joins_two));
}

}  // namespace driftless
