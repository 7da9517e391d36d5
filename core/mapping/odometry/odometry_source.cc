#include "core/mapping/odometry/odometry_source.h"

#include <algorithm>

#include "core/graph/factors.h"

namespace driftless {
namespace {

// A bank that has had no evidence for this many anchors is moved on without waiting for any.
constexpr size_t kMaxWaitingMotions = 64;

}  // namespace

void OdometrySource::Restate(AnchorId id, NewAnchor& anchor) {
  const auto found = learners_.find(id.session);
  if (found == learners_.end()) return;
  Learner& learner = found->second;
  learner.motions.push_back(anchor.motion);
  learner.needs_restart |= anchor.detached;
  if (learner.motions.size() > kMaxWaitingMotions) {
    learner.bank.Move(learner.motions.front(), map_->session(id.session).drift);
    learner.motions.pop_front();
    ++learner.anchor;
  }
  learner.scales = learner.bank.Scales();
  if (!learner.may_narrow) learner.scales.heading = std::max(learner.scales.heading, 1.0);
  anchor.motion.covariance = learner.scales.Apply(anchor.motion.covariance);
}

// A heading that is steadier than its model also has steadier systematic errors.
void OdometrySource::Add(const Keyframe& keyframe) {
  const AnchorId id = keyframe.anchor;
  const auto found = learners_.find(id.session);
  if (found == learners_.end() || !keyframe.new_anchor) return;
  Learner& learner = found->second;
  const Anchor& anchor = map_->anchor(id);
  const VariableId last = map_->anchor({id.session, id.index - 1}).systematic;
  if (anchor.systematic == last) return;
  const SystematicVector persistence =
      Persistence(map_->session(id.session).drift,
                  anchor.distance - std::exchange(learner.systematic_since, anchor.distance));
  const double steadiness = learner.scales.Steadiness();
  if (steadiness == 1 || anchor.detached) return;
  for (const int i : {kYawPerMetre, kTurnScale}) {
    Jacobian change = Jacobian::Zero(1, Eigen::Index{2} * kSystematicCount);
    change(0, i) = -1;
    change(0, kSystematicCount + i) = 1;
    // The chain's own factor gives the rest of the information.
    constexpr double kLeastVariance = 1e-6;
    const double variance = (1 - persistence[i] * persistence[i]) / (steadiness - 1);
    map_->graph().AddFactor(MakeLinearFactor({last, anchor.systematic}, change, 0,
                                             std::sqrt(variance + kLeastVariance)));
  }
}

OdometrySource::Learner* OdometrySource::LearnerAt(AnchorId anchor) {
  const auto [place, is_new] = learners_.try_emplace(anchor.session);
  Learner& learner = place->second;
  if (is_new) learner.anchor = map_->chains().anchor_count(anchor.session) - 1;
  if (anchor.index < learner.anchor) return nullptr;
  if (anchor.index == learner.anchor && !is_new) return &learner;

  for (; learner.anchor < anchor.index; ++learner.anchor) {
    learner.bank.Move(learner.motions.front(), map_->session(anchor.session).drift);
    learner.motions.pop_front();
  }
  // When a closure or a change of frame has moved the vehicle, it has moved the points too.
  if (std::exchange(learner.needs_restart, false) || !learner.bank.Admits(map_->Pose(anchor))) {
    DriftBank::State mean;
    mean << map_->Pose(anchor).vector(), map_->ValueOf(map_->anchor(anchor).systematic);
    // The pose is to be found afresh, within about a metre and a few degrees.
    DriftBank::State variances = DriftBank::State::Ones();
    variances[2] = 0.01;
    learner.bank.Restart(mean, variances.asDiagonal());
  }
  return &learner;
}

void OdometrySource::ObservePoint(AnchorId anchor, const UncertainPoint& seen,
                                  const Eigen::Vector2d& point) {
  Learner* learner = LearnerAt(anchor);
  if (learner == nullptr) return;
  learner->may_narrow = false;
  learner->bank.ObservePoint(seen, point);
}

void OdometrySource::ObserveRange(AnchorId anchor, const Eigen::Vector2d& antenna,
                                  const Eigen::Vector2d& beacon, double range, double variance) {
  if (Learner* learner = LearnerAt(anchor))
    learner->bank.ObserveRange(antenna, beacon, range, variance);
}

}  // namespace driftless
