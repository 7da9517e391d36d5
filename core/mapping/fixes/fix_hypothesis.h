// One account of a vehicle's fixes and odometry, and the ways in which it may go on at the next
// fix.
#pragma once

#include <span>
#include <vector>

#include "core/mapping/fixes/fix_filter.h"

namespace driftless {

// A hypothesis whose heading is open is split into this many, each with this sigma.
inline constexpr int kHeadings = 8;
inline constexpr double kHeadingSigma = kPi / kHeadings;

// Fixes that have jumped are believed once they have lasted as long as those before them, or this
// many seconds. Multipath and spoofing seldom do.
inline constexpr double kFullSupportSeconds = 60;

// A fix with a position, and what has happened since the last such.
struct FixEpoch {
  // How much of the offset a hypothesis keeps that goes from one mode to another.
  double Persistence(const SensorMode& from, const SensorMode& to) const;

  const Fix& fix;
  const Fix& last_fix;
  // Seconds between the fix and its carrier, and since the last fix.
  double age = 0;
  double seconds = 0;
  std::span<const TimedMotion> motions;
  const DriftModel& drift;
  // No hypothesis estimates the calibration yet.
  bool may_calibrate = false;
  // The share of an independent fix that this one is worth, as evidence between hypotheses.
  double worth = 1;
};

// A way for a hypothesis to go on. It is weighed before any filter is updated.
struct FixBranch {
  int parent = 0;
  FixVerdict verdict;
  // The log of the parent's probability, the change's, and the density of the fix.
  double log_weight = 0;
  // The sigma of a displacement that begins here, or the radians by which a relocation turns.
  double size = 0;
};

struct FixHypothesis {
  // Appends the branches that are within `margin` of the `best` log weight, and raises that.
  void Branch(int index, const FixEpoch& epoch, double margin, double& best,
              std::vector<FixBranch>& branches) const;
  // Its fixes are displaced, and have lasted so long, or follow so few, that they may be right.
  bool doubts_displacement() const;
  // It has only just found the vehicle elsewhere.
  bool is_on_trial() const;
  // Believes displaced fixes, from their start, if it is time.
  void Reconsider();
  // Without the earlier verdicts.
  FixHypothesis Follow(const FixBranch& branch, const FixEpoch& epoch) const;

  FixFilter filter;
  SensorMode mode;
  double log_weight = 0;
  // Seconds for which fixes have borne it out, since its start or its last relocation.
  double support = 0;
  // Seconds for which the fixes have been displaced.
  double displaced_for = 0;
  bool has_relocated = false;
  // Of its recent fixes.
  double outlier_share = 0.05;
  // The newest ones, in which hypotheses still differ.
  std::vector<FixVerdict> verdicts;
  // Its odometry has stood still at some time while the vehicle moved.
  bool has_stalled = false;
  // The receiver's record: the largest factor on its offset of late, which fades to 1.
  double worst_scale = 1;

  void Fields(auto& archive) {
    archive(filter, mode, log_weight, support, displaced_for, has_relocated, outlier_share,
            verdicts, has_stalled, worst_scale);
  }
};

}  // namespace driftless
