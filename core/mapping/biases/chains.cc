#include "core/mapping/biases/chains.h"

#include <algorithm>

#include "core/graph/factors.h"

namespace driftless {
namespace {

// The systematic drift gets this many variables over its correlation distance. Its wander between
// two of them is left out. With ten, that made the variance half-way between two well-known places
// too small by two fifths.
constexpr double kSystematicSamples = 50;

}  // namespace

const Anchor& Chains::Append(AnchorId id, Anchor anchor, const std::optional<Pose2>& previous,
                             const std::optional<AnchorPrior>& prior) {
  Chain& chain = chains_.at(id.session);
  anchor.distance = anchor.motion.distance + (previous ? chain.anchors.back().distance : 0);
  if (prior) chain.systematic_since = anchor.distance;
  anchor.systematic = prior ? SystematicFrom(*prior) : SystematicFor(chain, anchor.distance);
  Pose2 pose = anchor.local_from_anchor;
  if (prior) {
    pose = prior->pose();
  } else if (previous) {
    pose = *previous * anchor.motion.Corrected(solver_->ValueOf(anchor.systematic));
  }
  anchor.pose = graph_->AddVariable(VariableKind::kPose, pose.vector());
  size_ += !anchor.transient;
  chain.anchors.push_back(anchor);
  if (previous && !anchor.detached) Link(id, Eigen::Matrix3d::Zero());
  return chain.anchors.back();
}

VariableId Chains::SystematicFor(Chain& chain, double distance) {
  const DriftModel& drift = chain.info.drift;
  const double stretch = distance - chain.systematic_since;
  const bool is_due = std::ranges::any_of(drift.systematic, [&](const SystematicError& error) {
    return stretch * kSystematicSamples > error.correlation_distance;
  });
  if (!chain.anchors.empty() && !is_due) return chain.anchors.back().systematic;

  chain.systematic_since = distance;
  const VariableId next = graph_->AddVariable(VariableKind::kPlain, SystematicVector::Zero());
  if (chain.anchors.empty()) {
    graph_->AddFactor(MakeUnitPrior(next, kSystematicCount));
  } else {
    const VariableId last = chain.anchors.back().systematic;
    const SystematicVector persistence = Persistence(drift, stretch);
    graph_->SetEstimate(next, persistence.cwiseProduct(solver_->ValueOf(last)));
    graph_->AddFactor(MakeGaussMarkov(last, next, persistence));
  }
  return next;
}

VariableId Chains::SystematicFrom(const AnchorPrior& prior) {
  const SystematicVector mean = prior.mean.tail<kSystematicCount>();
  const VariableId variable = graph_->AddVariable(VariableKind::kPlain, mean);
  const AnchorPrior::SystematicMatrix whitener = prior.SystematicWhitener();
  for (int i = 0; i < kSystematicCount; ++i)
    graph_->AddFactor(MakeLinearFactor({variable}, whitener.row(i), whitener.row(i).dot(mean), 1));
  return variable;
}

void Chains::Link(AnchorId id, const Eigen::Matrix3d& extra) {
  std::vector<Anchor>& anchors = chains_.at(id.session).anchors;
  Anchor& end = anchors[id.index];
  Motion motion = end.motion;
  motion.covariance += extra;
  const VariableId start = anchors[id.index - 1].pose;
  end.link = graph_->AddFactor(end.scan_scale_sigma > 0
                                   ? MakeScaledPoseFactor(start, end.pose, end.systematic, motion,
                                                          end.scan_scale_sigma, /*robust=*/false)
                                   : MakeMotionFactor(start, end.pose, end.systematic, motion));
}

void Chains::Loosen(AnchorId id, const Eigen::Matrix3d& extra) {
  if (!anchor(id).link) return;
  graph_->RemoveFactor(*anchor(id).link);
  Link(id, extra);
}

bool Chains::Cut(AnchorId id) {
  Anchor& anchor = chains_.at(id.session).anchors[id.index];
  if (!anchor.link) return false;
  graph_->RemoveFactor(*std::exchange(anchor.link, std::nullopt));
  anchor.detached = true;
  return true;
}

void Chains::ForgetLinks(AnchorId id) {
  std::vector<Anchor>& anchors = chains_.at(id.session).anchors;
  anchors[id.index].link.reset();
  if (id.index + 1U < anchors.size()) anchors[id.index + 1].link.reset();
}

std::vector<SessionId> Chains::Sessions() const {
  std::vector<SessionId> ids;
  ids.reserve(chains_.size());
  for (const auto& [id, chain] : chains_) ids.push_back(id);
  return ids;
}

}  // namespace driftless
