// What a live session has heard from its map, and the state of the link on which it hears.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "server/sessions/link.h"

namespace driftless::server {

// Thread-safe, and no call waits for long unless it says so. Attempts to get a link are numbered,
// and what comes on an earlier one is ignored.
class LinkMonitor {
 public:
  using Done = std::function<void(const absl::Status&)>;
  // A link, room for more keyframes, the end of a settling, or the session's end being stored.
  enum class Awaited { kLink, kRoom, kSettled, kOver };
  struct Inbox {
    std::optional<Correction> correction;
    std::vector<SightedFix> sighted;
    std::optional<OperatorHint> hint;
    bool wants_scan = false;
  };

  explicit LinkMonitor(int64_t keyframe_backlog) : keyframe_backlog_(keyframe_backlog) {}

  // Whether the link is down or was never asked for. If so, it is now being dialled.
  bool BeginDialling();
  // The number of a new attempt, unless none is wanted any more.
  std::optional<int> NewAttempt();
  // The map has admitted the session, and has `taken` of its keyframes. Returns how many it lacks,
  // or nothing if the attempt is over.
  std::optional<int64_t> Establish(int link, int64_t taken);
  // False if the update is to be ignored. Its correction and sightings are taken out.
  bool Hear(int link, MapUpdate& update);
  // Returns whether that is for good.
  bool Lose(int link, const absl::Status& why);
  // From now on, and for good.
  void HangUp(const absl::Status& why);

  bool is_up() const;
  bool was_up() const;
  Acknowledgement acknowledged() const;
  // Leaves a correction that is due later than `by`.
  Inbox TakeInbox(absl::Time by);

  // Returns how many of all the session's keyframes are not known to be stored.
  int64_t CountKeyframes(int64_t more);
  int64_t untaken_keyframes() const;
  void BeginSettling();
  bool settling() const;
  // The session has what it needs to answer. Until then, a link is not enough.
  void SetReady();

  // Waits until the map has a coordinate system, or will take none.
  void AwaitCoordinateSystem(absl::Duration timeout) const;
  // One at a time. `done` is called by this or a later Wake.
  void Await(Awaited awaited, Done done);
  void Wake();
  void GiveUpAt(absl::Time time);

 private:
  enum class State { kDown, kDialling, kUp, kGone };

  std::optional<absl::Status> Verdict() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const int64_t keyframe_backlog_;
  mutable absl::Mutex mutex_;
  int link_ ABSL_GUARDED_BY(mutex_) = 0;
  State state_ ABSL_GUARDED_BY(mutex_) = State::kDown;
  bool was_up_ ABSL_GUARDED_BY(mutex_) = false;
  bool ready_ ABSL_GUARDED_BY(mutex_) = false;
  absl::Time down_since_ ABSL_GUARDED_BY(mutex_);
  absl::Status gone_because_ ABSL_GUARDED_BY(mutex_);

  int64_t keyframes_ ABSL_GUARDED_BY(mutex_) = 0;
  Acknowledgement acknowledged_ ABSL_GUARDED_BY(mutex_);
  Inbox inbox_ ABSL_GUARDED_BY(mutex_);
  absl::Time correction_due_ ABSL_GUARDED_BY(mutex_);
  bool settling_ ABSL_GUARDED_BY(mutex_) = false;

  Awaited awaited_ ABSL_GUARDED_BY(mutex_) = Awaited::kLink;
  Done waiter_ ABSL_GUARDED_BY(mutex_);
  absl::Time give_up_at_ ABSL_GUARDED_BY(mutex_) = absl::InfiniteFuture();
};

}  // namespace driftless::server
