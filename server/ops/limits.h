// The bounds on what clients can make a server hold. docs/operations.md lists them for operators.
#pragma once

#include <cstdint>

namespace driftless::server {

// Those that an operator may set.
struct Limits {
  int maps = 1'000;
  // Open streams of vehicles, over all maps.
  int sessions = 4'096;
  // Open ones, with a stream or without.
  int sessions_per_map = 100'000;
  // Keyframes of one session that its map has not taken yet: minutes of driving. Past it a live
  // session's next request waits for the map, and a lockstep session's measurements are refused.
  int keyframe_backlog = 4'096;
  // Measurements a second from one live session, which may run a minute's worth ahead.
  int rate = 2'000;
  // What a map may learn between two folds: 4,000 km of distinct streets, or 1,000 km of corridors.
  // One that reaches it takes no sessions until it is published or frozen.
  int64_t anchors_per_map = 1'000'000;
  // What one map may hold back while the store fails. Past it, its sessions' streams are ended.
  int64_t unstored_bytes = 64 << 20;
  int64_t import_bytes = int64_t{64} << 30;
  // A session that sends nothing for this long is ended.
  double idle_seconds = 600;

  // The history that each map keeps. Zero sets no bound.
  int64_t history_bytes = 0;
  double history_days = 0;
  // How often a map that is learning publishes by itself. Zero is never.
  double publish_seconds = 3'600;
  // A session cannot create its map.
  bool known_maps_only = false;

  // Its maps are copies of another server's. Each keeps so many bytes of reports for that one.
  bool following = false;
  int64_t outbox_bytes = int64_t{1} << 30;
};

// Four times a 128 × 2048 cloud with 32-byte records.
inline constexpr int kMaxMessageBytes = 32 << 20;
inline constexpr int kMaxBatchMeasurements = 1'024;
inline constexpr int kMaxSensors = 64;
inline constexpr int kMaxBeams = 65'536;
inline constexpr int kMaxAcceptedPoints = 2'000'000;
inline constexpr int kMaxPointStride = 256;
// In one measurement.
inline constexpr int kMaxLandmarks = 1'024;
inline constexpr int kMaxSightings = 256;
inline constexpr int kMaxBeaconRanges = 256;
inline constexpr int kMaxImuSamples = 1'024;

// Replies that a resumable session keeps to give again.
inline constexpr int kMaxKeptReplies = 4'096;

inline constexpr int kMaxMapNameBytes = 64;
// Of a vehicle, a sensor, or a landmark's id or category.
inline constexpr int kMaxNameBytes = 128;
inline constexpr int kMaxFileNameBytes = 255;

inline constexpr int kMaxControlPoints = 1'000;
inline constexpr int kMaxAreaCorners = 64;
// Of a list of maps, sessions or revisions.
inline constexpr int kMaxPageSize = 1'000;

// Operators' calls that wait for one map.
inline constexpr int kMaxQueuedCalls = 256;
// Calls in progress that each hold much memory, or last long.
inline constexpr int kMaxUploads = 4;
inline constexpr int kMaxDownloads = 32;
inline constexpr int kMaxWatchers = 256;
inline constexpr int kMaxFollowerCalls = 256;

}  // namespace driftless::server
