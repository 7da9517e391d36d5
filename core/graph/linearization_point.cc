#include "core/graph/linearization_point.h"

#include <algorithm>
#include <optional>

namespace driftless {
namespace {

// A variable has strayed once it is this far from its linearisation point. What the linear model
// then misses is at most about their product: 2 mm.
constexpr double kStrayDistance = 0.2;
constexpr double kStrayAngle = 0.01;
// It cannot wait if the ends of a new factor have strayed this many metres apart.
constexpr double kLargestShear = 0.5;

// About what a new factor costs in any case, so that linearising again at most doubles that. The
// allowance holds enough for a large loop, and a debt is bounded so that it ends.
constexpr double kAllowancePerFactor = 10;
constexpr double kFullAllowance = 20'000;
constexpr double kLargestDebt = 100'000;
// These many multiplications take about as long as all the handling of one factor.
constexpr double kWorkPerFactor = 10'000;

}  // namespace

LinearizationPoint::LinearizationPoint(const Graph* graph)
    : graph_(graph), allowance_(kFullAllowance) {}

void LinearizationPoint::Append() {
  const auto id = static_cast<VariableId>(size());
  values_.push_back(graph_->value(id));
  has_strayed_.push_back(false);
  if (!HasPlace(id) || !graph_->variable(id).free()) return;
  // Next to one that has strayed it begins just as far off, which keeps the factor between them
  // good.
  for (const FactorId factor : graph_->variable(id).factors) {
    for (const VariableId other : graph_->factor(factor)->variables()) {
      if (other >= id || !has_strayed_[Index(other)]) continue;
      values_.back().head<2>() -= Shift(other);
      return NoteStrayed(id);
    }
  }
}

void LinearizationPoint::NoteStep(VariableId id, const Value& step) {
  if (!HasPlace(id)) return;
  const bool is_pose = graph_->variable(id).kind == VariableKind::kPose;
  if (step.head<2>().norm() > kStrayDistance || (is_pose && std::abs(step[2]) > kStrayAngle))
    NoteStrayed(id);
}

std::vector<VariableId> LinearizationPoint::TakeStrayed() {
  urgent_ = false;
  for (const VariableId id : strayed_) has_strayed_[Index(id)] = false;
  return std::exchange(strayed_, {});
}

void LinearizationPoint::HastenFor(std::span<const FactorId> factors) {
  for (const FactorId id : factors) {
    if (strayed_.empty() || is_due()) return;
    if (!graph_->factor(id)) continue;
    std::optional<Eigen::Vector2d> last;
    for (const VariableId end : graph_->factor(id)->variables()) {
      if (!HasPlace(end)) continue;
      if (last && (Shift(end) - *last).norm() > kLargestShear) Hasten();
      last = Shift(end);
    }
  }
}

void LinearizationPoint::Earn(size_t new_factors) {
  allowance_ = std::min(allowance_ + kAllowancePerFactor * new_factors, kFullAllowance);
}

void LinearizationPoint::Spend(size_t factors, double work) {
  allowance_ = std::max(allowance_ - factors - work / kWorkPerFactor, -kLargestDebt);
}

Eigen::Vector2d LinearizationPoint::Shift(VariableId id) const {
  return graph_->value(id).head<2>() - values_[Index(id)].head<2>();
}

void LinearizationPoint::NoteStrayed(VariableId id) {
  if (has_strayed_[Index(id)]) return;
  has_strayed_[Index(id)] = true;
  strayed_.push_back(id);
}

}  // namespace driftless
