// A range, as a constraint on a pose, on the radio's systematic errors and on a beacon:
//
//   range = (1 + scale) * |antenna - latency * velocity - beacon| + offset + noise
#pragma once

#include <algorithm>

#include "core/archive/archive.h"
#include "core/graph/graph.h"

namespace driftless {

// It is stored, and clear of the kinds that core/graph lists.
inline constexpr FactorKind kRangeFactorKind{64};

// A radio's variable holds each of its errors over the sigma of its prior.
enum RadioError { kRangeOffset, kRangeScale, kRangeLatency, kRadioErrorCount };
// An antenna delay that nobody calibrated, in metres; a share of the range; and the seconds that a
// round of ranging and a serial link take.
inline constexpr double kRangeOffsetSigma = 0.2;
inline constexpr double kRangeScaleSigma = 0.01;
inline constexpr double kRangeLatencySigma = 0.1;

struct AnchoredRange {
  double range = 0;
  // In the anchor's frame, at the time of the range's stamp.
  Eigen::Vector2d antenna = Eigen::Vector2d::Zero();
  Eigen::Vector2d velocity = Eigen::Vector2d::Zero();

  static double Stretch(const Value& radio) { return 1 + kRangeScaleSigma * radio[kRangeScale]; }
  // Both take out the radio's errors.
  double TrueRange(const Value& radio) const {
    return (range - kRangeOffsetSigma * radio[kRangeOffset]) / Stretch(radio);
  }
  Eigen::Vector2d TrueAntenna(const Value& radio) const {
    return antenna - kRangeLatencySigma * radio[kRangeLatency] * velocity;
  }

  void Fields(auto& archive) { archive(range, antenna, velocity); }
};

// The residual is positive for a range that is longer than expected. It is in the radio's own
// metres, or else a smaller world would fit every range better.
class RangeFactor : public Factor {
 public:
  // One to read a stored factor into.
  RangeFactor() : RangeFactor({}, {}, {}, {}, 1) {}
  RangeFactor(VariableId pose, VariableId radio, VariableId beacon, const AnchoredRange& measured,
              double sigma)
      : Factor(kRangeFactorKind, {pose, radio, beacon}, 1, true),
        measured_(measured),
        sigma_(sigma) {}

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    // Keeps the direction finite at the beacon itself.
    constexpr double kLeastDistance = 1e-6;
    const Eigen::Matrix2d turn = Rotation(values[0][2]);
    const Eigen::Vector2d arm = turn * measured_.TrueAntenna(values[1]);
    const Eigen::Vector2d ray = values[2].head<2>() - values[0].head<2>() - arm;
    const double stretch = AnchoredRange::Stretch(values[1]);
    const Eigen::Vector2d direction = stretch * ray / std::max(ray.norm(), kLeastDistance);
    residual[0] = stretch * (measured_.TrueRange(values[1]) - ray.norm()) / sigma_;
    jacobian << direction.transpose(), direction.dot(Perpendicular(arm)), -kRangeOffsetSigma,
        -kRangeScaleSigma * ray.norm(),
        -kRangeLatencySigma * direction.dot(turn * measured_.velocity), -direction.transpose();
    jacobian /= sigma_;
  }

  void Fields(Archive& archive) override {
    Factor::Fields(archive);
    archive(measured_, sigma_);
  }

 private:
  AnchoredRange measured_;
  double sigma_ = 1;
};

}  // namespace driftless
