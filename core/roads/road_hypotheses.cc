#include "core/roads/road_hypotheses.h"

#include <algorithm>
#include <cmath>

#include "core/roads/road_pieces.h"

namespace driftless {
namespace {

// Roads are sought this many metres around a hypothesis, plus three of its sigmas.
constexpr double kLeastReach = 20;
// With a wider sigma too many roads fit, and one Gaussian for each no longer describes the choice.
constexpr double kWidestMatchSigma = 30;
// Hypotheses this close, in metres and radians, share one search for roads.
constexpr double kSharedSearchMetres = 3;
constexpr double kSharedSearchRadians = 0.2;

// The share of a turn that still counts as recent one step later.
constexpr double kTurnMemory = 0.4;

// Squared sigmas, beyond which a road is not considered and a pose is contradicted.
constexpr double kMatchGate = 16;
constexpr double kDissentGate = 14;
// Of the likeliest one's weight.
constexpr double kLeastWeight = 1e-7;
constexpr size_t kMaxBranches = 4 * RoadHypotheses::kMaxHypotheses;

// Hypotheses in the same states are one if their poses are within this squared Mahalanobis
// distance and their variances within this ratio.
constexpr double kMergeGate = 0.5;
constexpr double kMergeRatio = 2;

bool AreAlike(const UncertainPose& a, const UncertainPose& b) {
  const Eigen::Array3d ratio = a.covariance.diagonal().array() / b.covariance.diagonal().array();
  return ratio.maxCoeff() < kMergeRatio && ratio.minCoeff() * kMergeRatio > 1 &&
         SquaredMahalanobis(Difference(a.mean, b.mean), a.covariance) < kMergeGate;
}

double DensityOf(const Innovation& innovation) {
  const double squared = innovation.value * innovation.value / innovation.variance;
  if (!(squared < kMatchGate)) return 0;
  return std::exp(-squared / 2) / std::sqrt(2 * kPi * innovation.variance);
}

// The searches for roads of one step.
class SharedSearches {
 public:
  explicit SharedSearches(DistanceField* field) : field_(field) {}

  // Valid until the next call.
  const RoadsNearby& Around(const RoadBelief& belief) {
    const UncertainPose pose = belief.pose();
    const double sigma = MajorSigma(pose.covariance.topLeftCorner<2, 2>());
    if (!(sigma < kWidestMatchSigma)) return none_;
    const Pose2 mapped{belief.mapped_position().x(), belief.mapped_position().y(), pose.mean.yaw};
    const double reach = kLeastReach + 3 * sigma;
    for (const Search& search : searches_) {
      const Eigen::Vector3d apart = Difference(mapped, search.pose);
      if (apart.head<2>().norm() < kSharedSearchMetres &&
          std::abs(apart.z()) < kSharedSearchRadians && reach < search.reach + kLeastReach / 2) {
        return search.found;
      }
    }
    searches_.push_back({mapped, reach, FindRoads(*field_, mapped, reach)});
    return searches_.back().found;
  }

 private:
  struct Search {
    Pose2 pose;
    double reach;
    RoadsNearby found;
  };

