#include "core/mapping/odometry/odometry_source.h"

#include <algorithm>

#include "core/geometry/gates.h"
#include "core/graph/factors.h"

namespace driftless {
namespace {

// A bank that has had no evidence for this many anchors is moved on without waiting for any.
constexpr size_t kMaxWaitingMotions = 64;
// About as many anchors as it takes to notice that the noise has doubled.
constexpr size_t kMaxLoosenedLinks = 128;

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
  learner.links.push_back({id.index, std::nullopt, anchor.motion.covariance, learner.scales});
  if (learner.links.size() > kMaxLoosenedLinks) learner.links.pop_front();
  anchor.motion.covariance = learner.scales.Apply(anchor.motion.covariance);
}

void OdometrySource::Add(const Keyframe& keyframe) {
  const auto found = learners_.find(keyframe.anchor.session);
  if (found == learners_.end() || !keyframe.new_anchor) return;
  LoosenLinks(keyframe.anchor, found->second);
  WidenPrior(keyframe.anchor.session, found->second);
  SteadyHeading(keyframe.anchor, found->second);
}

void OdometrySource::LoosenLinks(AnchorId newest, Learner& learner) {
  learner.links.back().factor = map_->anchor(newest).link;
  for (Link& link : learner.links) {
    const DriftScales wider = {std::max(link.scales.position, learner.scales.position),
                               std::max(link.scales.heading, learner.scales.heading)};
    const AnchorId id{newest.session, link.anchor};
    // One that has been replaced since allows for a slip.
    if (wider == link.scales || map_->anchor(id).link != link.factor) continue;
    map_->chains().Loosen(id, wider.Apply(link.stated) - map_->anchor(id).motion.covariance);
    link.factor = map_->anchor(id).link;
    link.scales = wider;
  }
}

void OdometrySource::Search(bool /*hurried*/) {
  // Evidence has shown a slip within so many anchors, if it ever does.
  constexpr size_t kWatchedLinks = 16;
  for (const auto& [session, learner] : learners_) {
    for (size_t age = 1; age <= std::min(kWatchedLinks, learner.links.size()); ++age) {
      const Link& link = learner.links[learner.links.size() - age];
      const AnchorId id{session, link.anchor};
      if (!link.factor || map_->anchor(id).link != link.factor) continue;
      const double error = map_->graph().SquaredError(*map_->graph().factor(*link.factor));
      if (error > kPoseGate) map_->chains().Loosen(id, error * link.scales.Apply(link.stated));
    }
  }
}

void OdometrySource::WidenPrior(SessionId session, Learner& learner) {
  const SystematicVector sigmas = learner.prior_sigmas.cwiseMax(learner.scales.Biases());
  if (std::exchange(learner.prior_sigmas, sigmas) == sigmas) return;
  Graph& graph = map_->graph();
  const VariableId first = map_->anchor({session, 0}).systematic;
  // A chain that carries on from another mapper's belief has no such prior.
  for (const FactorId factor : graph.variable(first).factors) {
    if (graph.factor(factor)->kind() == FactorKind::kUnitPrior) learner.prior.push_back(factor);
  }
  if (learner.prior.empty()) return;
  for (const FactorId factor : std::exchange(learner.prior, {})) graph.RemoveFactor(factor);
  for (int i = 0; i < kSystematicCount; ++i) {
    learner.prior.push_back(graph.AddFactor(
        MakeLinearFactor({first}, SystematicVector::Unit(i).transpose(), 0, sigmas[i])));
  }
}

void OdometrySource::SteadyHeading(AnchorId id, Learner& learner) {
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
    learner.bank.Restart(map_->Pose(anchor), map_->ValueOf(map_->anchor(anchor).systematic));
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
