// A session where its vehicle's stream is. It answers by itself, and keeps a link to its map, which
// may be on another replica and may move.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>

#include "absl/synchronization/mutex.h"
#include "server/runtime/host.h"
#include "server/sessions/link.h"
#include "server/sessions/session_state.h"

namespace driftless::server {

// Asks a session's stream to end with a status. It must return at once.
using Interrupt = std::function<void(const absl::Status&)>;

// Finds a map and asks it for a link. It may block.
using Dial = std::function<absl::StatusOr<std::shared_ptr<Uplink>>(
    const Attachment&, const std::shared_ptr<Downlink>&)>;

// Thread-safe. The stream makes one call at a time: one that takes a Done lasts until that has been
// called, which happens once and on any thread.
class LiveSession : public std::enable_shared_from_this<LiveSession> {
 public:
  using Done = std::function<void(const absl::Status&)>;

  LiveSession(const Host& host, Dial dial, Interrupt interrupt);

  // For the stream. All the rest need this to have succeeded. The stream is ended once `allowed`
  // fails.
  void Open(Attachment attachment, std::function<absl::Status()> allowed, Done done);
  // Without the id until it is open.
  const Attachment& attachment() const { return attachment_; }
  // That of the last measurement before this stream.
  int64_t resumed_after() const { return resumed_after_; }
  // Whether it has a link to its map. While it asks for one, the calls below may have to wait.
  bool is_linked() const;

  // Each measurement goes to Recall and, if that has no reply, to one of the other two.
  std::optional<SessionState::Reply> Recall(int64_t sequence);
  SessionState::Reply Process(const Measurement& measurement);
  void Refuse(int64_t sequence, const absl::Status& why);

  // The map's, or null. Adopt gives the map one unless it has one, and returns the map's.
  std::shared_ptr<const Projection> projection();
  absl::StatusOr<std::shared_ptr<const Projection>> Adopt(const Projection& proposed);

  // After each request: passes its keyframes on. Only a session far ahead of its map has to wait.
  void HandOver(size_t request_bytes, int64_t received_sequence, Done done);
  void Settle(Done done);
  // The stream is over. The session ends too, and `done` waits until that is stored, unless it can
  // be resumed and neither `close` nor its map says otherwise.
  void Leave(bool close, Done done);

  // For the server. It calls the first several times a second.
  void Tick();
  void ShutDown(absl::Duration grace);

 private:
  class Receiver;
  enum class Awaited { kLink, kRoom, kSettled, kOver };

  void Redial();
  void Hear(int link, MapUpdate update);
  void Lose(int link, const absl::Status& why);
  absl::Status Admit(int link, const Admission& admission);
  void Await(Awaited awaited, Done done);
  void Wake();
  std::optional<absl::Status> Verdict() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // Unless it is due later than that.
  void ApplyCorrection(absl::Time by = absl::InfiniteFuture()) ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_);
  void Collect() ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_);
  void Dispatch(bool with_checkpoint = false) ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_);

  const Host& host_;
  const Dial dial_;
  const Interrupt interrupt_;
  const absl::Time created_ = SteadyNow();
  // These two do not change once the session is open.
  Attachment attachment_;
  int64_t resumed_after_ = 0;

  // Held while computing. The map takes it only to admit and to flush.
  absl::Mutex work_ ABSL_ACQUIRED_BEFORE(mutex_);
  std::unique_ptr<SessionState> state_ ABSL_GUARDED_BY(work_);
  std::shared_ptr<Uplink> uplink_ ABSL_GUARDED_BY(work_);
  bool admitted_ ABSL_GUARDED_BY(work_) = false;
  SessionUpdate outgoing_ ABSL_GUARDED_BY(work_);
  // The newest keyframes, back to the last that is stored. A map's next owner will need them.
  std::deque<std::shared_ptr<const Keyframe>> unstored_ ABSL_GUARDED_BY(work_);
  absl::Time checkpointed_ ABSL_GUARDED_BY(work_);
  absl::Time last_request_ ABSL_GUARDED_BY(work_);
  size_t bytes_since_checkpoint_ ABSL_GUARDED_BY(work_) = 0;
  bool closing_ ABSL_GUARDED_BY(work_) = false;

  // Never held for long.
  mutable absl::Mutex mutex_;
  std::function<absl::Status()> allowed_ ABSL_GUARDED_BY(mutex_);
  // Counts the attempts to get a link. What comes on an earlier one is ignored.
  int link_ ABSL_GUARDED_BY(mutex_) = 0;
  enum class LinkState { kNone, kDialling, kUp, kDown, kGone };
  LinkState link_state_ ABSL_GUARDED_BY(mutex_) = LinkState::kNone;
  bool was_up_ ABSL_GUARDED_BY(mutex_) = false;
  absl::Time down_since_ ABSL_GUARDED_BY(mutex_);
  absl::Status gone_because_ ABSL_GUARDED_BY(mutex_);
  int64_t keyframes_ ABSL_GUARDED_BY(mutex_) = 0;
  Acknowledgement acknowledged_ ABSL_GUARDED_BY(mutex_);
  std::optional<Correction> inbox_ ABSL_GUARDED_BY(mutex_);
  absl::Time inbox_due_ ABSL_GUARDED_BY(mutex_);
  bool settling_ ABSL_GUARDED_BY(mutex_) = false;
  std::shared_ptr<const Projection> projection_ ABSL_GUARDED_BY(mutex_);
  Awaited awaited_ ABSL_GUARDED_BY(mutex_) = Awaited::kLink;
  Done waiter_ ABSL_GUARDED_BY(mutex_);
  absl::Time give_up_at_ ABSL_GUARDED_BY(mutex_) = absl::InfiniteFuture();
};

}  // namespace driftless::server
