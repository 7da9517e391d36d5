// The records that say what else a map has in the store.
#pragma once

#include <cstdint>
#include <string>

#include "absl/time/time.h"
#include "core/geometry/polygon.h"
#include "core/mapping/biases/map_options.h"

namespace driftless::server {

// A stretch of a map's history, during which one mapper worked on one base revision. It has the
// records of the journal and the trajectories from its own first to those of the next segment.
// Folding ends it, and from then on it can be deleted. Record `number` of Table::kSegment.
struct Segment {
  int64_t number = 0;
  // The last segment whose evidence the base holds, or -1.
  int64_t parent = -1;
  // The revision's number, or zero.
  int64_t base = 0;
  // An operator changed the base, so it no longer follows from the journal before it.
  bool base_was_edited = false;
  int64_t first_journal = 0;
  int64_t first_piece = 0;
  absl::Time began;
  absl::Time ended;
  // What deleting it would free.
  int64_t bytes = 0;
  // Of its graph, once it has ended. The graph is record `number` of Table::kGraph, if it has any.
  int64_t anchors = 0;
  int64_t constraints = 0;
  bool has_graph = false;

  void Fields(auto& archive) {
    archive(number, parent, base, base_was_edited, first_journal, first_piece, began, ended, bytes,
            anchors, constraints, has_graph);
  }
};

// What a map that is not frozen may learn. An empty member sets no limit.
struct LearningScope {
  Polygon area;
  std::string vehicle;

  bool is_limited() const { return *this != LearningScope{}; }
  bool operator==(const LearningScope&) const = default;
  void Fields(auto& archive) { archive(area, vehicle); }
};

// Of a map on a vehicle's own server, which is a copy of the fleet's.
struct MapCopy {
  // Random and positive. Zero for a map that is no copy.
  int64_t id = 0;
  // The original's id in its store, once it is known.
  int64_t source = 0;
  // The keys of Table::kOutbox that have yet to be delivered, and whether some before were dropped.
  int64_t outbox_first = 0;
  int64_t outbox_end = 0;
  bool has_gap = false;

  void Fields(auto& archive) { archive(id, source, outbox_first, outbox_end, has_gap); }
};

// Record 0 of Table::kHead.
struct MapHead {
  static constexpr int64_t kKey = 0;

  MapOptions options;
  std::string coordinate_system;
  bool frozen = false;
  int64_t surveyed_landmarks = 0;
  // The last id that a session was given.
  int64_t sessions = 0;
  // In records, which are numbered from zero.
  int64_t journal_length = 0;

  // A head of format 1 ends here.
  int format = 1;
  // Of the ids up to `sessions`, how many have no record.
  int64_t deleted_sessions = 0;
  // Of trajectories, numbered from zero.
  int64_t pieces = 0;
  Segment live;
  // In the segments before it.
  int64_t closures_accepted = 0;
  int64_t closures_retracted = 0;
  LearningScope scope;
  MapCopy copy;

  void Fields(auto& archive) {
    archive(options, coordinate_system, frozen, surveyed_landmarks, sessions, journal_length,
            format, deleted_sessions, pieces, live, closures_accepted, closures_retracted, scope,
            copy);
  }
};

}  // namespace driftless::server
