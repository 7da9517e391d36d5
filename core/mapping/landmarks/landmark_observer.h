// What a map remembers of a session's latest landmark tracks.
#pragma once

#include <optional>
#include <vector>

#include "core/landmarks/verification.h"
#include "core/seam/ids.h"

namespace driftless {

// A search takes in the tracks of this many metres of path, up to this many.
inline constexpr double kRecentDistance = 60;
inline constexpr size_t kMaxRecent = 48;
// A search is followed by one new track's wait for each this many comparisons that it made.
inline constexpr int64_t kWorkPerTrack = 300'000;

// A track that a session has had lately.
struct RecentTrack {
  int number = 0;
  int track = 0;
  // Counted in the session's keyframes.
  int first_keyframe = 0;
  int last_keyframe = 0;
  AnchorId first_anchor;
  double last_distance = 0;
  bool finished = false;
  bool wants_search = true;
  bool tallied = false;

  void Fields(auto& archive) {
    archive(number, track, first_keyframe, last_keyframe, first_anchor, last_distance, finished,
            wants_search, tallied);
  }
};

// Matches that joined two frames, and those that followed, while they may still be undone.
struct MergeProbation {
  std::vector<int> tracks;
  int hits = 0;
  int misses = 0;

  void Fields(auto& archive) { archive(tracks, hits, misses); }
};

// What is kept of an open session that detects landmarks.
struct LandmarkObserver {
  AnchorId anchor;
  int keyframes = 0;
  // Oldest first.
  std::vector<RecentTrack> recent;
  // New tracks still to come before the next search of each kind, which paces costly ones.
  int wait_nearby = 0;
  int wait_anywhere = 0;
  bool has_news = false;
  bool has_matched = false;
  // Successive landmarks that were not found although the map should have had them.
  int misses = 0;
  std::optional<MergeProbation> probation;
  Verdict last_nearby;
  std::vector<int> transient;
  // Successive rounds that had no time left for it.
  int rounds_waited = 0;
  // A track whose id the map has elsewhere, while nothing else bears the vehicle out.
  std::optional<int> misplaced;

  void Fields(auto& archive) {
    archive(anchor, keyframes, recent, wait_nearby, wait_anywhere, has_news, has_matched, misses,
            probation, last_nearby, transient, rounds_waited, misplaced);
  }
};

}  // namespace driftless
