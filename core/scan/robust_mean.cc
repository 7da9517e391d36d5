#include "core/scan/robust_mean.h"

#include <algorithm>
#include <cmath>

namespace driftless {
namespace {

// One measurement may be wild, but two seldom agree by chance.
constexpr int kFewestInliers = 2;
constexpr double kSureSigmas = 3;
// A Gaussian's sigma over its median absolute deviation.
constexpr double kSigmaPerDeviation = 1.48;

}  // namespace

double RobustMean::WeightedMedian(std::vector<Sample> samples) {
  std::ranges::sort(samples, {}, &Sample::value);
  double above = 0;
  for (const Sample& sample : samples) above += sample.weight;
  const double half = above / 2;
  for (const Sample& sample : samples) {
    above -= sample.weight;
    if (above <= half) return sample.value;
  }
  return samples.back().value;
}

void RobustMean::Add(double value, double sigma) {
  if (!std::isfinite(value) || !std::isnormal(sigma * sigma)) return;
  if (samples_.size() >= kept_) samples_.erase(samples_.begin());
  samples_.push_back({value, 1 / (sigma * sigma)});

  const double median = WeightedMedian(samples_);
  std::vector<Sample> deviations;
  for (const Sample& sample : samples_) {
    deviations.push_back({std::abs(sample.value - median) * std::sqrt(sample.weight), 1});
  }
  const double scatter = std::max(1.0, kSigmaPerDeviation * WeightedMedian(deviations));
  double sum = 0;
  double weight = 0;
  inliers_ = 0;
  for (size_t i = 0; i < samples_.size(); ++i) {
    if (deviations[i].value > kSureSigmas * scatter) continue;
    ++inliers_;
    sum += samples_[i].weight * samples_[i].value;
    weight += samples_[i].weight;
  }
  mean_ = sum / weight;
  sigma_ = scatter / std::sqrt(weight);
}

bool RobustMean::Differs(double value, double margin) const {
  return inliers_ >= kFewestInliers &&
         std::abs(mean_ - value) > std::max(margin, kSureSigmas * sigma_);
}

}  // namespace driftless
