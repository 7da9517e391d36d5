// A session as its map knows it: what is stored of it, its mailbox, and the link to where it runs.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "server/history/stored_trajectories.h"
#include "server/maps/diagnosis.h"
#include "server/sessions/link.h"
#include "server/store/record_writer.h"

namespace driftless::server {

inline constexpr int64_t kNoEvidence = -1;

// A pose with the frame that it is in.
struct TrackedPose {
  // Empty unless the two frames have something in common. `wanted` is as `datum`.
  std::optional<UncertainPose> In(const std::optional<Datum>& wanted) const;

  UncertainPose map_from_body;
  // Empty if the map's coordinates were not fixed.
  std::optional<Datum> datum;
  int level = 0;

  void Fields(auto& archive) { archive(map_from_body, datum, level); }
};

// It describes the session as far as the map's journal has it.
struct SessionRecord {
  SessionInfo info;
  StartingFrame frame = StartingFrame::kLocal;
  bool lockstep = false;
  bool resumable = false;
  bool open = true;
  bool dropped = false;
  Progress progress;
  std::string warning;
  int64_t lease = 0;
  bool has_checkpoint = false;
  ReplayLog replay_log;
  // Why it is to end, if it has been told to.
  Fault dismissal;
  // The segments of history in which a mapper first learnt from it, and in which it ended.
  int64_t first_evidence = 0;
  int64_t last_segment = 0;
  // Of its trajectory.
  int64_t last_piece = kNoPiece;
  // The last sequence number in the pieces that it has sent itself.
  int64_t localized_through = 0;
  // By the server's clock. Earlier releases kept neither.
  std::optional<absl::Time> opened;
  std::optional<absl::Time> heard;
  // Where the vehicle last was in state tracking, in this session or an earlier one.
  std::optional<TrackedPose> last_tracked;
  // If it runs on a vehicle's own server: its name in the reports, and the number of the last.
  int64_t origin = 0;
  int64_t reported = 0;

  // As a backup has it.
  void Close() {
    open = has_checkpoint = false;
    replay_log = {};
  }

  void Fields(auto& archive) {
    archive(info, frame, lockstep, resumable, open, dropped, progress, warning, lease,
            has_checkpoint, replay_log, dismissal, first_evidence, last_segment, last_piece,
            localized_through, opened, heard, last_tracked, origin, reported);
  }
};

struct SessionStatus {
  bool open = true;
  bool connected = false;
  bool dropped = false;
  Progress progress;
  std::string warning;
  std::optional<absl::Time> opened;
  std::optional<absl::Time> heard;
};

// Thread-safe. A live session and its map meet only here, so neither waits for the other's
// computing.
class HostedSession {
 public:
  // Both are taken to be stored. A checkpoint that the record claims may have been lost.
  HostedSession(SessionRecord record, std::optional<Checkpoint> checkpoint);

  const SessionInfo& info() const { return info_; }
  bool lockstep() const { return lockstep_; }
  int64_t origin() const { return origin_; }
  SessionStatus status() const;
  SessionRecord record() const;
  // Keyframes that the map has not taken.
  int backlog() const;
  // The latest, or null.
  std::shared_ptr<const ScanSample> scan_sample() const;
  // The latest estimate's, if it differs from the last that this gave. At most one a second.
  std::optional<Diagnosis> TakeDiagnosis();

  // For anyone. Unless `why` is Unavailable, the session ends soon after. Otherwise only its
  // stream.
  void Dismiss(const absl::Status& why);
  void SetConditions(const std::string& coordinate_system, const Edition& edition,
                     const absl::Status& trouble);
  void SetTrouble(const absl::Status& trouble);

  // For a link, by its number. False if it is not the session's any more.
  bool Deposit(int link, SessionUpdate update);
  void HangUp(int link);

  // The rest is for the map.
  // Breaks the present link, and returns the number of the next.
  int BreakLink(const absl::Status& why);
  // FailedPrecondition or Aborted unless the session may go on in the way that is asked for.
  absl::Status CheckContinuation(const Attachment& attachment) const;
  // With a new lease, unless it is to relink. The mailbox must be empty.
  Admission Admit(Joining joining);
  void Connect(int link, const std::shared_ptr<Downlink>& downlink, MapUpdate first);
  void Tell(MapUpdate update);
  // Until the session has answered an update, or cannot.
  void AwaitBarrier(int64_t barrier, absl::Duration timeout);

  bool closing() const;
  // Empties the mailbox, and leaves out the pieces of trajectory that it has given before. The map
  // must store the rest at once.
  std::optional<SessionUpdate> Take();
  void Warn(std::string warning);
  void MarkDropped();
  // See SessionRecord.
  void NoteEvidence(int64_t segment);
  void NoteEnd(int64_t segment);
  void NoteReport(int64_t number);
  int64_t last_piece() const;
  void SetLastPiece(int64_t key);
  // By its last checkpoint. The poses are encoded, and may be null.
  bool localizing() const;
  Bytes recent_poses() const;

  // Ends a session that has sent nothing for `idle`. If it has no link, that takes the form of a
  // last update, made here from its checkpoint. One that cannot be resumed waits `grace` for a
  // link.
  void Supervise(absl::Duration idle, absl::Duration grace);

  // Stages what has changed since the last call, and returns the acknowledgement that storing it
  // gives.
  std::optional<Acknowledgement> Save(RecordWriter& writer);
  void Stored(const Acknowledgement& saved);

 private:
  void NoteMeasured() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Admission AdmissionAsItStands() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const SessionInfo info_;
  const bool lockstep_;
  const int64_t origin_;

  mutable absl::Mutex mutex_;
  SessionRecord record_ ABSL_GUARDED_BY(mutex_);
  std::optional<Checkpoint> checkpoint_ ABSL_GUARDED_BY(mutex_);
  bool record_changed_ ABSL_GUARDED_BY(mutex_) = false;
  bool checkpoint_changed_ ABSL_GUARDED_BY(mutex_) = false;
  std::optional<SessionUpdate> mailbox_ ABSL_GUARDED_BY(mutex_);
  Acknowledgement acknowledged_ ABSL_GUARDED_BY(mutex_);

  int link_ ABSL_GUARDED_BY(mutex_) = 0;
  std::shared_ptr<Downlink> downlink_ ABSL_GUARDED_BY(mutex_);
  // Between Admit and Connect.
  bool expected_ ABSL_GUARDED_BY(mutex_) = false;
  int64_t barrier_ ABSL_GUARDED_BY(mutex_) = 0;
  absl::Time last_heard_ ABSL_GUARDED_BY(mutex_);
  absl::Time hung_up_ ABSL_GUARDED_BY(mutex_);

  std::shared_ptr<const ScanSample> scan_sample_ ABSL_GUARDED_BY(mutex_);
  Diagnosis diagnosis_ ABSL_GUARDED_BY(mutex_);
  absl::Time diagnosed_ ABSL_GUARDED_BY(mutex_) = absl::InfinitePast();
};

}  // namespace driftless::server
