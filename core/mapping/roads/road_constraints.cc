#include "core/mapping/roads/road_constraints.h"

#include <algorithm>
#include <array>

#include "core/graph/factors.h"

namespace driftless {
namespace {

// A road is written at the first probability, and stays down to the second.
constexpr double kAgreementToWrite = 0.7;
constexpr double kAgreementToKeep = 0.5;
// Less doubt about the odometry is no more than the standing chance of a fault.
constexpr double kLeastDoubt = 0.05;
// What is written is revised once it is off by this factor.
constexpr double kRevisionRatio = 1.3;

// The sigma of the shifts that reported covariances allow for, in metres.
constexpr double kRiskedShiftSigma = 1.3;

Eigen::Vector3d LayerSigmas() { return {kLayerShiftSigma, kLayerShiftSigma, kSideSigma}; }

// The errors of a coarse road are too far from Gaussian to be let into a position that is known
// better without it.
bool IsFinerThan(const RoadMatch& match, const Eigen::Matrix2d& known) {
  return match.coarseness * match.coarseness <= match.left.dot(known * match.left);
}

bool IsNearRatio(double a, double b) { return a <= kRevisionRatio * b && b <= kRevisionRatio * a; }

bool IsSameMatch(const std::optional<RoadMatch>& a, const std::optional<RoadMatch>& b) {
  if (!a || !b) return !a && !b;
  constexpr double kSameMetres = 0.2;
  return std::abs(a->left.dot(a->centre - b->centre)) < kSameMetres && a->Agrees(*b) &&
         IsNearRatio(a->sigma, b->sigma) && IsNearRatio(a->offset_sigma, b->offset_sigma) &&
         (a->persistence > 0) == (b->persistence > 0);
}

}  // namespace

RoadErrors::RoadErrors(BiasMap* map) : map_(map), layer_(AddUnitVariable(3)) {}

VariableId RoadErrors::AddUnitVariable(int size) {
  const VariableId variable = map_->graph().AddVariable(VariableKind::kPlain, Value::Zero(size));
  map_->graph().AddFactor(MakeUnitPrior(variable, size));
  return variable;
}

VariableId RoadErrors::CellAt(const Eigen::Vector2d& point) {
  const auto [cell, is_new] = cells_.try_emplace(RoadCellOf(point));
  if (is_new) cell->second = AddUnitVariable(2);
  return cell->second;
}

Eigen::Matrix3d RoadErrors::ShiftRisk(AnchorId anchor) const {
  const double excess = std::pow(kRiskedShiftSigma / kLayerShiftSigma, 2) - 1;
  // How the pose follows the prior's mean, which is how its error follows the true shift.
  const Eigen::Matrix<double, 3, 2> follows =
      map_->Covariance(std::array{map_->anchor(anchor).pose, layer_}).block<3, 2>(0, 3);
  return excess * follows * follows.transpose();
}

RoadBelief RoadErrors::BeliefAt(AnchorId anchor) const {
  const std::array variables = {map_->anchor(anchor).pose, map_->anchor(anchor).systematic, layer_};
  const Eigen::MatrixXd covariance = map_->Covariance(variables);
  Eigen::Matrix<double, RoadBelief::kSeedSize, 1> mean;
  mean << map_->Pose(anchor).vector(), map_->ValueOf(variables[1]), map_->ValueOf(layer_);
  decltype(mean) units = decltype(mean)::Ones();
  units.tail<3>() = LayerSigmas();
  return {units.cwiseProduct(mean), units.asDiagonal() * covariance * units.asDiagonal()};
}

void RoadConstraints::AddStep(AnchorId anchor, const Eigen::Matrix2d& known) {
  steps_.push_back({anchor, known});
}

void RoadConstraints::Mirror(std::span<const RoadVerdict> verdicts) {
  size_t index = steps_.size() - verdicts.size();
  for (const RoadVerdict& verdict : verdicts) {
    Step& step = steps_[index];
    const auto& written = step.written.match;
    const bool stays = written && verdict.step.match && written->Agrees(*verdict.step.match);
    const bool agreed = verdict.agreement >= (stays ? kAgreementToKeep : kAgreementToWrite);
    WriteSlack(step, verdict.doubt < kLeastDoubt ? Eigen::Vector2d::Zero() : verdict.step.slack);
    WriteMatch(
        step, index > 0 ? &steps_[index - 1] : nullptr,
        agreed && IsFinerThan(*verdict.step.match, step.known) ? verdict.step.match : std::nullopt);
    ++index;
  }
}

bool RoadConstraints::HasSlack(int count) const {
  return std::any_of(steps_.end() - std::min(count, step_count()), steps_.end(),
                     [](const Step& step) { return step.written.slack[0] > 0; });
}

void RoadConstraints::Undo(int count) {
  for (; count > 0 && !steps_.empty(); --count) {
    WriteSlack(steps_.back(), Eigen::Vector2d::Zero());
    Erase(steps_.back());
    steps_.pop_back();
  }
}

void RoadConstraints::UndoUnplaced() {
  while (!steps_.empty() && map_->Frame(steps_.back().anchor) != kAbsoluteFrame) Undo(1);
}

void RoadConstraints::Retire(AnchorId anchor) {
  const auto step = std::ranges::lower_bound(steps_, anchor, {}, &Step::anchor);
  if (step != steps_.end() && step->anchor == anchor) Erase(*step);
}

void RoadConstraints::Pin(AnchorId anchor, const UncertainPose& pose) {
  constexpr double kOverruled = 1e4;
  AddStep(anchor, pose.covariance.topLeftCorner<2, 2>());
  WriteSlack(steps_.back(), kOverruled * pose.covariance.diagonal().tail<2>());
  steps_.back().constraint = map_->Add(
      {.kind = ConstraintKind::kRoad, .factors = {MakePosePrior(map_->anchor(anchor).pose, pose)}});
}

void RoadConstraints::Erase(Step& step) {
  if (step.constraint) map_->constraints().Retract(*std::exchange(step.constraint, std::nullopt));
  if (step.offset) map_->retired().RemoveVariable(*std::exchange(step.offset, std::nullopt));
  step.written.match.reset();
}

void RoadConstraints::WriteSlack(Step& step, const Eigen::Vector2d& slack) {
  if (IsNearRatio(step.written.slack[0], slack[0])) return;
  step.written.slack = slack;
  map_->chains().Loosen(step.anchor, SlackCovariance(slack));
}

void RoadConstraints::WriteMatch(Step& step, const Step* previous, std::optional<RoadMatch> match) {
  if (match && (previous == nullptr || !previous->written.match)) {
    // With no offset to follow on from, this one has its whole variance.
    match->offset_sigma /= std::sqrt(1 - match->persistence * match->persistence);
    match->persistence = 0;
  }
  if (IsSameMatch(step.written.match, match) || map_->retired().Contains(step.anchor)) return;
  if (step.constraint) map_->constraints().Retract(*std::exchange(step.constraint, std::nullopt));
  step.written.match = match;
  if (!match) return;

  if (!step.offset) step.offset = map_->graph().AddVariable(VariableKind::kPlain, Value::Zero(1));
  Factor::Variables offsets = {*step.offset};
  if (match->persistence > 0) offsets.push_back(*previous->offset);
  const auto persists =
      MakeLinearFactor(offsets, Eigen::RowVector2d(1, -match->persistence), 0, match->offset_sigma);

  const Eigen::Vector2d& left = match->left;
  Eigen::Matrix<double, 1, 9> across;
  across << left.transpose(), 0, -1, -kCellErrorSigma * left.transpose(),
      -LayerSigmas().cwiseProduct(Eigen::Vector3d(left.x(), left.y(), match->lane)).transpose();
  const auto on_road =
      MakeLinearFactor(Factor::Variables{map_->anchor(step.anchor).pose, *step.offset,
                                         errors_->CellAt(match->centre), errors_->layer()},
                       across, left.dot(match->centre), match->sigma);
  // Neither is robust: the hypotheses have judged them already.
  step.constraint = map_->Add({.kind = ConstraintKind::kRoad, .factors = {persists, on_road}});
}

}  // namespace driftless
