// Finds a session's newest landmarks among those that the map already has: candidates by
// chi-squared gating or place recognition, then GCBB, then joint verification.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "core/landmarks/constellation_index.h"
#include "core/landmarks/verification.h"
#include "core/mapping/landmarks/landmark_atlas.h"

namespace driftless {

// In the pairings here, both numbers are entries of the atlas.
struct LandmarkMatch {
  Verdict verdict;
  // Comparisons made, by which the caller paces its searches.
  int64_t work = 0;
};

class LandmarkMatcher {
 public:
  // Whether a fresh landmark and a mapped one could be the same, whatever their positions.
  using Admits = std::function<bool(int fresh, int mapped)>;

  LandmarkMatcher(BiasMap* map, LandmarkAtlas* atlas) : map_(map), atlas_(atlas) {}

  // Only where there is next to no drift between the two, as when a track has been interrupted.
  LandmarkMatch MatchInPlace(AnchorId anchor, std::span<const int> fresh, const Admits& admits);

  // Within the reach of the drift between `anchor` and the rest of its frame.
  LandmarkMatch MatchNearby(AnchorId anchor, std::span<const int> fresh, const Admits& admits);

  // In any frame, by geometry alone. All the mapped landmarks of a match share one frame.
  LandmarkMatch MatchAnywhere(std::span<const int> fresh, const Admits& admits);

  // Makes a landmark findable by MatchAnywhere. Its neighbours should be known by now.
  void Describe(int landmark) { undescribed_.push_back(landmark); }

  void EndSession(SessionId session) { drift_bounds_.erase(session); }

  void Fields(auto& archive) { archive(described_.constellations, described_.by_id, undescribed_); }

 private:
  // The most that a vehicle can have drifted, at one anchor, from any place that it may be near.
  // Far from the map's origin that is much less than its own uncertainty. It is not stored.
  struct DriftBound {
    AnchorId anchor;
    int64_t frame = 0;
    // In metres of path.
    double life = 0;
    double sigma = 0;
    double sigma_yaw = 0;
  };

  const DriftBound& DriftBoundOf(AnchorId anchor, double reach);
  std::vector<Pairing> Gate(AnchorId anchor, std::span<const int> fresh, const Admits& admits,
                            bool in_place);
  GcbbResult Search(std::span<const Pairing> allowed, int least_size) const;
  // Where the suggestions would put the fresh landmarks.
  std::vector<Pose2> Places(const std::vector<Pairing>& suggested) const;
  LandmarkMatch Match(std::span<const Pairing> allowed, bool anywhere);
  // Of the distinct landmarks on one side.
  std::vector<Eigen::Vector2d> Positions(std::span<const Pairing> pairings,
                                         int Pairing::*side) const;
  std::vector<int> Neighbours(int landmark, size_t count);
  double Density(std::span<const int> landmarks);
  // Among its neighbours other than `fresh`, which is sorted.
  bool IsRegular(int landmark, std::span<const int> fresh);

  BiasMap* map_;
  LandmarkAtlas* atlas_;
  // Of the entries that are not the base's.
  Revision::Recognition described_;
  std::vector<int> undescribed_;
  absl::flat_hash_map<SessionId, DriftBound> drift_bounds_;
};

}  // namespace driftless
