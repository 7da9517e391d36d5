#include "core/landmarks/range_noise.h"

#include <cmath>

#include "core/geometry/pose2.h"

namespace driftless {
namespace {

constexpr double kRangeNoiseWindow = 600;
// One sample counts as at most three sigmas.
constexpr double kLargestSample = 9;
// The error from nearby reflectors and the antenna's pattern changes over this many metres.
constexpr double kRangeErrorCorrelation = 1;
// Even at rest, a run of ranges averages the noise down a little.
constexpr double kLeastRangeWeight = 0.02;
// The mean of the metres that a reflection adds.
constexpr double kMeanDetour = 3;
// Per metre: a range that is simply wrong, as one in 200 over 50 m would be.
constexpr double kWildDensity = 1e-4;
// Drift has heavy tails: this often it is four times its sigma.
constexpr double kWorseDriftChance = 0.03;
constexpr double kWorseDriftVariance = 16;

double NormalDensity(double error, double variance) {
  return std::exp(-error * error / (2 * variance)) / std::sqrt(2 * kPi * variance);
}

void Average(double sample, double trust, double& mean, double& samples) {
  samples = std::min(samples + trust, kRangeNoiseWindow);
  // Early samples are cut short by a variance that was too small, and so are forgotten sooner.
  mean += 2 * trust * (sample - mean) / samples;
}

}  // namespace

void RangeNoise::Learn(const RangeInnovation& now, std::span<const double, 2> earlier,
                       bool trusted) {
  const double variance = Variance(now.stated_variance);
  const double largest = kLargestSample * (variance + now.predicted_variance);
  // Where the solution's error drowns the radio's, an innovation says little.
  const double trust = std::pow(variance / (variance + now.predicted_variance), 2);
  const auto share = [&](double squared) {
    return (std::min(squared, largest) - now.predicted_variance) / now.stated_variance;
  };
  // Second differences show the noise even while the solution is wrong, or is sliding away.
  if (std::max({now.error, earlier[0], earlier[1]}) < std::sqrt(largest)) {
    Average(share(std::pow(now.error - 2 * earlier[1] + earlier[0], 2) / 6), trust, white_,
            white_samples_);
  }
  if (trusted && now.error < 0)
    Average(share(now.error * now.error), trust, whole_, whole_samples_);
  // A larger error that persists is more likely the solution's, and must not excuse itself.
  whole_ = std::min(whole_, 2 * std::max(1.0, white_));
}

double RangeNoise::Weight(double travel) const {
  const double white = std::clamp(white_ / Variance(1), 0.0, 0.99);
  // A long run of samples that correlate by r = exp(-x) is worth (1 - r) / (1 + r) each.
  const double fresh =
      std::max(std::tanh(travel / (2 * kRangeErrorCorrelation)), kLeastRangeWeight);
  return fresh / (white * fresh + 1 - white);
}

double RangeNoise::ChanceOfDirect(const RangeInnovation& innovation, double reflected_share) const {
  const auto [error, predicted, stated] = innovation;
  const double variance = predicted + Variance(stated);
  const double direct = (1 - reflected_share) *
                        ((1 - kWorseDriftChance) * NormalDensity(error, variance) +
                         kWorseDriftChance * NormalDensity(error, kWorseDriftVariance * predicted +
                                                                      Variance(stated)));
  // An exponential detour, blurred by the noise and never denser than that is.
  const double detour = std::exp(-std::max(error, 0.0) / kMeanDetour) *
                        std::erfc(-error / std::sqrt(2 * variance)) / 2 /
                        (kMeanDetour + std::sqrt(2 * kPi * variance));
  return direct / (direct + reflected_share * detour + kWildDensity);
}

double RangeNoise::DoubtedVariance(const RangeInnovation& innovation, double chance,
                                   double travel) const {
  return Variance(innovation.stated_variance) / Weight(travel) +
         (1 - chance) * std::min(innovation.predicted_variance, kMeanDetour * kMeanDetour);
}

}  // namespace driftless
