// What a map remembers of a session's radio and its latest ranges.
#pragma once

#include <array>
#include <deque>
#include <map>
#include <optional>
#include <string>

#include "core/landmarks/range_noise.h"
#include "core/mapping/biases/constraints.h"
#include "core/mapping/biases/range_factor.h"
#include "core/seam/keyframe.h"

namespace driftless {

struct RangeRecord {
  AnchorId anchor;
  AnchoredRange measured;
  double stated_variance = 0;
  // From the odometry that carried it to its anchor.
  double carried_variance = 0;
  // The antenna's metres since the range before.
  double travel = 0;
  // Once it is in the graph: its beacon, and the radio's noise as it was then taken to be.
  std::optional<ConstraintId> constraint;
  int beacon = 0;
  double noise_variance = 0;

  void Fields(auto& archive) {
    archive(anchor, measured, stated_variance, carried_variance, travel, constraint, beacon,
            noise_variance);
  }
};

// A beacon in the wrong place still fits from some directions, though with a bias. One that has
// failed must fit this often before it is used again, if it can be done without.
inline constexpr int kDistrustedHits = 16;

// A session's ranges to one beacon.
struct RangeLink {
  // Oldest first. The last `unjudged` are new.
  std::deque<RangeRecord> records;
  int unjudged = 0;
  absl::Time last_heard;
  // In the session's local frame.
  Eigen::Vector2d last_antenna = Eigen::Vector2d::Zero();

  // What has come of comparing them with the beacon that the session's frame has.
  struct Agreement {
    double reflected_share = 0.1;
    // The errors of the last two.
    std::array<double, 2> errors = {};
    int hits = 0;
    // Those since the last hit. Since the last that was trusted: how many were too short, and the
    // anchor of the first.
    int misses = 0;
    int short_misses = 0;
    int first_miss = 0;
    // Hits that are still to be passed over, after it failed while others agreed.
    int distrust = 0;

    void Fields(auto& archive) {
      archive(reflected_share, errors, hits, misses, short_misses, first_miss, distrust);
    }
  } agreement;

  // Reflections seldom come so many times running, unless something is in the way.
  bool failing() const { return agreement.misses >= 4; }
  // No reflection makes a range too short.
  bool refuted() const { return failing() && agreement.short_misses >= 2; }
  bool agreeing() const { return agreement.hits > 0 && !failing(); }

  void Fields(auto& archive) { archive(records, unjudged, last_heard, last_antenna, agreement); }
};

struct Radio {
  // See RadioError. It has served since the path was so many metres long.
  VariableId errors{};
  double errors_since = 0;
  RangeNoise noise;
  std::map<std::string, RangeLink> links;
  // The session's newest, and its latest poses, from which a range gets its velocity.
  AnchorId anchor;
  absl::Time time;
  std::deque<LocalPose> poses;
  // The ranges that have come since the last search.
  int unsearched = 0;

  bool Hears(const RangeLink& link) const {
    // A slow radio has been round all of its beacons by then.
    return absl::AbsDuration(time - link.last_heard) < absl::Seconds(10);
  }

  void Fields(auto& archive) {
    archive(errors, errors_since, noise, links, anchor, time, poses, unsearched);
  }
};

// Of the links that are heard.
struct LinkCounts {
  explicit LinkCounts(const Radio& radio) {
    for (const auto& [id, link] : radio.links) {
      if (!radio.Hears(link)) continue;
      agreeing += link.agreeing();
      failing += link.failing();
      refuted += link.refuted();
      just_hit += link.agreeing() && link.agreement.misses == 0;
      just_short += link.agreement.misses > 0 && link.agreement.short_misses > 0;
    }
  }

  // Three beacons that agree fix a position, whatever the others say. Short of that, obstacles
  // explain neither a range that is too short nor the failure of every link.
  bool ContradictPose() const {
    return (just_short >= 2 && just_hit < 3) ||
           (refuted > 0 && agreeing < 3 && failing >= agreeing) || (agreeing == 0 && failing >= 3);
  }

  int agreeing = 0;
  int failing = 0;
  int refuted = 0;
  // Those whose last range fitted, and those with a short one since the last that did.
  int just_hit = 0;
  int just_short = 0;
};

}  // namespace driftless
