#include "core/landmarks/range_fit.h"

#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <vector>

namespace driftless {
namespace {

// Fewer could all be reflections that happen to agree.
constexpr size_t kLeastRanges = 10;
// Starting points: so many pairs of circles, each with two crossings, at each of so many headings.
constexpr size_t kCirclePairs = 8;
constexpr int kHeadings = 12;
constexpr int kDescentSteps = 12;
// Squared errors count up to these. A reflection only ever lengthens a range, so one that is too
// short says more against a place.
constexpr double kLongRangeCost = 9;
constexpr double kShortRangeCost = 16;
// A rival must be worse by this much: odds of 20,000 to 1.
constexpr double kRangeRivalMargin = 20;
// A place within five sigmas of the best is the same place.
constexpr double kSamePlace = 25;
constexpr double kLeastInlierShare = 0.6;
// Errors may be up to this many times their stated sigma.
constexpr double kLargestNoiseRatio = 10;
// Past this sigma, in radians or as a share of the range, a Gaussian no longer describes the place.
constexpr double kLargestAngularSigma = 0.1;

class RangeProblem {
 public:
  RangeProblem(std::span<const RangeSample> samples, bool turns)
      : samples_(samples), turns_(turns) {}

  std::optional<RangeFit> Solve() {
    if (samples_.size() < kLeastRanges) return std::nullopt;
    std::vector<Pose2> places = Starts();
    DescendAll(places);
    const double ratio = NoiseRatio(Best(places));
    if (ratio > kLargestNoiseRatio) return std::nullopt;
    if (ratio > 1) {
      noise_ratio_ = ratio;
      DescendAll(places);
    }

    const Pose2 best = Best(places);
    RangeFit fit{.noise_ratio = noise_ratio_};
    Eigen::Matrix3d information = LeastInformation();
    double nearest = INFINITY;
    for (const RangeSample& sample : samples_) {
      const Error error = ErrorOf(sample, best, best.rotation());
      fit.inliers.push_back(error.value * error.value < kLongRangeCost);
      if (!fit.inliers.back()) continue;
      information += error.slope * error.slope.transpose();
      nearest = std::min(nearest, sample.range);
    }
    fit.fixed_from_moving = {best, information.inverse()};
    const Eigen::Matrix3d& covariance = fit.fixed_from_moving.covariance;
    const double cost = Cost(best);
    const auto is_rival = [&](const Pose2& other) {
      const Eigen::Vector3d apart = Difference(other, best);
      return apart.dot(information * apart) > kSamePlace && Cost(other) < cost + kRangeRivalMargin;
    };
    const bool holds =
        std::ranges::count(fit.inliers, true) >= kLeastInlierShare * samples_.size() &&
        MajorSigma(covariance.topLeftCorner<2, 2>()) < kLargestAngularSigma * nearest &&
        std::sqrt(covariance(2, 2)) < kLargestAngularSigma &&
        std::ranges::none_of(places, is_rival);
    return holds ? std::optional(std::move(fit)) : std::nullopt;
  }

 private:
  // In sigmas, and positive for a range that is too long.
  struct Error {
    double value = 0;
    Eigen::Vector3d slope;
  };

  Error ErrorOf(const RangeSample& sample, const Pose2& place, const Eigen::Matrix2d& turn) const {
    const Eigen::Vector2d arm = turn * sample.moving;
    const Eigen::Vector2d ray = sample.fixed - place.position() - arm;
    const double distance = std::max(ray.norm(), 1e-9);
    const double sigma = noise_ratio_ * sample.sigma;
    return {(sample.range - distance) / sigma,
            Eigen::Vector3d(ray.x(), ray.y(), ray.dot(Perpendicular(arm))) / (distance * sigma)};
  }

  // Keeps the equations solvable, and holds the yaw of a point.
  Eigen::Matrix3d LeastInformation() const {
    return Eigen::Vector3d(1e-6, 1e-6, turns_ ? 1e-2 : 1e12).asDiagonal();
  }

  double Cost(const Pose2& place) const {
    const Eigen::Matrix2d turn = place.rotation();
    double cost = 0;
    for (const RangeSample& sample : samples_) {
      const double error = ErrorOf(sample, place, turn).value;
      cost += std::min(error * error, error > 0 ? kLongRangeCost : kShortRangeCost);
    }
    return cost;
  }

  Pose2 Best(const std::vector<Pose2>& places) const {
    return std::ranges::min(places, {}, [this](const Pose2& place) { return Cost(place); });
  }

