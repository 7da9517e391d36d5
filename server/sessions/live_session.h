// A session where its vehicle's stream is. It answers by itself, and keeps a link to its map, which
// may be on another replica and may move.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>

#include "absl/synchronization/mutex.h"
#include "server/runtime/host.h"
#include "server/sessions/link.h"
#include "server/sessions/link_monitor.h"
#include "server/sessions/revision_loader.h"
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
  // If not, the calls below may have to wait for a link, or search a revision.
  bool answers_at_once() const;

  // Each measurement goes to Recall and, if that has no reply, to one of the other two.
  std::optional<SessionState::Reply> Recall(int64_t sequence);
  SessionState::Reply Process(const Measurement& measurement);
  void Refuse(int64_t sequence, const absl::Status& why);

  struct Georeference {
    // May be null.
    std::shared_ptr<const Projection> projection;
    // There is none, and the map will take none.
    bool is_arbitrary = false;
  };
  // The map's.
  Georeference georeference();
  // Offers the map a coordinate system, and waits until it has decided on one or on none.
  absl::Status Adopt(const Projection& proposed);
  // For operators to see.
  void Warn(std::string warning);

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
  // Whether an update has a checkpoint, and how its recent poses are found.
  enum class Saving { kNo, kQuickly, kSmoothed };

  void Redial();
  void Hear(int link, MapUpdate update);
  void Lose(int link, const absl::Status& why);
  absl::Status Admit(int link, const Admission& admission);
  void LoadRevision();

  // Acts on what the map has sent, but for a correction that is due later than `by`.
  void TakeNews(absl::Time by) ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_);
  absl::StatusOr<Estimate> ProcessWithHint(const Measurement& measurement)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_);
  bool CheckpointIsDue(absl::Time now) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_);
  void Collect() ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_);
  void Dispatch(Saving saving = Saving::kNo) ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_);

  const Host& host_;
  const Dial dial_;
  const Interrupt interrupt_;
  const absl::Time created_ = SteadyNow();
  std::atomic<bool> opened_ = false;
  // These three do not change once the session is open.
  std::function<absl::Status()> allowed_;
  Attachment attachment_;
  int64_t resumed_after_ = 0;
  // The stream's own.
  Lateness lateness_;
  std::shared_ptr<const Projection> projection_;

  LinkMonitor link_{host_.limits.keyframe_backlog};
  const std::shared_ptr<RevisionLoader> loader_ = std::make_shared<RevisionLoader>(host_);

  // Held while computing. The map takes it only to admit and to flush.
  absl::Mutex work_;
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
  // The front end has turned to another mapper, or taken a hint, since the last checkpoint.
  bool must_save_ ABSL_GUARDED_BY(work_) = false;
  // What an operator has asked for.
  std::optional<OperatorHint> hint_ ABSL_GUARDED_BY(work_);
  bool wants_scan_ ABSL_GUARDED_BY(work_) = false;
};

}  // namespace driftless::server
