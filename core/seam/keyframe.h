// What goes up from a session to its map.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/time/time.h"
#include "core/drift/motion.h"
#include "core/landmarks/landmark.h"
#include "core/scan/submap.h"
#include "core/seam/anchor_prior.h"
#include "core/seam/evidence.h"
#include "core/seam/ids.h"

namespace driftless {

// One pose or scan of the session. The local frame is the session's own: smooth, and drifting.
struct LocalPose {
  int64_t sequence = 0;
  absl::Time time;
  Pose2 local_from_body;
  // Metres travelled since the session began.
  double distance = 0;
  std::optional<Height> height;
  std::optional<Tilt> tilt;

  void Fields(auto& archive) { archive(sequence, time, local_from_body, distance, height, tilt); }
};

// A point of the path at which the map estimates the bias.
struct NewAnchor {
  absl::Time time;
  Pose2 local_from_anchor;
  // From the previous anchor; none for the first.
  Motion motion;
  // `motion` is only a guess: the chain of biases starts again here.
  bool detached = false;
  // The chain starts again here, from this belief.
  std::optional<AnchorPrior> prior;
  // In the local frame.
  std::optional<Height> height;
  // As the vehicle has named it since the last anchor.
  std::optional<int> level;

  void Fields(auto& archive) {
    archive(time, local_from_anchor, motion, detached, prior, height, level);
  }
};

// Everything that a session learned since its last keyframe.
struct Keyframe {
  // The session's latest anchor, which carries the evidence below.
  AnchorId anchor;
  // Set if this keyframe introduces `anchor`.
  std::optional<NewAnchor> new_anchor;
  // The last input that this keyframe includes.
  int64_t last_sequence = 0;
  // The session's clock at that input.
  absl::Time time;
  // The poses since the last keyframe, in order of arrival.
  std::vector<LocalPose> poses;

  std::shared_ptr<const ScanKeyframe> scan;
  // At most one for each track: its detections since the last keyframe, merged.
  std::vector<TrackObservation> tracks;
  std::vector<Fix> fixes;
  std::vector<Sighting> sightings;
  std::vector<BeaconRange> ranges;
  // Where the anchor, which is new and detached, is said to be in the map.
  std::optional<UncertainPose> hint;
  // For a map that keeps one: the points of the anchor's scan, in its level frame.
  std::shared_ptr<const Cloud> cloud;

  void Fields(auto& archive) {
    archive(anchor, new_anchor, last_sequence, time, poses, scan, tracks, fixes, sightings, ranges,
            hint, cloud);
  }
};

}  // namespace driftless
