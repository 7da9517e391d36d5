#include "server/maps/hosted_session.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <utility>

#include "absl/random/random.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/archive/archive.h"
#include "server/runtime/host.h"
#include "server/sessions/session_state.h"

namespace driftless::server {

std::optional<UncertainPose> TrackedPose::In(const std::optional<Datum>& wanted) const {
  // It may have come in a backup.
  if (!map_from_body.mean.vector().allFinite() || !map_from_body.covariance.allFinite() ||
      map_from_body.covariance.llt().info() != Eigen::Success)
    return std::nullopt;
  if (!wanted) return map_from_body;
  const std::optional<Pose2> move = datum ? wanted->From(*datum) : wanted->map_from_origin;
  return move ? std::optional(UncertainPose{*move} * map_from_body) : std::nullopt;
}

HostedSession::HostedSession(SessionRecord record, std::optional<Checkpoint> checkpoint)
    : info_(record.info),
      lockstep_(record.lockstep),
      origin_(record.origin),
      record_(std::move(record)),
      checkpoint_(std::move(checkpoint)),
      acknowledged_{.taken = record_.replay_log.keyframes,
                    .stored = record_.replay_log.keyframes,
                    .durable_sequence = checkpoint_ ? checkpoint_->progress.sequence() : 0,
                    .trajectory_stored = record_.localized_through,
                    .over = !record_.open,
                    .dismissal = record_.dismissal},
      last_heard_(SteadyNow()),
      hung_up_(last_heard_) {}

SessionStatus HostedSession::status() const {
  const absl::MutexLock lock(&mutex_);
  return {record_.open,    record_.open && downlink_ != nullptr,
          record_.dropped, record_.progress,
          record_.warning, record_.opened,
          record_.heard};
}

SessionRecord HostedSession::record() const {
  const absl::MutexLock lock(&mutex_);
  return record_;
}

int HostedSession::backlog() const {
  const absl::MutexLock lock(&mutex_);
  return mailbox_ ? mailbox_->keyframes.size() : 0;
}

std::shared_ptr<const ScanSample> HostedSession::scan_sample() const {
  const absl::MutexLock lock(&mutex_);
  return scan_sample_;
}

std::optional<Diagnosis> HostedSession::TakeDiagnosis() {
  const absl::MutexLock lock(&mutex_);
  if (!record_.progress.latest || last_heard_ - diagnosed_ < absl::Seconds(1)) return std::nullopt;
  const Diagnosis now = Diagnosis::Of(record_.progress.latest->estimate);
  if (std::exchange(diagnosis_, now) == now) return std::nullopt;
  diagnosed_ = last_heard_;
  return now;
}

void HostedSession::NoteMeasured() {
  record_.heard = absl::Now();
  const std::optional<StampedEstimate>& latest = record_.progress.latest;
  if (latest && latest->estimate.state == TrackingState::kTracking)
    record_.last_tracked = {latest->estimate.map_from_body, acknowledged_.edition.datum,
                            latest->estimate.vertical.level};
}

void HostedSession::Dismiss(const absl::Status& why) {
  {
    const absl::MutexLock lock(&mutex_);
    if (!record_.open || EndsSession(acknowledged_.dismissal) ||
        acknowledged_.dismissal == Fault(why))
      return;
    acknowledged_.dismissal = Fault(why);
    if (EndsSession(acknowledged_.dismissal)) record_.dismissal = acknowledged_.dismissal;
    record_changed_ = true;
  }
  Tell({});
}

void HostedSession::SetConditions(const std::string& coordinate_system, const Edition& edition,
                                  const absl::Status& trouble) {
  {
    const absl::MutexLock lock(&mutex_);
    const Acknowledgement before = acknowledged_;
    Acknowledgement now = before;
    now.coordinate_system = coordinate_system;
    now.edition = edition;
    now.edition.frozen |=
        !edition.learning_vehicle.empty() && edition.learning_vehicle != info_.vehicle;
    now.trouble = Fault(trouble);
    acknowledged_.Update(now);
    if (acknowledged_.coordinate_system == before.coordinate_system &&
        !before.edition.IsOlderThan(edition) && acknowledged_.trouble == before.trouble) {
      return;
    }
  }
  Tell({});
}

void HostedSession::SetTrouble(const absl::Status& trouble) {
  {
    const absl::MutexLock lock(&mutex_);
    if (std::exchange(acknowledged_.trouble, Fault(trouble)) == Fault(trouble)) return;
  }
  Tell({});
}

bool HostedSession::Deposit(int link, SessionUpdate update) {
  const absl::MutexLock lock(&mutex_);
  if (link != link_) return false;
  barrier_ = std::max(barrier_, update.barrier);
  if (!record_.open) return true;
  const Progress before = std::exchange(record_.progress, update.progress);
  if (!update.warning.empty()) {
    record_.warning = update.warning;
    record_changed_ = true;
  }
  if (update.scan_sample) scan_sample_ = std::move(update.scan_sample);
  const bool measured =
      before.accepted != update.progress.accepted || before.refused != update.progress.refused;
  if (measured) NoteMeasured();
  // A lockstep session may have to wait for its turn, for as long as others settle the map.
  if (measured || (lockstep_ && update.barrier > 0)) last_heard_ = SteadyNow();
  if (mailbox_) {
    mailbox_->Absorb(std::move(update));
  } else if (!update.keyframes.empty() || update.checkpoint || !update.side_inputs.empty() ||
             update.last || !update.traffic.empty()) {
    mailbox_ = std::move(update);
  }
  return true;
}

void HostedSession::HangUp(int link) {
  std::shared_ptr<Downlink> released;
  const absl::MutexLock lock(&mutex_);
  if (link != link_) return;
  ++link_;
  released.swap(downlink_);
  expected_ = false;
  hung_up_ = SteadyNow();
}

int HostedSession::BreakLink(const absl::Status& why) {
  absl::ReleasableMutexLock lock(&mutex_);
  const int next = ++link_;
  const std::shared_ptr<Downlink> old = std::exchange(downlink_, nullptr);
  lock.Release();
  if (old) old->Break(why);
  return next;
}

absl::Status HostedSession::CheckContinuation(const Attachment& attachment) const {
  const absl::MutexLock lock(&mutex_);
  const auto cannot = [&](absl::string_view why) {
    return absl::FailedPreconditionError(
        absl::StrCat("session ", static_cast<int64_t>(info_.id), " ", why));
  };
  if (attachment.info.vehicle != info_.vehicle) return cannot("belongs to another vehicle");
  if (!record_.open || (mailbox_ && mailbox_->last)) return cannot("has ended");
  if (attachment.joining == Joining::kRelink) {
    return attachment.lease == record_.lease
               ? absl::OkStatus()
               : absl::AbortedError("the session was resumed on another stream");
  }
  if (EndsSession(acknowledged_.dismissal)) return cannot("has ended");
  if (!record_.resumable || !attachment.resumable)
    return cannot("needs `resumable` on each of its streams");
  if (attachment.lockstep != lockstep_ ||
      attachment.info.map_from_station.has_value() != info_.map_from_station.has_value()) {
    return cannot("was opened with another `lockstep` or `station`");
  }
  if (record_.has_checkpoint && (!checkpoint_ || checkpoint_->version != kCheckpointVersion)) {
    return cannot("has a checkpoint that is damaged or from another release");
  }
  if (attachment.joining == Joining::kRejoin &&
      (!checkpoint_ || checkpoint_->keyframes != record_.replay_log.keyframes)) {
    return cannot("needs its last measurements again");
  }
  return absl::OkStatus();
}

Admission HostedSession::AdmissionAsItStands() const {
  return {info_, record_.frame, record_.lease, checkpoint_, record_.replay_log};
}

Admission HostedSession::Admit(Joining joining) {
  const absl::MutexLock lock(&mutex_);
  expected_ = true;
  last_heard_ = SteadyNow();
  if (!EndsSession(acknowledged_.dismissal)) acknowledged_.dismissal = {};
  if (joining == Joining::kRelink) {
    return {.info = info_,
            .lease = record_.lease,
            .replay_log = {.keyframes = record_.replay_log.keyframes}};
  }
  record_.lease = absl::Uniform<uint64_t>(absl::BitGen()) >> 1;
  record_changed_ = true;
  return AdmissionAsItStands();
}

void HostedSession::Connect(int link, const std::shared_ptr<Downlink>& downlink, MapUpdate first) {
  absl::ReleasableMutexLock lock(&mutex_);
  const bool current = link == link_;
  if (current) {
    downlink_ = downlink;
    expected_ = false;
    first.acknowledged = acknowledged_;
  }
  lock.Release();
  current ? downlink->Send(std::move(first))
          : downlink->Break(absl::AbortedError("the session was resumed on another stream"));
}

void HostedSession::Tell(MapUpdate update) {
  absl::ReleasableMutexLock lock(&mutex_);
  const std::shared_ptr<Downlink> downlink = downlink_;
  update.acknowledged = acknowledged_;
  lock.Release();
  if (downlink) downlink->Send(std::move(update));
}

void HostedSession::AwaitBarrier(int64_t barrier, absl::Duration timeout) {
  const auto answered = [&] { return barrier_ >= barrier || downlink_ == nullptr; };
  const absl::MutexLock lock(&mutex_);
  if (!answered()) mutex_.AwaitWithTimeout(absl::Condition(&answered), timeout);
}

bool HostedSession::closing() const {
  const absl::MutexLock lock(&mutex_);
  return mailbox_ && mailbox_->last;
}

std::optional<SessionUpdate> HostedSession::Take() {
  const absl::MutexLock lock(&mutex_);
  std::optional<SessionUpdate> update = std::exchange(mailbox_, std::nullopt);
  if (!update) return update;
  ReplayLog& replay_log = record_.replay_log;
  if (update->checkpoint || update->last) {
    checkpoint_ = update->last ? std::nullopt : update->checkpoint;
    record_.has_checkpoint = checkpoint_.has_value();
    replay_log.side_inputs = {};
    checkpoint_changed_ = true;
  }
  if (!update->last)
    replay_log.side_inputs.insert(replay_log.side_inputs.end(), update->side_inputs.begin(),
                                  update->side_inputs.end());
  for (const auto& keyframe : update->keyframes) replay_log.Add(*keyframe);
  std::erase_if(update->trajectory, [this](const EncodedPiece& piece) {
    return piece.last_sequence <= record_.localized_through;
  });
  if (!update->trajectory.empty())
    record_.localized_through = update->trajectory.back().last_sequence;
  acknowledged_.taken = replay_log.keyframes;
  record_.open = !update->last;
  // Side inputs matter only with a keyframe that follows them.
  record_changed_ |= checkpoint_changed_ || !update->keyframes.empty();
  return update;
}

void HostedSession::Warn(std::string warning) {
  const absl::MutexLock lock(&mutex_);
  record_.warning = std::move(warning);
  record_changed_ = true;
}

void HostedSession::MarkDropped() {
  const absl::MutexLock lock(&mutex_);
  record_.dropped = record_changed_ = true;
}

void HostedSession::NoteEvidence(int64_t segment) {
  const absl::MutexLock lock(&mutex_);
  if (record_.first_evidence != kNoEvidence) return;
  record_.first_evidence = segment;
  record_changed_ = true;
}

void HostedSession::NoteEnd(int64_t segment) {
  const absl::MutexLock lock(&mutex_);
  record_.last_segment = segment;
  record_changed_ = true;
}

void HostedSession::NoteReport(int64_t number) {
  const absl::MutexLock lock(&mutex_);
  record_.reported = number;
  record_changed_ = true;
}

int64_t HostedSession::last_piece() const {
  const absl::MutexLock lock(&mutex_);
  return record_.last_piece;
}

void HostedSession::SetLastPiece(int64_t key) {
  const absl::MutexLock lock(&mutex_);
  record_.last_piece = key;
  record_changed_ = true;
}

bool HostedSession::localizing() const {
  const absl::MutexLock lock(&mutex_);
  return checkpoint_ && checkpoint_->localizing;
}

Bytes HostedSession::recent_poses() const {
  const absl::MutexLock lock(&mutex_);
  return checkpoint_ && checkpoint_->recent ? checkpoint_->recent->bytes : nullptr;
}

void HostedSession::Supervise(absl::Duration idle, absl::Duration grace) {
  absl::ReleasableMutexLock lock(&mutex_);
  const absl::Time now = SteadyNow();
  // A vehicle's own server ends its sessions, and may be out of reach for days.
  constexpr absl::Duration kFollowerIdle = absl::Hours(7 * 24);
  if (origin_ != 0) idle = std::max(idle, kFollowerIdle);
  const bool is_idle = now - last_heard_ > idle;
  if (!record_.open || expected_) return;
  if (downlink_) {
    lock.Release();
    if (is_idle)
      Dismiss(absl::DeadlineExceededError(
          absl::StrCat("the session sent nothing for ", absl::FormatDuration(idle))));
    return;
  }
  if (!is_idle && !EndsSession(acknowledged_.dismissal) &&
      (record_.resumable || now - hung_up_ < grace))
    return;

  Admission admission = AdmissionAsItStands();
  SessionUpdate rest = std::exchange(mailbox_, std::nullopt).value_or(SessionUpdate());
  if (rest.checkpoint) admission.checkpoint = rest.checkpoint;
  // Nothing will be sent again, so the session needs only to know where its keyframes end.
  admission.replay_log.side_inputs.clear();
  for (const auto& keyframe : rest.keyframes) admission.replay_log.Add(*keyframe);
  if (const auto state = SessionState::Start(admission, /*keeps_replies=*/false);
      state.ok() && !rest.last) {
    (*state)->front_end().Finish();
    (*state)->Pack(rest);
    std::ranges::copy((*state)->unstored_pieces(), std::back_inserter(rest.trajectory));
  }
  rest.last = true;
  mailbox_ = std::move(rest);
}

std::optional<Acknowledgement> HostedSession::Save(RecordWriter& writer) {
  const absl::MutexLock lock(&mutex_);
  if (!std::exchange(record_changed_, false)) return std::nullopt;
  const auto key = static_cast<int64_t>(info_.id);
  writer.Put(Table::kSession, key, ToBytes(record_));
  if (std::exchange(checkpoint_changed_, false)) {
    checkpoint_ ? writer.Put(Table::kCheckpoint, key, ToBytes(*checkpoint_))
                : writer.Erase(Table::kCheckpoint, key);
  }
  return Acknowledgement{.stored = record_.replay_log.keyframes,
                         .durable_sequence = checkpoint_ ? checkpoint_->progress.sequence() : 0,
                         .trajectory_stored = record_.localized_through,
                         .over = !record_.open};
}

void HostedSession::Stored(const Acknowledgement& saved) {
  {
    const absl::MutexLock lock(&mutex_);
    acknowledged_.stored = saved.stored;
    acknowledged_.durable_sequence =
        std::max(acknowledged_.durable_sequence, saved.durable_sequence);
    acknowledged_.trajectory_stored = saved.trajectory_stored;
    acknowledged_.over = saved.over;
  }
  Tell({});
}

}  // namespace driftless::server
