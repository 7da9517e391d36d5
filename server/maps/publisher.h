// Makes a map's revisions.
//
// Publishing alone leaves the mapper at work. A fold also ends the segment: the solution becomes
// the base of a new mapper, the trajectories are stored, and open sessions are carried over. From
// then on nothing needs the segment's journal.
#pragma once

#include <functional>

#include "server/maps/rounds.h"

namespace driftless::server {

// For the map's strand. A call that fails changes nothing.
class Publisher {
 public:
  using Edit = std::function<absl::Status(RevisionContent&)>;
  struct FoldOptions {
    RevisionCause cause{};
    // Empty leaves it as it is.
    std::optional<bool> frozen;
    // Counts only if that is set.
    LearningScope scope;
    // An operator's change. The map as it was is published first.
    Edit edit;
    // For a rollback: the revision whose content the edit brings back.
    const RevisionEntry* restored = nullptr;
    // Folds this one's solution instead of the live mapper's. It covers the segments from
    // `rebuilt_from` on, and lacks the evidence of `dropped`.
    Mapper* rebuilt = nullptr;
    int64_t rebuilt_from = 0;
    SessionPtr dropped;
    // For a copy: the revision of the fleet's map that takes the place of what it has learnt.
    const RevisionCatalog::Draft* fetched = nullptr;
  };

  Publisher(MapContext* map, Intake* intake, Rounds* rounds, CommitQueue* commits)
      : map_(*map), intake_(*intake), rounds_(*rounds), commits_(*commits) {}

  absl::Status Publish(RevisionCause cause);
  // The mapper's solution is taken as it stands. Both return the latest revision.
  absl::StatusOr<RevisionEntry> Fold(const FoldOptions& options);
  // For an operator: what has been measured so far belongs to the map as it was.
  absl::StatusOr<RevisionEntry> SettleAndFold(const FoldOptions& options);

  absl::Status SetFrozen(bool frozen, const LearningScope& scope = {});
  absl::StatusOr<RevisionEntry> RollBack(int64_t number);

 private:
  using Draft = RevisionCatalog::Draft;

  // The revisions that a fold adds, the last of which is its new base.
  absl::StatusOr<std::vector<Draft>> Prepare(RevisionContent content, const FoldOptions& options);
  void Add(const Draft& draft);
  void CarryOver(std::vector<Keyframe> continuations);

  MapContext& map_;
  Intake& intake_;
  Rounds& rounds_;
  CommitQueue& commits_;
};

// For a call that has to wait until a session has been dropped.
absl::Status Rebuilding();

}  // namespace driftless::server
