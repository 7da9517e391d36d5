// How noisy a radio really is, and whether one of its ranges came the direct way.
#pragma once

#include <algorithm>
#include <span>

namespace driftless {

// A range against the solution, in metres and square metres.
struct RangeInnovation {
  // Positive for a range that is too long.
  double error = 0;
  // Of the expected range.
  double predicted_variance = 0;
  double stated_variance = 0;
};

// Learns from innovations what share of the stated variance is new in each range, and whether the
// whole is understated. It never takes the whole to be less than stated: an error that persists
// hides in the solution, and leaves small innovations.
class RangeNoise {
 public:
  // `earlier` are the errors of the two before to the same beacon, oldest first. `trusted` says
  // that this one or the last fitted.
  void Learn(const RangeInnovation& now, std::span<const double, 2> earlier, bool trusted);

  double Variance(double stated_variance) const {
    return std::max({1.0, white_, whole_}) * stated_variance;
  }
  // What the innovations have shown, which may be less than stated.
  double ObservedVariance(double stated_variance) const {
    return std::max({0.01, white_, whole_}) * stated_variance;
  }
  // How many independent ranges one is worth, `travel` metres after the last to its beacon.
  double Weight(double travel) const;

  // The chance that it is direct, where `reflected_share` of those to its beacon are not.
  double ChanceOfDirect(const RangeInnovation& innovation, double reflected_share) const;
  // The variance to give a range that is direct only with this chance.
  double DoubtedVariance(const RangeInnovation& innovation, double chance, double travel) const;

  void Fields(auto& archive) { archive(white_, whole_, white_samples_, whole_samples_); }

 private:
  static constexpr double kPriorSamples = 20;

  // Over the stated variance.
  double white_ = 0.5;
  double whole_ = 1;
  double white_samples_ = kPriorSamples;
  double whole_samples_ = kPriorSamples;
};

}  // namespace driftless
