// A map works in rounds: it takes what has come, searches, solves, and hands the corrections out.
// This decides when.
#pragma once

#include <atomic>

#include "server/maps/intake.h"

namespace driftless::server {

// For the map's strand, but for the first two calls.
class Rounds {
 public:
  // `solved` is called in each round, when the mapper has nothing left to search.
  Rounds(MapContext* map, Intake* intake, CommitQueue* commits, Task solved)
      : map_(*map), intake_(*intake), commits_(*commits), solved_(std::move(solved)) {}

  // A live session has sent evidence. A round follows, unless the map is resting.
  void NoteEvidence();
  // A round follows. Requests made meanwhile count as one.
  void Request();

  // The same as NoteEvidence, for keyframes that the mapper has been given already.
  void NoteFed() {
    fed_ = true;
    NoteEvidence();
  }
  // One round for the live sessions.
  void Run();
  // One for every session, with all that it has answered. On return they have their corrections.
  void Settle(bool optimize);
  // Searches and solves, whether or not there is anything new.
  void Solve(const Searched& search = {}) { Solve(search, Pace::kAsked); }

  // Returns once these sessions have heard all that they were told, and the map has their answers.
  // `request` says what else is asked of them.
  void Barrier(const std::vector<SessionPtr>& sessions, MapUpdate request);

 private:
  // Unless someone has asked for the solve, sessions take their corrections in turns.
  enum class Pace { kAsked, kLive, kBehind };
  using Clock = Metrics::Clock;
  static constexpr Clock::time_point kNever = Clock::time_point::max();

  void Solve(const Searched& search, Pace pace);
  void Conclude();

  MapContext& map_;
  Intake& intake_;
  CommitQueue& commits_;
  const Task solved_;

  std::atomic<bool> requested_ = false;
  // When the oldest live keyframe that waits came, and when one may next start a round.
  std::atomic<Clock::time_point> waiting_since_ = kNever;
  std::atomic<Clock::time_point> rested_at_{};
  bool fed_ = false;
  int hurried_rounds_ = 0;
  int64_t barriers_ = 0;
};

}  // namespace driftless::server
