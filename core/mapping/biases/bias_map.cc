#include "core/mapping/biases/bias_map.h"

#include "core/graph/factors.h"

namespace driftless {
namespace {

// Outliers that are left after this many retractions wait for the next solve.
constexpr int kMaxRetractionRounds = 4;

}  // namespace

void BiasMap::AddAnchor(AnchorId id, const NewAnchor& input, double scan_scale_sigma,
                        bool may_found) {
  const AnchorId previous{id.session, id.index - 1};
  const VariableId pose =
      chains_
          .Append(id,
                  {.time = input.time,
                   .local_from_anchor = input.local_from_anchor,
                   .motion = input.motion,
                   .detached = input.detached,
                   .transient = frozen_,
                   .scan_scale_sigma = scan_scale_sigma},
                  id.index == 0 ? std::nullopt : std::optional(Pose(previous)), input.prior)
          .pose;
  if (!first_anchor_ || (may_found && !founded_)) first_anchor_ = id;
  founded_ |= may_found;
  if (id.index == 0 || input.detached) {
    frames_.Found(id, pose);
  } else {
    frames_.Extend(id, pose, anchor(previous).pose);
  }
  if (const auto& station = session(id.session).map_from_station) {
    Place(id, station->mean);
    Add({ConstraintKind::kFix, true, {MakePosePrior(pose, *station)}});
  } else if (input.prior && input.prior->placed) {
    Place(id, input.prior->pose());
    const auto [given_no_drift, slope] = input.prior->Conditional();
    Add({ConstraintKind::kPrior,
         true,
         {MakeDriftingPosePrior(pose, anchor(id).systematic, given_no_drift, slope)}});
  }
}

ConstraintId BiasMap::Add(Constraint constraint) {
  for (const FactorPtr& factor : constraint.factors) {
    for (const VariableId variable : factor->variables()) retired_.Revive(variable);
  }
  return constraints_.Add(std::move(constraint));
}

void BiasMap::Solve() {
  for (int round = 0; graph().changed() || frames_.needs_check(); ++round) {
    frames_.Check();
    const Estimator::Summary summary = solver_.Update();
    constraints_.RetractAll(summary.set_aside);
    if (round >= kMaxRetractionRounds && summary.set_aside.empty()) return;
    constraints_.RetractWorst(summary.outliers);
  }
}

void BiasMap::Optimize() {
  Solve();
  constraints_.RetractWorst(solver_.Converge().outliers);
  Solve();
}

Value BiasMap::ValueOf(VariableId id) const {
  const RetiredAnchors::Entry* retired = retired_.Find(id);
  return retired == nullptr ? solver_.ValueOf(id) : Value(Pose(retired->id).vector());
}

Eigen::MatrixXd BiasMap::Covariance(std::span<const VariableId> variables) {
  for (const VariableId id : variables) retired_.Revive(id);
  Solve();
  return solver_.Covariance(variables);
}

UncertainPose BiasMap::Marginal(AnchorId id) {
  if (const RetiredAnchors::Entry* retired = retired_.Find(id)) {
    return retired->host ? Marginal(*retired->host) * retired->pose : retired->pose;
  }
  const Eigen::Matrix3d covariance = Covariance({&anchor(id).pose, 1});
  return {Pose(id), covariance};
}

UncertainPose BiasMap::Relative(AnchorId a, AnchorId b) {
  if (const RetiredAnchors::Entry* retired = retired_.Find(b)) {
    return retired->host ? Relative(a, *retired->host) * retired->pose
                         : Inverse(Marginal(a)) * retired->pose;
  }
  return retired_.Contains(a) ? Inverse(Relative(b, a)) : Relate(a, b).a_from_b;
}

BiasMap::Relation BiasMap::Relate(AnchorId a, AnchorId b) {
  if (retired_.Contains(a) || retired_.Contains(b))
    return {Marginal(a), Marginal(b), Relative(a, b)};
  const Eigen::Matrix<double, 6, 6> joint = Covariance(std::array{anchor(a).pose, anchor(b).pose});
  const Eigen::Matrix<double, 3, 6> jacobian = BetweenJacobian(Pose(a), Pose(b));
  return {{Pose(a), joint.topLeftCorner<3, 3>()},
          {Pose(b), joint.bottomRightCorner<3, 3>()},
          {Pose(a).inverse() * Pose(b), jacobian * joint * jacobian.transpose()}};
}

int64_t BiasMap::map_frame() const {
  const bool absolute = absolute_required_ || frames_.has_absolute() || !first_anchor_;
  return absolute ? kAbsoluteFrame : Frame(*first_anchor_);
}

void BiasMap::Join(AnchorId a, AnchorId b, const Pose2& a_from_b) {
  if (Frame(a) == Frame(b)) return;
  retired_.Revive(anchor(a).pose);
  retired_.Revive(anchor(b).pose);
  if (frames_.IsOlder(Frame(b), Frame(a))) return Join(b, a, a_from_b.inverse());
  frames_.Merge(Frame(b), Frame(a), Pose(a) * a_from_b * Pose(b).inverse(),
                {anchor(b).pose, anchor(a).pose});
}

void BiasMap::Place(AnchorId id, const Pose2& map_from_anchor) {
  if (Frame(id) == kAbsoluteFrame) return;
  retired_.Revive(anchor(id).pose);
  frames_.Merge(Frame(id), kAbsoluteFrame, map_from_anchor * Pose(id).inverse(), {anchor(id).pose});
}

void BiasMap::RaiseLevels(int64_t frame, int levels) {
  if (levels == 0) return;
  for (const SessionId session : chains_.Sessions()) {
    for (AnchorId id{session, 0}; id.index < chains_.anchor_count(session); ++id.index) {
      if (Frame(id) == frame) chains_.elevation(id).level += levels;
    }
  }
}

void BiasMap::Detach(AnchorId id) {
  if (chains_.Cut(id)) frames_.Reconnect();
}

void BiasMap::SetFrozen(bool frozen) {
  if (frozen == frozen_) return;
  Solve();
  solver_.CatchUpAll();
  frozen_ = frozen;
  for (const VariableId id : frames_.Members(map_frame())) {
    if (graph().variable(id).fixed != frozen) graph().SetFixed(id, frozen);
  }
  frames_.Reconnect();
}

}  // namespace driftless
