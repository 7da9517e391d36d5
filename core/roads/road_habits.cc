#include "core/roads/road_habits.h"

#include <algorithm>
#include <cmath>

namespace driftless {
namespace {

// The sigma of a vehicle's weaving on the narrowest road, in metres.
constexpr double kLeastOffsetSigma = 0.6;
// The error of a coarsely drawn road, and the metres over which it persists.
constexpr double kCoarseOffsetSigma = 8;
constexpr double kCoarseOffsetDistance = 1200;
// Where lines visibly cut bends, they are about this many times as far off as the bends explain.
constexpr double kCoarsenessPerBow = 4;
// Finely drawn streets bow by a tenth of this.
constexpr double kCoarseBow = 0.5;
// A turn of this many radians within a step leads onto another road, with an offset of its own.
constexpr double kNewRoadTurn = 0.5;
// The noise of a match in metres, and what a radian across the road adds: corners get cut.
constexpr double kMatchSigma = 0.35;
constexpr double kMatchSigmaPerRadian = 4;
// A path runs parallel to a well drawn road to within this many radians. These are the relative
// likelihoods of one that does not, and of any path on a coarse road.
constexpr double kParallelSigma = 0.03;
constexpr double kAskewAlignment = 0.25;
constexpr double kCoarseAlignment = 0.9;
// Metres by which a pose may overshoot the end of a piece, as on the outside of a bend.
constexpr double kOvershootSigma = 2;
// Narrower roads have no lanes: traffic keeps to the middle.
constexpr double kSingleTrackWidth = 4;
// One-way rules are broken, changed and mapped wrongly, and a vehicle may be reversing.
constexpr double kWrongWayLikelihood = 0.3;
constexpr double kLeastLikelihood = 1e-3;
constexpr size_t kMaxCandidates = 6;

// A path off the map is as likely as one spread evenly across this many metres.
constexpr double kOffMapWidth = 12;
// On open ground, or on an unmapped road beside a mapped one, it is likelier. Two roads are seldom
// closer than this many metres, so there it is the odometry that is suspected.
constexpr double kBesideWidth = 4;
constexpr double kLeastRoadSpacing = 12;

// The mean length of a stretch in each state, in metres.
constexpr double kCloseDistance = 500;
constexpr double kCoarseDistance = 300;
constexpr double kOffMapDistance = 200;
constexpr double kNominalDistance = 10000;
constexpr double kPoorDistance = 100;
// The share of roads that are coarse.
constexpr double kCoarseShare = 0.15;
// The chance of leaving the map with each radian of a turn.
constexpr double kLeavingPerRadian = 0.2;
// Odometry slips when a passing lorry fills the view or a wheel spins, whatever the distance.
constexpr double kSecondsBetweenSlips = 1000;

// Sigmas in metres and radians: per root metre while poor, and of a slip.
constexpr double kPoorSigma = 0.2;
constexpr double kPoorSigmaYaw = 0.007;
constexpr double kSlipSigma = 4;
constexpr double kSlipSigmaYaw = 0.15;

// That something happens at least once when it is expected `count` times, and never a certainty.
double ChanceOf(double count) { return -0.5 * std::expm1(-2 * count); }

double Bell(double error, double variance) { return std::exp(-error * error / variance / 2); }

}  // namespace

RoadHabits::RoadHabits(RoadProfile profile)
    : profile_(profile == RoadProfile::kCar ? Profile{.step_distance = 6,
                                                      .offset_share = 0.18,
                                                      .offset_distance = 60,
                                                      .sigma_yaw = 0.25,
                                                      .mapped_distance = 2000,
                                                      .keeps_to_lane = true}
                                            : Profile{.step_distance = 3.5,
                                                      .offset_share = 0.35,
                                                      .offset_distance = 50,
                                                      .sigma_yaw = 0.4,
                                                      .mapped_distance = 300,
                                                      .keeps_to_lane = false}) {}

double RoadHabits::Chance(RoadFit from, RoadFit to, const Stride& stride, bool open_ground) const {
  double off =
      ChanceOf(stride.distance / profile_.mapped_distance + kLeavingPerRadian * stride.turn);
  double coarse = ChanceOf(stride.distance / kCloseDistance);
  if (open_ground) off = 0.5;
  if (from == RoadFit::kCoarse) coarse = 1 - ChanceOf(stride.distance / kCoarseDistance);
  if (from == RoadFit::kOff) {
    off = 1 - ChanceOf(stride.distance / kOffMapDistance + stride.recent_turn);
    coarse = kCoarseShare;
  }
  if (to == RoadFit::kOff) return off;
  return (1 - off) * (to == RoadFit::kCoarse ? coarse : 1 - coarse);
}

double RoadHabits::Chance(DriftState from, DriftState to, const Stride& stride, double bow) {
  // A coarsely drawn road would put its own faults down to the odometry.
  if (!stride.may_fail || bow > kCoarseBow) return to == DriftState::kNominal ? 1 : 0;
  // A long wait at a junction is not many chances to slip.
  constexpr double kLongestExposure = 20;
  const double slip = ChanceOf(std::min(stride.seconds, kLongestExposure) / kSecondsBetweenSlips);
  const double poor = from == DriftState::kPoor ? 1 - ChanceOf(stride.distance / kPoorDistance)
                                                : ChanceOf(stride.distance / kNominalDistance);
  if (to == DriftState::kSlip) return slip;
  return (1 - slip) * (to == DriftState::kPoor ? poor : 1 - poor);
}

Eigen::Vector2d RoadHabits::Slack(DriftState state, const Stride& stride) {
  if (state == DriftState::kNominal) return Eigen::Vector2d::Zero();
  if (state == DriftState::kSlip) return Eigen::Vector2d(kSlipSigma, kSlipSigmaYaw).cwiseAbs2();
  return stride.distance * Eigen::Vector2d(kPoorSigma, kPoorSigmaYaw).cwiseAbs2();
}

double RoadHabits::OffMapLikelihood(const std::vector<RoadCandidate>& candidates,
                                    const UncertainPose& pose, bool open_ground) {
  double parallel = 0;
  double apart = 1;
  for (const RoadCandidate& candidate : candidates) {
    const double distance = candidate.match.left.dot(pose.mean.position() - candidate.match.centre);
    const double near = 1 / (1 + std::pow(distance / kLeastRoadSpacing, 4));
    parallel = std::max(parallel, candidate.likelihood);
    apart = std::min(apart, 1 - near * candidate.likelihood);
  }
  return std::lerp(1 / kOffMapWidth, 1 / kBesideWidth, open_ground ? 1 : parallel * apart);
}

std::optional<RoadCandidate> RoadHabits::Consider(const RoadPiece& piece,
                                                  const UncertainPose& pose) const {
  const Eigen::Vector2d position = pose.mean.position();
  const Eigen::Vector2d facing = pose.mean.rotation().col(0);
  Eigen::Vector2d along = (piece.to - piece.from).normalized();
  const bool against = along.dot(facing) < 0;
  if (against) along = -along;
  const Eigen::Vector2d left = Perpendicular(along);
  const Eigen::Vector2d centre = NearestOnSegment(piece.from, piece.to, position);

  const double angle = std::atan2(left.dot(facing), along.dot(facing));
  const double usual = profile_.sigma_yaw * profile_.sigma_yaw;
  const double yaw_variance = usual + pose.covariance(2, 2);
  const double along_variance = along.dot(pose.covariance.topLeftCorner<2, 2>() * along);
  const double likelihood =
      Bell(angle, yaw_variance) * std::sqrt(usual / yaw_variance) *
      Bell(along.dot(position - centre), kOvershootSigma * kOvershootSigma + along_variance) *
      (piece.one_way && against ? kWrongWayLikelihood : 1);
  if (!(likelihood > kLeastLikelihood)) return std::nullopt;

  const double lane = std::clamp((piece.width - kSingleTrackWidth) / 2, 0.0, piece.width / 4);
  const RoadMatch match{.centre = centre,
                        .left = left,
                        .lane = profile_.keeps_to_lane && !piece.one_way ? lane : 0,
                        .sigma = std::hypot(kMatchSigma, kMatchSigmaPerRadian * angle)};
  return RoadCandidate{match, piece.width, angle, pose.covariance(2, 2), likelihood};
}

std::vector<RoadCandidate> RoadHabits::Candidates(const std::vector<RoadPiece>& pieces,
                                                  const UncertainPose& pose) const {
  // Neighbouring pieces of one road are one candidate, of which the likeliest stands for all.
  std::vector<RoadCandidate> all;
  for (const RoadPiece& piece : pieces) {
    if (const auto candidate = Consider(piece, pose)) all.push_back(*candidate);
  }
  std::ranges::stable_sort(all, std::greater(), [&](const RoadCandidate& candidate) {
    const Eigen::Vector2d& left = candidate.match.left;
    return candidate.likelihood * Bell(left.dot(pose.mean.position() - candidate.match.centre),
                                       left.dot(pose.covariance.topLeftCorner<2, 2>() * left) +
                                           candidate.width * candidate.width);
  });
  std::vector<RoadCandidate> distinct;
  for (const RoadCandidate& candidate : all) {
    const auto same = [&](const RoadCandidate& kept) { return kept.match.Agrees(candidate.match); };
    if (distinct.size() < kMaxCandidates && std::ranges::none_of(distinct, same)) {
      distinct.push_back(candidate);
    }
  }
  return distinct;
}

double RoadHabits::Alignment(const RoadCandidate& candidate, RoadFit fit, const Stride& stride) {
  if (fit == RoadFit::kCoarse) return kCoarseAlignment;
  const double variance =
      kParallelSigma * kParallelSigma + candidate.yaw_variance + stride.turn * stride.turn;
  return std::lerp(kAskewAlignment, 1, Bell(candidate.angle, variance));
}

RoadMatch RoadHabits::Complete(const RoadCandidate& candidate, double bow, RoadFit from, RoadFit to,
                               const Stride& stride) const {
  RoadMatch match = candidate.match;
  match.coarseness =
      std::hypot(kCoarsenessPerBow * bow, to == RoadFit::kClose ? 0 : kCoarseOffsetSigma);
  // One process stands for two: the vehicle's weaving, and the far slower error of a coarse line.
  const double weaving =
      std::pow(std::max(kLeastOffsetSigma, profile_.offset_share * candidate.width), 2);
  const double coarse = match.coarseness * match.coarseness;
  const double fading =
      (weaving / profile_.offset_distance + coarse / kCoarseOffsetDistance) / (weaving + coarse);
  if (from != RoadFit::kOff) {
    match.persistence =
        std::exp(-stride.distance * fading) * Bell(stride.turn, kNewRoadTurn * kNewRoadTurn);
  }
  match.offset_sigma = std::sqrt((weaving + coarse) * (1 - match.persistence * match.persistence));
  return match;
}

}  // namespace driftless
