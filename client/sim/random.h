// Seeded noise for the simulator.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <random>

namespace driftless::sim {

class Random {
 public:
  // Each sensor has a stream of its own, so that adding one leaves the others' noise as it was.
  explicit Random(uint64_t seed, uint64_t stream = 0) {
    std::seed_seq words{seed, seed >> 32, stream};
    engine_.seed(words);
  }

  double Normal(double sigma) { return sigma * normal_(engine_); }
  Eigen::Vector2d Normal2(double sigma) { return {Normal(sigma), Normal(sigma)}; }
  double Uniform(double low, double high) {
    return std::uniform_real_distribution<double>(low, high)(engine_);
  }
  bool Chance(double probability) { return probability > 0 && Uniform(0, 1) < probability; }
  size_t Below(size_t count) {
    return std::uniform_int_distribution<size_t>(0, count - 1)(engine_);
  }
  int Poisson(double mean) { return mean > 0 ? std::poisson_distribution<int>(mean)(engine_) : 0; }

  std::mt19937_64& engine() { return engine_; }

 private:
  std::mt19937_64 engine_;
  std::normal_distribution<double> normal_;
};

}  // namespace driftless::sim