  // By the median of the ranges that are too short, since those are not reflections.
  double NoiseRatio(const Pose2& place) const {
    constexpr double kMedianOfHalfNormal = 0.6745;
    std::vector<double> shortfalls;
    for (const RangeSample& sample : samples_) {
      const double error = ErrorOf(sample, place, place.rotation()).value;
      if (error < 0) shortfalls.push_back(-error);
    }
    if (shortfalls.empty()) return 1;
    std::ranges::sort(shortfalls);
    return shortfalls[shortfalls.size() / 2] / kMedianOfHalfNormal;
  }

  // Where the origin is at both ranges, or else comes closest to that.
  static std::array<Pose2, 2> Crossings(const RangeSample& a, const RangeSample& b, double yaw) {
    const Eigen::Vector2d centre = a.fixed - Rotation(yaw) * a.moving;
    const Eigen::Vector2d line = b.fixed - Rotation(yaw) * b.moving - centre;
    const double apart = std::max(line.norm(), 1e-9);
    const double cosine =
        (apart * apart + a.range * a.range - b.range * b.range) / (2 * apart * a.range);
    // On the line between the centres itself, a descent could not leave it for either side.
    constexpr double kLargestCosine = 0.99;
    const double angle = std::acos(std::clamp(cosine, -kLargestCosine, kLargestCosine));
    const auto at = [&](double side) {
      const double bearing = std::atan2(line.y(), line.x()) + side * angle;
      return Pose2{centre.x() + a.range * std::cos(bearing),
                   centre.y() + a.range * std::sin(bearing), yaw};
    };
    return {at(1), at(-1)};
  }

  std::vector<Pose2> Starts() const {
    std::vector<Pose2> starts;
    for (int heading = 0; heading < (turns_ ? kHeadings : 1); ++heading) {
      std::vector<std::pair<double, std::array<Pose2, 2>>> pairs;
      for (size_t i = 0; i < kCirclePairs; ++i) {
        const size_t first = i * samples_.size() / kCirclePairs;
        const auto crossings =
            Crossings(samples_[first], samples_[(first + samples_.size() / 2) % samples_.size()],
                      2 * kPi * heading / kHeadings);
        pairs.emplace_back(std::min(SmoothCost(crossings[0]), SmoothCost(crossings[1])), crossings);
      }
      // With many headings, the best pair of each is enough.
      std::ranges::stable_sort(pairs, {}, [](const auto& pair) { return pair.first; });
      if (turns_) pairs.resize(1);
      for (const auto& pair : pairs) std::ranges::copy(pair.second, std::back_inserter(starts));
    }
    return starts;
  }

  // Cauchy's loss, which unlike Cost still slopes far from the answer.
  static double Spread(double error) { return 1 + error * error / 4; }
  double SmoothCost(const Pose2& place) const {
    const Eigen::Matrix2d turn = place.rotation();
    double cost = 0;
    for (const RangeSample& sample : samples_)
      cost += std::log(Spread(ErrorOf(sample, place, turn).value));
    return cost;
  }

  void DescendAll(std::vector<Pose2>& places) const {
    // A step further than this share of the range, or this many radians, outruns its linear model.
    constexpr double kLongestStep = 0.5;
    for (Pose2& place : places) {
      for (int i = 0; i < kDescentSteps; ++i) {
        const Eigen::Matrix2d turn = place.rotation();
        Eigen::Matrix3d information = LeastInformation();
        Eigen::Vector3d gradient = Eigen::Vector3d::Zero();
        for (const RangeSample& sample : samples_) {
          const auto [value, slope] = ErrorOf(sample, place, turn);
          information += slope * slope.transpose() / Spread(value);
          gradient += slope * value / Spread(value);
        }
        const Eigen::Vector3d step = information.inverse() * gradient;
        const double length =
            std::max(step.head<2>().norm() / samples_.back().range, std::abs(step.z()));
        place = Pose2::FromVector(place.vector() - step / std::max(1.0, length / kLongestStep));
      }
    }
  }

  std::span<const RangeSample> samples_;
  bool turns_;
  double noise_ratio_ = 1;
};

}  // namespace

std::optional<RangeFit> FitPointToRanges(std::span<const RangeSample> samples) {
  return RangeProblem(samples, /*turns=*/false).Solve();
}

std::optional<RangeFit> FitPoseToRanges(std::span<const RangeSample> samples) {
  return RangeProblem(samples, /*turns=*/true).Solve();
}

}  // namespace driftless
