#include "core/mapping/biases/solver.h"

#include <algorithm>

#include "core/archive/archive.h"
#include "core/graph/factors.h"
#include "core/mapping/biases/fix_factor.h"
#include "core/mapping/biases/range_factor.h"

namespace driftless {
namespace {

// About 7,500 numbers in the state, and half a gigabyte of covariance.
constexpr size_t kMaxDenseVariables = 2500;

FactorPtr MakeAnyBlankFactor(FactorKind kind) {
  if (kind == kRangeFactorKind) return std::make_shared<RangeFactor>();
  if (kind != FactorKind::kFix) return MakeBlankFactor(kind);
  return std::make_shared<FixFactor>(VariableId{}, VariableId{}, Fix{});
}

}  // namespace

Solver::Solver(EstimatorKind kind) : dense_(kind == EstimatorKind::kDenseEkf) {
  estimator_ = dense_ ? MakeDenseEkf(&graph_) : MakeSparseEstimator(&graph_);
}

Estimator::Summary Solver::Update() {
  if (dense_ && graph_.variable_count() > kMaxDenseVariables) {
    dense_ = false;
    estimator_ = MakeSparseEstimator(&graph_);
  }
  return Finish(estimator_->Update());
}

Estimator::Summary Solver::Converge() { return Finish(estimator_->Converge()); }

Estimator::Summary Solver::Finish(Estimator::Summary summary) {
  if (const std::optional<VariableId> moved = graph_.TakeOldestMoved()) NoteMove(*moved);
  return summary;
}

const Value& Solver::ValueOf(VariableId id) const {
  estimator_->CatchUp(id);
  return graph_.value(id);
}

void Solver::Evaluate(const Factor& factor, Value& residual, Jacobian& jacobian) const {
  EvaluateAt(
      factor, [this](VariableId id) { return ValueOf(id); }, residual, jacobian);
}

void Solver::CatchUpAll() const {
  for (size_t i = 0; i < graph_.variable_count(); ++i) ValueOf(static_cast<VariableId>(i));
}

void Solver::NoteMove(VariableId oldest) {
  while (!moves_.empty() && moves_.back().second >= oldest) moves_.pop_back();
  moves_.emplace_back(++generation_, oldest);
}

std::optional<VariableId> Solver::OldestMovedSince(int64_t generation) const {
  const auto later = std::ranges::upper_bound(moves_, generation, {},
                                              [](const auto& entry) { return entry.first; });
  return later == moves_.end() ? std::nullopt : std::optional(later->second);
}

void Solver::Fields(Archive& archive) {
  CatchUpAll();
  archive(dense_, generation_, moves_);
  graph_.Transfer(archive, MakeAnyBlankFactor);
  if (!archive.reading() || !archive.ok()) return;
  estimator_ = dense_ ? MakeDenseEkf(&graph_) : MakeSparseEstimator(&graph_, /*solved=*/true);
}

}  // namespace driftless
