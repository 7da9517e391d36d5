// Scores of estimates against truth; docs/evaluation.md defines each. All inputs are sorted by
// time. A score is NaN when there is nothing to compute it from.
#pragma once

#include <span>
#include <vector>

#include "client/formats/trajectory.h"

namespace driftless {

// An estimate at the time of a true pose.
struct TruthMatch {
  double time = 0;
  Pose2 truth;
  UncertainPose estimate;
  bool tracking = false;

  Eigen::Vector2d error() const { return estimate.mean.position() - truth.position(); }
  // The normalised estimation error squared of the position, if truth is itself good to
  // `truth_sigma` metres. Infinite for an error that the covariance rules out.
  double Nees(double truth_sigma = 0) const;
  // Whether it is `tracking` outside its 99.9% bounds, and wrong by enough to matter: 0.25 m, or 2
  // degrees if the truth `has_yaw`.
  bool Misleads(bool has_yaw, double truth_sigma = 0) const;
};

// Interpolates at each true time that has an estimate within 0.11 s.
std::vector<TruthMatch> MatchToTruth(std::span<const TimedEstimate> estimates,
                                     std::span<const TimedPose> truth);
std::vector<TruthMatch> MatchToTruth(std::span<const TimedPose> estimates,
                                     std::span<const TimedPose> truth);

// Removes the replies from before the map's frame last changed, as it does with a map's first fix,
// and returns how many. The rest are in the frame of the final trajectory, and so of the truth.
size_t KeepInLastFrame(std::vector<TimedEstimate>& replies);

// Root mean square of the position errors.
double PositionRmse(std::span<const TruthMatch> matches);

// truth_from_estimate, by least squares.
Pose2 BestAlignment(std::span<const TruthMatch> matches);

// Moves the estimates, and turns their covariances with them.
std::vector<TruthMatch> Moved(std::span<const TruthMatch> matches, const Pose2& new_from_old);

// PositionRmse after the best rigid alignment.
double AbsoluteTrajectoryError(std::span<const TruthMatch> matches);

// The position error at the last match.
double ClosingDistance(std::span<const TruthMatch> matches);

// Mean errors of relative poses.
struct RelativeError {
  double shift = 0;
  double turn = 0;
  size_t count = 0;
};

// Over every stretch of one vehicle's true path that is `length` long. Per metre of the stretch.
RelativeError ErrorPerMetre(std::span<const TruthMatch> matches, double length);

// The score of Kümmerle et al., over those relations that have poses at both their times.
RelativeError ErrorOverRelations(std::span<const TimedPose> poses,
                                 std::span<const Relation> relations);

// How far the covariances of tracking estimates can be trusted.
struct Consistency {
  size_t count = 0;
  double rmse = 0;
  // 2 is ideal.
  double mean_nees = 0;
  // The share of true positions inside the 95% ellipse.
  double coverage = 0;
  // The consistency index of Bresson et al. is NEES over its 95% bound, and should stay under 1.
  double mean_index = 0;
  double worst_index = 0;
  // Reported sigma over actual error, both as root mean squares. 1 is ideal.
  double spread = 0;
};

Consistency ScoreConsistency(std::span<const TruthMatch> matches, double truth_sigma = 0);

// For how long one vehicle's estimates mislead.
double SecondsMisled(std::span<const TruthMatch> matches, bool has_yaw, double truth_sigma = 0);

}  // namespace driftless
