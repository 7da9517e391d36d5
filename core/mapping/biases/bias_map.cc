#include "core/mapping/biases/bias_map.h"

#include <algorithm>

#include "core/graph/factors.h"

namespace driftless {
namespace {

// About 7,500 numbers in the state, and half a gigabyte of covariance.
constexpr size_t kMaxDenseVariables = 2500;
// The systematic drift gets this many variables over its correlation distance.
constexpr double kSystematicSamples = 10;
// Each round retracts only the worst outlier's constraint and its like, because a wrong constraint
// also makes its right neighbours look wrong.
constexpr int kMaxRetractionRounds = 4;

}  // namespace

BiasMap::BiasMap(EstimatorKind estimator) : dense_(estimator == EstimatorKind::kDenseEkf) {
  estimator_ = dense_ ? MakeDenseEkf(&graph_) : MakeSparseEstimator(&graph_);
}

void BiasMap::AddSession(const SessionInfo& info) { chains_[info.id].info = info; }

const SessionInfo& BiasMap::session(SessionId id) const { return chains_.at(id).info; }
int BiasMap::anchor_count(SessionId id) const { return chains_.at(id).anchors.size(); }
const Anchor& BiasMap::anchor(AnchorId id) const {
  return chains_.at(id.session).anchors[id.index];
}

void BiasMap::AddAnchor(AnchorId id, const NewAnchor& input, double scan_scale_sigma) {
  Chain& chain = chains_.at(id.session);
  Anchor anchor{input.time, input.local_from_anchor, input.motion.distance, input.motion,
                input.detached};
  if (id.index > 0) anchor.distance += chain.anchors.back().distance;
  anchor.systematic = SystematicFor(chain, anchor.distance);
  const Pose2 pose = id.index == 0 ? input.local_from_anchor
                                   : Pose({id.session, id.index - 1}) *
                                         input.motion.Corrected(ValueOf(anchor.systematic));
  anchor.pose = graph_.AddVariable(VariableKind::kPose, pose.vector());
  anchor.transient = frozen_;
  anchor.scan_scale_sigma = scan_scale_sigma;
  chain.anchors.push_back(anchor);
  counts_.anchors += !frozen_;
  if (!first_anchor_) first_anchor_ = id;

  if (id.index == 0 || input.detached) {
    frames_.Found(id, anchor.pose);
  } else {
    frames_.Extend(id, anchor.pose, chain.anchors[id.index - 1].pose);
    Link(id, Eigen::Matrix3d::Zero());
  }
  if (const auto& station = chain.info.map_from_station) {
    Place(id, station->mean);
    Add({ConstraintKind::kFix, true, {MakePosePrior(anchor.pose, *station)}});
  }
}

VariableId BiasMap::SystematicFor(Chain& chain, double distance) {
  const DriftModel& drift = chain.info.drift;
  const double stretch = distance - chain.systematic_since;
  const bool is_due = std::ranges::any_of(drift.systematic, [&](const SystematicError& error) {
    return stretch * kSystematicSamples > error.correlation_distance;
  });
  if (!chain.anchors.empty() && !is_due) return chain.anchors.back().systematic;

  chain.systematic_since = distance;
  const VariableId next = graph_.AddVariable(VariableKind::kPlain, SystematicVector::Zero());
  if (chain.anchors.empty()) {
    graph_.AddFactor(MakeUnitPrior(next, kSystematicCount));
  } else {
    const VariableId last = chain.anchors.back().systematic;
    const SystematicVector persistence = Persistence(drift, stretch);
    graph_.SetEstimate(next, persistence.cwiseProduct(ValueOf(last)));
    graph_.AddFactor(MakeGaussMarkov(last, next, persistence));
  }
  return next;
}

void BiasMap::Link(AnchorId id, const Eigen::Matrix3d& extra) {
  std::vector<Anchor>& anchors = chains_.at(id.session).anchors;
  Anchor& end = anchors[id.index];
  Motion motion = end.motion;
  motion.covariance += extra;
  const VariableId start = anchors[id.index - 1].pose;
  end.link = graph_.AddFactor(end.scan_scale_sigma > 0
                                  ? MakeScaledPoseFactor(start, end.pose, end.systematic, motion,
                                                         end.scan_scale_sigma, /*robust=*/false)
                                  : MakeMotionFactor(start, end.pose, end.systematic, motion));
}

void BiasMap::Detach(AnchorId id) {
  Anchor& anchor = chains_.at(id.session).anchors[id.index];
  if (!anchor.link) return;
  graph_.RemoveFactor(*std::exchange(anchor.link, std::nullopt));
  anchor.detached = true;
  Reconnect();
}

void BiasMap::Loosen(AnchorId id, const Eigen::Matrix3d& extra) {
  if (!anchor(id).link) return;
  graph_.RemoveFactor(*anchor(id).link);
  Link(id, extra);
}

const BiasMap::Retirement* BiasMap::RetirementOf(AnchorId id) const {
  const auto found = retired_.find(anchor(id).pose);
  return found == retired_.end() ? nullptr : &found->second.second;
}

void BiasMap::Evaluate(const Factor& factor, Value& residual, Jacobian& jacobian) const {
  EvaluateAt(
      factor, [this](VariableId id) { return Current(id); }, residual, jacobian);
}

const Value& BiasMap::Current(VariableId id) const {
  estimator_->CatchUp(id);
  return graph_.value(id);
}

void BiasMap::CatchUpAll() const {
  for (size_t i = 0; i < graph_.variable_count(); ++i) Current(static_cast<VariableId>(i));
}

Pose2 BiasMap::Pose(AnchorId id) const {
  const Retirement* retired = RetirementOf(id);
  if (retired == nullptr) return AsPose(Current(anchor(id).pose));
  return retired->host ? Pose(*retired->host) * retired->pose.mean : retired->pose.mean;
}

Value BiasMap::ValueOf(VariableId id) const {
  const auto retired = retired_.find(id);
  return retired == retired_.end() ? Current(id) : Value(Pose(retired->second.first).vector());
}

Eigen::MatrixXd BiasMap::Covariance(std::span<const VariableId> variables) {
  for (const VariableId id : variables) Revive(id);
  Solve();
  return estimator_->Covariance(variables);
}

UncertainPose BiasMap::Marginal(AnchorId id) {
  if (const Retirement* retired = RetirementOf(id)) {
    return retired->host ? Marginal(*retired->host) * retired->pose : retired->pose;
  }
  const Eigen::Matrix3d covariance = Covariance({&anchor(id).pose, 1});
  return {Pose(id), covariance};
}

UncertainPose BiasMap::Relative(AnchorId a, AnchorId b) {
  if (const Retirement* retired = RetirementOf(b)) {
    return retired->host ? Relative(a, *retired->host) * retired->pose
                         : Inverse(Marginal(a)) * retired->pose;
  }
  return IsRetired(a) ? Inverse(Relative(b, a)) : Relate(a, b).a_from_b;
}

BiasMap::Relation BiasMap::Relate(AnchorId a, AnchorId b) {
  if (IsRetired(a) || IsRetired(b)) return {Marginal(a), Marginal(b), Relative(a, b)};
  const Eigen::Matrix<double, 6, 6> joint = Covariance(std::array{anchor(a).pose, anchor(b).pose});
  const Eigen::Matrix<double, 3, 6> jacobian = BetweenJacobian(Pose(a), Pose(b));
  return {{Pose(a), joint.topLeftCorner<3, 3>()},
          {Pose(b), joint.bottomRightCorner<3, 3>()},
          {Pose(a).inverse() * Pose(b), jacobian * joint * jacobian.transpose()}};
}

VariableId BiasMap::AddVariable(VariableKind kind, const Value& initial) {
  return graph_.AddVariable(kind, initial);
}

void BiasMap::RemoveVariable(VariableId id) {
  for (const FactorId factor : std::vector(graph_.variable(id).factors)) {
    if (const auto owner = constraint_of_.find(factor); owner != constraint_of_.end()) {
      Supersede(owner->second);
    } else if (graph_.factor(factor) && graph_.factor(factor)->variables().size() == 2) {
      const Factor::Variables& ends = graph_.factor(factor)->variables();
      summaries_.erase({ends[0], ends[1]});
    }
  }
  graph_.RemoveVariable(id);
}

ConstraintId BiasMap::Add(Constraint constraint) {
  for (const FactorPtr& factor : constraint.factors) {
    for (const VariableId variable : factor->variables()) Revive(variable);
  }
  const ConstraintId id{next_constraint_++};
  Held& held = constraints_[id] = {constraint.kind, constraint.absolute};
  for (FactorPtr& factor : constraint.factors) {
    held.factors.push_back(graph_.AddFactor(std::move(factor)));
    constraint_of_[held.factors.back()] = id;
  }
  CountClosures(constraint.kind == ConstraintKind::kScanMatch, 0);
  return id;
}

void BiasMap::Retract(ConstraintId id) {
  if (!Holds(id)) return;
  CountClosures(0, constraints_.at(id).kind == ConstraintKind::kScanMatch);
  DoubtTies(constraints_.at(id));
  Supersede(id);
}

void BiasMap::Supersede(ConstraintId id) {
  const auto node = constraints_.extract(id);
  if (!node) return;
  for (const FactorId factor : node.mapped().factors) {
    graph_.RemoveFactor(factor);
    constraint_of_.erase(factor);
  }
}

void BiasMap::CountClosures(int accepted, int retracted) {
  counts_.closures_accepted += accepted;
  counts_.closures_retracted += retracted;
}

BiasMap::Counts BiasMap::counts() const {
  Counts counts = counts_;
  // Visitors' constraints come and go, and are no part of a frozen map.
  if (!frozen_) counts.constraints = constraints_.size() + summaries_.size();
  return counts;
}

bool BiasMap::Holds(ConstraintId id) const { return constraints_.contains(id); }

void BiasMap::Solve() {
  if (dense_ && graph_.variable_count() > kMaxDenseVariables) {
    dense_ = false;
    estimator_ = MakeSparseEstimator(&graph_);
  }
  for (int round = 0; graph_.changed() || frames_stale_ || !doubted_ties_.empty(); ++round) {
    CheckFrames();
    const Estimator::Summary summary = estimator_->Update();
    NoteMoves();
    if (round == kMaxRetractionRounds) return;
    RetractWorst(summary.outliers);
  }
}

void BiasMap::Optimize() {
  Solve();
  const Estimator::Summary summary = estimator_->Converge();
  NoteMoves();
  RetractWorst(summary.outliers);
  Solve();
}

void BiasMap::RetractWorst(std::span<const FactorId> outliers) {
  std::vector<std::pair<double, ConstraintId>> suspects;
  for (const FactorId factor : outliers) {
    const auto owner = constraint_of_.find(factor);
    if (owner == constraint_of_.end()) continue;
    suspects.emplace_back(graph_.SquaredError(*graph_.factor(factor)), owner->second);
  }
  std::ranges::sort(suspects, std::greater());
  for (const auto& [error, id] : suspects) {
    if (2 * error < suspects.front().first || !Holds(id)) continue;
    if (constraints_.at(id).kind == ConstraintKind::kLandmark) rejected_.push_back(id);
    Retract(id);
  }
}

void BiasMap::NoteMoves() {
  if (const std::optional<VariableId> moved = graph_.TakeOldestMoved()) Revise(*moved);
}

void BiasMap::Revise(VariableId oldest_moved) {
  while (!revisions_.empty() && revisions_.back().second >= oldest_moved) revisions_.pop_back();
  revisions_.emplace_back(++revision_, oldest_moved);
}

std::optional<VariableId> BiasMap::OldestMovedSince(int64_t revision) const {
  const auto later = std::ranges::upper_bound(revisions_, revision, {},
                                              [](const auto& entry) { return entry.first; });
  return later == revisions_.end() ? std::nullopt : std::optional(later->second);
}

}  // namespace driftless
