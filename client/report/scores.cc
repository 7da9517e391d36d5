#include "client/report/scores.h"

#include <algorithm>
#include <limits>
#include <map>
#include <utility>

#include "core/geometry/gates.h"
#include "core/geometry/rigid_fit.h"

namespace driftless {
namespace {

constexpr double kNoScore = std::numeric_limits<double>::quiet_NaN();
// One period of a 10 Hz sensor, and a little for jitter.
constexpr double kMatchSeconds = 0.11;
// Relations name scans by their stamps.
constexpr double kRelationSeconds = 1e-4;

template <typename Timed>
struct Neighbours {
  const Timed* before;
  const Timed* after;
  const Timed* nearest;
};

// Of a time among at least one row. Beyond either end, all three are that end.
template <typename Timed>
Neighbours<Timed> NeighboursOf(std::span<const Timed> rows, double time) {
  const size_t next = std::ranges::lower_bound(rows, time, {}, &Timed::time) - rows.begin();
  const Timed* before = &rows[std::max<size_t>(next, 1) - 1];
  const Timed* after = &rows[std::min(next, rows.size() - 1)];
  return {before, after, time - before->time <= after->time - time ? before : after};
}

double MeanOf(double sum, size_t count) { return count == 0 ? kNoScore : sum / count; }

void AddRelativeError(const Pose2& reference, const Pose2& start, const Pose2& end, double weight,
                      RelativeError* sum) {
  const Pose2 error = reference.inverse() * (start.inverse() * end);
  sum->shift += weight * error.position().norm();
  sum->turn += weight * std::abs(error.yaw);
  ++sum->count;
}

RelativeError Averaged(const RelativeError& sum) {
  return {MeanOf(sum.shift, sum.count), MeanOf(sum.turn, sum.count), sum.count};
}

}  // namespace

double TruthMatch::Nees(double truth_sigma) const {
  const double xx = estimate.covariance(0, 0) + truth_sigma * truth_sigma;
  const double yy = estimate.covariance(1, 1) + truth_sigma * truth_sigma;
  const double xy = estimate.covariance(0, 1);
  const double determinant = xx * yy - xy * xy;
  const Eigen::Vector2d e = error();
  if (xx <= 0 || determinant <= 0) return e.isZero(0) ? 0 : std::numeric_limits<double>::infinity();
  return (yy * e.x() * e.x() - 2 * xy * e.x() * e.y() + xx * e.y() * e.y()) / determinant;
}

std::vector<TruthMatch> MatchToTruth(std::span<const TimedEstimate> estimates,
                                     std::span<const TimedPose> truth) {
  std::vector<TruthMatch> matches;
  if (estimates.empty()) return matches;
  for (const auto& [time, true_pose] : truth) {
    const auto [before, after, nearest] = NeighboursOf(estimates, time);
    if (std::abs(nearest->time - time) > kMatchSeconds) continue;
    // A change of state can be a change of frame, across which there is nothing to interpolate.
    UncertainPose estimate = nearest->pose;
    if (after->time > before->time && before->tracking == after->tracking &&
        before->frame_epoch == after->frame_epoch) {
      const double share = (time - before->time) / (after->time - before->time);
      estimate = {Interpolate(before->pose.mean, after->pose.mean, share),
                  (1 - share) * before->pose.covariance + share * after->pose.covariance};
    }
    matches.push_back({time, true_pose, estimate, nearest->tracking});
  }
  return matches;
}

std::vector<TruthMatch> MatchToTruth(std::span<const TimedPose> estimates,
                                     std::span<const TimedPose> truth) {
  std::vector<TimedEstimate> widened;
  widened.reserve(estimates.size());
  for (const auto& [time, pose] : estimates) widened.push_back({time, {pose}});
  return MatchToTruth(widened, truth);
}

size_t KeepInLastFrame(std::vector<TimedEstimate>& replies) {
  // A vehicle that loses the map and finds it again also changes frame, but it does so twice, and
  // is not tracking in between. If the map's own frame changes, one tracked epoch follows another.
  std::map<int64_t, bool> tracked;
  for (const TimedEstimate& reply : replies) tracked[reply.frame_epoch] |= reply.tracking;
  int64_t first_epoch = std::numeric_limits<int64_t>::min();
  bool after_tracked = false;
  for (const auto& [epoch, tracking] : tracked) {
    if (std::exchange(after_tracked, tracking) && tracking) first_epoch = epoch;
  }
  const bool geo_referenced = std::ranges::any_of(replies, &TimedEstimate::geo_referenced);
  return std::erase_if(replies, [&](const TimedEstimate& reply) {
    if (geo_referenced) return reply.tracking && !reply.geo_referenced;
    return reply.frame_epoch < first_epoch;
  });
}

double PositionRmse(std::span<const TruthMatch> matches) {
  double sum = 0;
  for (const TruthMatch& match : matches) sum += match.error().squaredNorm();
  return std::sqrt(MeanOf(sum, matches.size()));
}

Pose2 BestAlignment(std::span<const TruthMatch> matches) {
  if (matches.empty()) return {};
  std::vector<Eigen::Vector2d> from;
  std::vector<Eigen::Vector2d> to;
  for (const TruthMatch& match : matches) {
    from.push_back(match.estimate.mean.position());
    to.push_back(match.truth.position());
  }
  return FitRigid(from, to);
}

std::vector<TruthMatch> Moved(std::span<const TruthMatch> matches, const Pose2& new_from_old) {
  std::vector<TruthMatch> moved(matches.begin(), matches.end());
  for (TruthMatch& match : moved) match.estimate = UncertainPose{new_from_old} * match.estimate;
  return moved;
}

double AbsoluteTrajectoryError(std::span<const TruthMatch> matches) {
  return PositionRmse(Moved(matches, BestAlignment(matches)));
}

double ClosingDistance(std::span<const TruthMatch> matches) {
  return matches.empty() ? kNoScore : matches.back().error().norm();
}

RelativeError ErrorPerMetre(std::span<const TruthMatch> matches, double length) {
  std::vector<double> travelled(matches.size());
  for (size_t i = 1; i < matches.size(); ++i) {
    travelled[i] =
        travelled[i - 1] + (matches[i].truth.position() - matches[i - 1].truth.position()).norm();
  }
  RelativeError sum;
  for (size_t first = 0; first < matches.size(); ++first) {
    const size_t last =
        std::ranges::lower_bound(travelled, travelled[first] + length) - travelled.begin();
    if (last == matches.size() || last <= first) break;
    AddRelativeError(matches[first].truth.inverse() * matches[last].truth,
                     matches[first].estimate.mean, matches[last].estimate.mean,
                     1 / (travelled[last] - travelled[first]), &sum);
  }
  return Averaged(sum);
}

RelativeError ErrorOverRelations(std::span<const TimedPose> poses,
                                 std::span<const Relation> relations) {
  RelativeError sum;
  if (poses.empty()) return Averaged(sum);
  for (const Relation& relation : relations) {
    const TimedPose& start = *NeighboursOf(poses, relation.start_time).nearest;
    const TimedPose& end = *NeighboursOf(poses, relation.end_time).nearest;
    if (std::max(std::abs(start.time - relation.start_time),
                 std::abs(end.time - relation.end_time)) < kRelationSeconds) {
      AddRelativeError(relation.start_from_end, start.pose, end.pose, 1, &sum);
    }
  }
  return Averaged(sum);
}

Consistency ScoreConsistency(std::span<const TruthMatch> matches, double truth_sigma) {
  Consistency score{.worst_index = kNoScore};
  double squared_error = 0;
  double variance = 0;
  for (const TruthMatch& match : matches) {
    if (!match.tracking) continue;
    const double nees = match.Nees(truth_sigma);
    ++score.count;
    score.mean_nees += nees;
    score.coverage += nees <= kEllipse95;
    score.worst_index = std::fmax(score.worst_index, nees / kEllipse95);
    squared_error += match.error().squaredNorm();
    variance += match.estimate.covariance(0, 0) + match.estimate.covariance(1, 1);
  }
  score.rmse = std::sqrt(MeanOf(squared_error, score.count));
  score.mean_nees = MeanOf(score.mean_nees, score.count);
  score.coverage = MeanOf(score.coverage, score.count);
  score.mean_index = score.mean_nees / kEllipse95;
  score.spread = std::sqrt(MeanOf(variance, score.count)) / score.rmse;
  return score;
}

bool TruthMatch::Misleads(bool has_yaw, double truth_sigma) const {
  constexpr double kHarmlessShift = 0.25;
  constexpr double kHarmlessTurn = 2 * kPi / 180;
  // 99.9% of chi-squared with one degree of freedom.
  constexpr double kYawGate = 10.8;
  const double turn = WrapAngle(estimate.mean.yaw - truth.yaw);
  const bool misplaced = Nees(truth_sigma) > kPositionGate && error().norm() > kHarmlessShift;
  const bool turned = has_yaw && turn * turn > kYawGate * estimate.covariance(2, 2) &&
                      std::abs(turn) > kHarmlessTurn;
  return tracking && (misplaced || turned);
}

double SecondsMisled(std::span<const TruthMatch> matches, bool has_yaw, double truth_sigma) {
  // A pose stands for the time until the next, but not for a gap in the truth.
  constexpr double kLongestSample = 2;
  double seconds = 0;
  for (size_t i = 0; i + 1 < matches.size(); ++i) {
    if (matches[i].Misleads(has_yaw, truth_sigma))
      seconds += std::min(matches[i + 1].time - matches[i].time, kLongestSample);
  }
  return seconds;
}

}  // namespace driftless
