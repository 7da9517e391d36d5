// Odometry cut at true poses and integrated once, so that trying another model costs little.
#pragma once

#include <Eigen/Core>
#include <array>
#include <vector>

#include "core/drift/calibration.h"
#include "core/drift/motion.h"

namespace driftless {

inline constexpr std::array kRandomWalkTerms = {
    &DriftModel::along_per_sqrt_metre, &DriftModel::across_per_sqrt_metre,
    &DriftModel::yaw_per_sqrt_metre, &DriftModel::position_per_sqrt_radian,
    &DriftModel::yaw_per_sqrt_radian};

struct TruthKnot {
  // Where the truth has no yaw, this has a rough one.
  Pose2 pose;
  bool has_yaw = true;
  // Per second, in the truth's frame: what an error in the stamp is multiplied by.
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
};

// How a span follows the one before it.
enum class SpanLink { kJoined, kAfterGap, kNewDrive };

struct CalibrationSpan {
  // Extends this span by one that is joined to it.
  void Append(const CalibrationSpan& next);

  // The random part of the motion's error, which is linear in the variances of `model`.
  Eigen::Matrix3d Covariance(const DriftModel& model) const;

  // Its sensitivity is to systematic errors with sigmas of one.
  const Motion& motion() const { return terms[0]; }

  SpanLink link = SpanLink::kJoined;
  TruthKnot start;
  TruthKnot end;
  double seconds = 0;
  // The motion with one random-walk term at one and the others at zero.
  std::array<Motion, kRandomWalkTerms.size()> terms;
};

using SpanChain = std::vector<CalibrationSpan>;

// The shortest spans, with the systematic errors at the means of `model`. Time at rest does not
// count, nor does truth that the odometry does not cover.
SpanChain CutSpans(const std::vector<CalibrationDrive>& drives, const DriftModel& model);

// Joins spans `count` at a time. What is left before a gap stays if it has half as many.
SpanChain JoinSpans(const SpanChain& spans, int count);

// About `count` spans at most, in evenly spread stretches.
SpanChain ThinSpans(const SpanChain& spans, int count);

}  // namespace driftless