  DistanceField* field_;
  std::vector<Search> searches_;
  RoadsNearby none_;
};

}  // namespace

RoadHypotheses::RoadHypotheses(DistanceField* field, const DriftModel& drift,
                               const RoadBelief& start)
    : field_(field), habits_(field->network().profile()), drift_(drift), hypotheses_{{start}} {}

void RoadHypotheses::Step(const Motion& motion, double seconds, bool may_fail) {
  const double turn = std::abs(motion.start_from_end.yaw);
  recent_turn_ = turn + kTurnMemory * recent_turn_;
  const Stride stride{motion.distance, turn, recent_turn_, seconds, may_fail};
  const SystematicVector persistence = Persistence(drift_, motion.distance);
  SharedSearches searches(field_);
  std::vector<Branch> branches;
  for (int i = 0; i < std::ssize(hypotheses_); ++i) {
    hypotheses_[i].belief.Move(motion, persistence);
    AddBranches(i, searches.Around(hypotheses_[i].belief), stride, branches);
  }
  KeepLikeliest(branches);
  Normalize();
}

void RoadHypotheses::AddBranches(int parent, const RoadsNearby& nearby, const Stride& stride,
                                 std::vector<Branch>& branches) const {
  const Hypothesis& from = hypotheses_[parent];
  for (const DriftState drift : kDriftStates) {
    const double prior = from.weight * RoadHabits::Chance(from.drift, drift, stride, nearby.bow);
    if (drift != DriftState::kNominal && prior < kLeastWeight) continue;
    const Eigen::Vector2d slack = RoadHabits::Slack(drift, stride);
    const auto add = [&](RoadFit fit, const std::optional<RoadMatch>& match, double likelihood) {
      const double chance = habits_.Chance(from.fit, fit, stride, nearby.open_ground);
      branches.push_back({parent, fit, drift, {match, slack}, prior * chance * likelihood});
    };

    UncertainPose mapped = from.belief.pose();
    mapped.mean = {from.belief.mapped_position().x(), from.belief.mapped_position().y(),
                   mapped.mean.yaw};
    mapped.covariance += SlackCovariance(slack);
    const std::vector<RoadCandidate> candidates = habits_.Candidates(nearby.pieces, mapped);
    // Blaming the odometry must not become a way to move a path to where it looks likelier.
    const bool adrift = from.adrift || drift != DriftState::kNominal;
    add(RoadFit::kOff, std::nullopt,
        adrift ? RoadHabits::OffMapLikelihood({}, mapped, false)
               : RoadHabits::OffMapLikelihood(candidates, mapped, nearby.open_ground));
    for (const RoadCandidate& candidate : candidates) {
      for (const RoadFit fit : {RoadFit::kClose, RoadFit::kCoarse}) {
        const RoadMatch match = habits_.Complete(candidate, nearby.bow, from.fit, fit, stride);
        Innovation innovation = from.belief.Compare(match);
        innovation.variance += slack[0];
        const double likelihood = candidate.likelihood *
                                  RoadHabits::Alignment(candidate, fit, stride) *
                                  DensityOf(innovation);
        if (likelihood > 0) add(fit, match, likelihood);
      }
    }
  }
}

void RoadHypotheses::KeepLikeliest(std::vector<Branch>& branches) {
  std::vector<const Branch*> order;
  order.reserve(branches.size());
  for (const Branch& branch : branches) order.push_back(&branch);
  std::ranges::stable_sort(order, std::greater(), &Branch::weight);
  order.resize(std::min(order.size(), kMaxBranches));

  std::vector<Hypothesis> kept;
  std::vector<Node> nodes;
  kept.reserve(kMaxHypotheses);
  for (const Branch* branch : order) {
    if (branch->weight < kLeastWeight * order.front()->weight) break;
    const Hypothesis& parent = hypotheses_[branch->parent];
    const bool adrift =
        branch->fit != RoadFit::kClose && (parent.adrift || branch->drift != DriftState::kNominal);
    Hypothesis next{parent.belief,  branch->fit, branch->drift,
                    branch->weight, adrift,      static_cast<int>(nodes.size())};
    next.belief.Loosen(branch->step.slack);
    if (branch->step.match) next.belief.Apply(*branch->step.match);

    const UncertainPose pose = next.belief.pose();
    const auto twin = std::ranges::find_if(kept, [&](const Hypothesis& other) {
      const auto& match = nodes[other.node].step.match;
      return other.fit == next.fit && other.drift == next.drift && other.adrift == adrift &&
             (!match || match->Agrees(*branch->step.match)) && AreAlike(other.belief.pose(), pose);
    });
    if (twin != kept.end()) {
      twin->weight += next.weight;
    } else if (kept.size() < kMaxHypotheses) {
      kept.push_back(std::move(next));
      nodes.push_back({branch->step, parent.node});
    }
  }
  hypotheses_ = std::move(kept);
  if (history_.size() == kRememberedSteps) history_.pop_front();
  history_.push_back(std::move(nodes));
}

void RoadHypotheses::Heed(const UncertainPose& pose) {
  // Bounds the penalty, so that some weight is left whatever the pose.
  constexpr double kWorstSquaredDistance = 100;
  for (Hypothesis& hypothesis : hypotheses_) {
    const double squared = hypothesis.belief.Apply(pose);
    hypothesis.weight *= std::exp(-std::min(kWorstSquaredDistance, squared) / 2);
  }
  Normalize();
}

void RoadHypotheses::Normalize() {
  double total = 0;
  for (const Hypothesis& hypothesis : hypotheses_) total += hypothesis.weight;
  for (Hypothesis& hypothesis : hypotheses_) hypothesis.weight /= total;
  std::iter_swap(hypotheses_.begin(),
                 std::ranges::max_element(hypotheses_, {}, &Hypothesis::weight));
}

std::vector<RoadVerdict> RoadHypotheses::Verdicts() const {
  std::vector<RoadVerdict> verdicts(history_.size());
  if (history_.empty()) return verdicts;
  // The weight of each node's descendants, from the latest step back.
  std::array<double, kMaxHypotheses> weights{};
  for (const Hypothesis& hypothesis : hypotheses_) weights[hypothesis.node] = hypothesis.weight;
  int likeliest = hypotheses_.front().node;

  for (int step = std::ssize(history_) - 1; step >= 0; --step) {
    const std::vector<Node>& nodes = history_[step];
    RoadVerdict& verdict = verdicts[step];
    std::optional<RoadMatch>& match = verdict.step.match = nodes[likeliest].step.match;
    double persistence = 0;
    double offset_variance = 0;
    std::array<double, kMaxHypotheses> parents{};
    for (size_t i = 0; i < nodes.size(); ++i) {
      if (weights[i] == 0) continue;
      const RoadStep& claim = nodes[i].step;
      parents[nodes[i].parent] += weights[i];
      verdict.step.slack += weights[i] * claim.slack;
      if (claim.slack[0] > 0) verdict.doubt += weights[i];
      if (!match || !claim.match || !match->Agrees(*claim.match)) continue;
      verdict.agreement += weights[i];
      persistence += weights[i] * claim.match->persistence;
      offset_variance += weights[i] * claim.match->offset_sigma * claim.match->offset_sigma;
    }
    if (match) {
      match->persistence = persistence / verdict.agreement;
      match->offset_sigma = std::sqrt(offset_variance / verdict.agreement);
    }
    weights = parents;
    likeliest = nodes[likeliest].parent;
  }
  return verdicts;
}

double RoadHypotheses::Dissent(const UncertainPose& pose) const {
  double dissent = 0;
  for (const Hypothesis& hypothesis : hypotheses_) {
    const UncertainPose own = hypothesis.belief.pose();
    const Eigen::Vector2d apart = own.mean.position() - pose.mean.position();
    const Eigen::Matrix2d covariance = (own.covariance + pose.covariance).topLeftCorner<2, 2>();
    if (SquaredMahalanobis(apart, covariance) > kDissentGate) dissent += hypothesis.weight;
  }
  return dissent;
}

}  // namespace driftless
