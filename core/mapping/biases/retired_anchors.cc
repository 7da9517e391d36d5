#include "core/mapping/biases/retired_anchors.h"

#include <Eigen/LU>
#include <algorithm>

#include "core/graph/factors.h"
#include "core/seam/correction.h"

namespace driftless {
namespace {

// Keeps a summary invertible along a direction that nothing has measured: a sigma of 100.
constexpr double kLeastInformation = 1e-4;

}  // namespace

const RetiredAnchors::Entry* RetiredAnchors::Find(VariableId pose) const {
  const auto found = entries_.find(pose);
  return found == entries_.end() ? nullptr : &found->second;
}

Pose2 RetiredAnchors::Pose(AnchorId id) const {
  const Entry* retired = Find(id);
  if (retired == nullptr) return AsPose(solver_->ValueOf(anchor(id).pose));
  return retired->host ? Pose(*retired->host) * retired->pose.mean : retired->pose.mean;
}

int64_t RetiredAnchors::Frame(AnchorId id) const {
  const Entry* retired = Find(id);
  if (retired == nullptr) return frames_->Of(anchor(id).pose);
  return retired->host ? Frame(*retired->host) : retired->frame;
}

void RetiredAnchors::RemoveVariable(VariableId id) {
  constraints_->SupersedeAllOn(id);
  for (const FactorId factor : graph_->variable(id).factors) {
    const Factor::Variables& ends = graph_->factor(factor)->variables();
    if (ends.size() == 2) summaries_.erase({ends[0], ends[1]});
  }
  graph_->RemoveVariable(id);
}

void RetiredAnchors::RetireOnto(AnchorId id, AnchorId host_id,
                                const UncertainPose& host_from_anchor) {
  const VariableId pose = anchor(id).pose;
  const VariableId host = anchor(host_id).pose;
  const std::vector<FactorId> factors = graph_->variable(pose).factors;
  const Eigen::Matrix3d turn = ComposeJacobianRight(Pose(host_id));
  // Every factor now reaches the host through the same uncertain offset. Giving each that
  // uncertainty times their number shares its information out, and never invents any.
  const Eigen::Matrix3d offset =
      factors.size() * turn * host_from_anchor.covariance * turn.transpose();

  for (const FactorId factor_id : factors) {
    const Factor& factor = *graph_->factor(factor_id);
    Value residual;
    Jacobian jacobian;
    solver_->Evaluate(factor, residual, jacobian);
    // Padded with zeros to the size of a pose.
    Eigen::Matrix3d of_pose = Eigen::Matrix3d::Zero();
    Eigen::Matrix3d of_other = Eigen::Matrix3d::Zero();
    std::vector<VariableId> others;
    const int rows = std::min(factor.rows(), 3);
    int column = 0;
    for (const VariableId variable : factor.variables()) {
      const int size = graph_->value(variable).size();
      if (graph_->variable(variable).has_place()) {
        (variable == pose ? of_pose : of_other).topLeftCorner(rows, size) =
            jacobian.block(0, column, rows, size);
        if (variable != pose) others.push_back(variable);
      }
      column += size;
    }
    if (others.size() != 1 || others.front() == host || constraints_->IsAbsolute(factor_id))
      continue;

    Eigen::Vector3d error = Eigen::Vector3d::Zero();
    error.head(rows) = residual.head(rows);
    const double weight = factor.robust() ? RobustWeight(error.squaredNorm(), rows) : 1;
    const Eigen::Matrix3d precision =
        (Eigen::Matrix3d::Identity() / weight + of_pose * offset * of_pose.transpose()).inverse();
    const Eigen::Matrix3d of_relative = of_other * turn;
    Summarize(host, others.front(), of_relative.transpose() * precision * of_relative,
              -of_relative.transpose() * precision * error);
  }
  Retire({id, host_id, host_from_anchor});
}

void RetiredAnchors::Summarize(VariableId host, VariableId other, Eigen::Matrix3d information,
                               Eigen::Vector3d pull) {
  const bool is_pose = graph_->variable(other).kind == VariableKind::kPose;
  const Value& value = graph_->value(other);
  const Pose2 host_from_other =
      AsPose(graph_->value(host)).inverse() * Pose2{value[0], value[1], is_pose ? value[2] : 0};
  information.diagonal().array() += kLeastInformation;

  const auto [place, is_new] = summaries_.try_emplace({host, other});
  Summary& summary = place->second;
  if (!is_new) {
    information += summary.information;
    pull += summary.information * Difference(summary.mean, host_from_other);
    graph_->RemoveFactor(summary.factor);
  }
  const Eigen::Matrix3d covariance = information.inverse();
  summary.information = information;
  summary.mean = Pose2::FromVector(host_from_other.vector() + covariance * pull);
  summary.factor = graph_->AddFactor(
      is_pose ? MakeRelativePoseFactor(host, other, {summary.mean, covariance})
              : MakePointObservation(host, other,
                                     {summary.mean.position(), covariance.topLeftCorner<2, 2>()}));
}

void RetiredAnchors::RetireInPlace(AnchorId id, const UncertainPose& map_from_anchor) {
  // What hung on this anchor alone, and the rest of its chain, keep their place through a prior.
  const VariableId pose = anchor(id).pose;
  std::vector<FactorPtr> priors;
  const AnchorId next{id.session, id.index + 1};
  if (Frame(id) == kAbsoluteFrame && next.index < chains_->anchor_count(id.session) &&
      anchor(next).link) {
    const Motion& motion = anchor(next).motion;
    const UncertainPose moved =
        map_from_anchor * UncertainPose{motion.start_from_end, motion.covariance};
    // Doubled, because the evidence that remains has gone into it too.
    priors.push_back(MakePosePrior(anchor(next).pose, {Pose(next), 2 * moved.covariance}));
  }
  for (const FactorId factor : graph_->variable(pose).factors) {
    for (const VariableId variable : graph_->factor(factor)->variables()) {
      const Graph::Variable& point = graph_->variable(variable);
      if (point.kind != VariableKind::kPoint || !point.free() || point.factors.size() > 1) continue;
      Value residual;
      Jacobian jacobian;
      solver_->Evaluate(*graph_->factor(factor), residual, jacobian);
      const Eigen::Matrix2d seen = jacobian.rightCols<2>().transpose() * jacobian.rightCols<2>();
      const UncertainPoint carried =
          map_from_anchor *
          UncertainPoint{map_from_anchor.mean.inverse() * Eigen::Vector2d(point.value)};
      priors.push_back(MakePointPrior(
          variable,
          {point.value, carried.covariance +
                            (seen + kLeastInformation * Eigen::Matrix2d::Identity()).inverse()}));
    }
  }
  const bool absolute = Frame(id) == kAbsoluteFrame;
  Retire({id, std::nullopt, map_from_anchor, Frame(id)});
  for (FactorPtr& prior : priors) {
    if (absolute) constraints_->Add({ConstraintKind::kFix, true, {std::move(prior)}});
  }
  if (!absolute) frames_->MarkStale();
}

void RetiredAnchors::Retire(const Entry& entry) {
  const AnchorId id = entry.id;
  const VariableId pose = anchor(id).pose;
  chains_->ForgetLinks(id);
  // A frame is pinned at its oldest anchor, and needs a new pin if that goes.
  if (Frame(id) == FrameFoundedBy(id)) frames_->MarkStale();
  std::vector<VariableId> offsets;
  for (const FactorId factor : graph_->variable(pose).factors) {
    if (graph_->factor(factor)->kind() == FactorKind::kFix)
      offsets.push_back(graph_->factor(factor)->variables().back());
  }
  RemoveVariable(pose);
  for (const VariableId offset : offsets) BridgeOffset(offset);
  entries_[pose] = entry;
  size_ += !anchor(id).transient;
}

void RetiredAnchors::BridgeOffset(VariableId offset) {
  const std::vector<FactorId>& factors = graph_->variable(offset).factors;
  if (factors.size() != 2) return;
  FactorPtr into = graph_->factor(factors[0]);
  FactorPtr onward = graph_->factor(factors[1]);
  if (onward->variables().back() == offset) std::swap(into, onward);
  // The newest of a chain leads nowhere, and its receiver still needs it.
  if (into->kind() == FactorKind::kFix || onward->kind() != FactorKind::kGaussMarkov) return;
  graph_->RemoveVariable(offset);
  graph_->AddFactor(JoinGaussMarkov(*into, *onward));
}

void RetiredAnchors::Revive(VariableId pose) {
  const auto found = entries_.find(pose);
  if (found == entries_.end()) return;
  const Entry entry = found->second;
  const AnchorId id = entry.id;
  graph_->Restore(pose, Pose(id).vector());
  entries_.erase(found);
  size_ -= !anchor(id).transient;
  if (entry.host) {
    frames_->Extend(id, pose, anchor(*entry.host).pose);
    graph_->AddFactor(MakeRelativePoseFactor(anchor(*entry.host).pose, pose, entry.pose));
  } else {
    frames_->Extend(id, pose, pose);
    const bool absolute = entry.frame == kAbsoluteFrame;
    if (absolute)
      constraints_->Add({ConstraintKind::kFix, true, {MakePosePrior(pose, entry.pose)}});
    if (!absolute || !frames_->has_absolute() || frames_->Of(pose) != kAbsoluteFrame)
      frames_->Reconnect();
  }
}

}  // namespace driftless
