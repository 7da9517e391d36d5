// A constant that is measured now and then, with errors that are sometimes wild.
#pragma once

#include <cstddef>
#include <vector>

namespace driftless {

class RobustMean {
 public:
  static constexpr size_t kKept = 32;

  // Only the latest measurements are `kept`, so the constant may change after all.
  RobustMean() = default;
  explicit RobustMean(size_t kept) : kept_(kept) {}

  // `sigma` is positive. It may be too small: the measurements' scatter counts as well.
  void Add(double value, double sigma);

  // Whether the constant is surely more than `margin` from `value`.
  bool Differs(double value, double margin) const;

  double mean() const { return mean_; }
  double sigma() const { return sigma_; }
  size_t count() const { return samples_.size(); }

  void Fields(auto& archive) { archive(samples_, mean_, sigma_, inliers_); }

 private:
  struct Sample {
    double value = 0;
    double weight = 0;

    void Fields(auto& archive) { archive(value, weight); }
  };

  static double WeightedMedian(std::vector<Sample> samples);

  size_t kept_ = kKept;
  std::vector<Sample> samples_;
  double mean_ = 0;
  double sigma_ = 0;
  int inliers_ = 0;
};

}  // namespace driftless
