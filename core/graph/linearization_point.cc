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
// allowance holds enough for a large loop, and a debt is bounded so that it ends. These were set on
// the simulated drives of the TenTimes benchmark.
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
  if (!graph_->variable(id).has_place() || !graph_->variable(id).free()) return;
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

void LinearizationPoint::ResetAll() {
  for (size_t i = 0; i < size(); ++i) Reset(static_cast<VariableId>(i));
  has_strayed_.assign(size(), false);
  strayed_.clear();
  urgent_.clear();
}

void LinearizationPoint::NoteStep(VariableId id, const Value& step) {
  if (!graph_->variable(id).has_place()) return;
  const bool is_pose = graph_->variable(id).kind == VariableKind::kPose;
  if (step.head<2>().norm() > kStrayDistance || (is_pose && std::abs(step[2]) > kStrayAngle))
    NoteStrayed(id);
}

std::vector<VariableId> LinearizationPoint::TakeStrayed() {
  std::vector<VariableId> taken;
  const auto take = [&](VariableId id) {
    if (Index(id) >= size() || !has_strayed_[Index(id)]) return;
    taken.push_back(id);
    has_strayed_[Index(id)] = false;
  };
  std::ranges::for_each(allowance_ > 0 ? strayed_ : urgent_, take);
  urgent_.clear();
  for (size_t next = 0; next < taken.size() && taken.size() < strayed_.size(); ++next)
    graph_->ForEachNeighbour(taken[next], take);
  std::erase_if(strayed_, [this](VariableId id) { return !has_strayed_[Index(id)]; });
  return taken;
}

void LinearizationPoint::Hasten(VariableId id) {
  if (has_strayed_[Index(id)]) urgent_.push_back(id);
}

void LinearizationPoint::HastenFor(std::span<const FactorId> factors) {
  if (strayed_.empty()) return;
  for (const FactorId id : factors) {
    if (!graph_->factor(id)) continue;
    std::optional<VariableId> last;
    for (const VariableId end : graph_->factor(id)->variables()) {
      if (!graph_->variable(end).has_place()) continue;
      if (last && (Shift(end) - Shift(*last)).norm() > kLargestShear) {
        Hasten(*last);
        Hasten(end);
      }
      last = end;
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
