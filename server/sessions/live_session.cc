// The side of a live session that its stream sees. live_session_line.cc has the side of its map.
#include "server/sessions/live_session.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

namespace driftless::server {
namespace {

// A client keeps what is not durable, so this many bytes of it call for a checkpoint.
constexpr size_t kBytesPerCheckpoint = 8 << 20;
constexpr absl::Duration kOpenWithin = absl::Seconds(10);
constexpr absl::Duration kAdoptWithin = absl::Seconds(2);

}  // namespace

LiveSession::LiveSession(const Host& host, Dial dial, Interrupt interrupt)
    : host_(host), dial_(std::move(dial)), interrupt_(std::move(interrupt)) {}

void LiveSession::Open(Attachment attachment, std::function<absl::Status()> allowed, Done done) {
  attachment_ = std::move(attachment);
  {
    const absl::MutexLock lock(&mutex_);
    allowed_ = std::move(allowed);
    link_state_ = LinkState::kDialling;
    down_since_ = SteadyNow();
  }
  Redial();
  Await(Awaited::kLink, std::move(done));
}

std::optional<SessionState::Reply> LiveSession::Recall(int64_t sequence) {
  const absl::MutexLock work(&work_);
  return state_->Recall(sequence);
}

SessionState::Reply LiveSession::Process(const Measurement& measurement) {
  const absl::MutexLock work(&work_);
  ApplyCorrection(SteadyNow());
  StampedEstimate stamped{measurement.sequence, measurement.time};
  bool held_back = false;
  {
    const absl::MutexLock lock(&mutex_);
    stamped.durable_sequence = acknowledged_.durable_sequence;
    held_back =
        attachment_.lockstep && keyframes_ - acknowledged_.taken >= host_.limits.keyframe_backlog;
  }
  SessionState::Reply reply = [&]() -> SessionState::Reply {
    if (held_back) {
      return absl::ResourceExhaustedError(absl::StrCat(
          host_.limits.keyframe_backlog, " keyframes are waiting for the map to be settled"));
    }
    DRIFTLESS_ASSIGN_OR_RETURN(stamped.estimate, state_->estimator().Process(measurement));
    return stamped;
  }();
  state_->Note(measurement.sequence, reply);
  Collect();
  return reply;
}

void LiveSession::Refuse(int64_t sequence, const absl::Status& why) {
  const absl::MutexLock work(&work_);
  state_->Note(sequence, why);
}

std::shared_ptr<const Projection> LiveSession::projection() {
  absl::ReleasableMutexLock lock(&mutex_);
  if (projection_ || acknowledged_.coordinate_system.empty()) return projection_;
  const std::string name = acknowledged_.coordinate_system;
  lock.Release();
  const auto loaded = host_.projections.Named(name);
  const absl::MutexLock again(&mutex_);
  return projection_ = loaded.value_or(nullptr);
}

absl::StatusOr<std::shared_ptr<const Projection>> LiveSession::Adopt(const Projection& proposed) {
  {
    const absl::MutexLock work(&work_);
    outgoing_.coordinate_system = proposed.name();
    Dispatch();
  }
  const auto answered = [this] {
    return !acknowledged_.coordinate_system.empty() || link_state_ != LinkState::kUp;
  };
  mutex_.LockWhenWithTimeout(absl::Condition(&answered), kAdoptWithin);
  mutex_.Unlock();
  if (auto adopted = projection()) return adopted;
  return BadField("fix.lat_lon",
                  "the map has no coordinate system yet, and cannot be asked just now");
}

void LiveSession::HandOver(size_t request_bytes, int64_t received_sequence, Done done) {
  {
    const absl::MutexLock work(&work_);
    state_->Forget(received_sequence);
    last_request_ = SteadyNow();
    bytes_since_checkpoint_ += request_bytes;
    outgoing_.pressing = attachment_.resumable && bytes_since_checkpoint_ >= kBytesPerCheckpoint;
    Dispatch(outgoing_.pressing || last_request_ - checkpointed_ >= host_.checkpoint_interval);
  }
  // Without its map, a lockstep session would run on uncorrected as fast as it can.
  Await(attachment_.lockstep ? Awaited::kLink : Awaited::kRoom, std::move(done));
}

void LiveSession::Settle(Done done) {
  {
    const absl::MutexLock work(&work_);
    {
      const absl::MutexLock lock(&mutex_);
      settling_ = true;
    }
    outgoing_.settle = true;
    Dispatch();
  }
  Await(Awaited::kSettled, std::move(done));
}

void LiveSession::Leave(bool close, Done done) {
  absl::ReleasableMutexLock work(&work_);
  {
    const absl::MutexLock lock(&mutex_);
    closing_ = was_up_ && (close || !attachment_.resumable || EndsSession(acknowledged_.dismissal));
  }
  if (closing_) {
    ApplyCorrection();
    state_->estimator().Finish();
    Dispatch();
    work.Release();
    return Await(Awaited::kOver, std::move(done));
  }
  if (admitted_) Dispatch(/*with_checkpoint=*/true);
  uplink_.reset();
  admitted_ = false;
  {
    const absl::MutexLock lock(&mutex_);
    ++link_;
    link_state_ = LinkState::kGone;
  }
  work.Release();
  done(absl::OkStatus());
}

void LiveSession::Tick() {
  const absl::Time now = SteadyNow();
  std::function<absl::Status()> allowed;
  bool redial = false;
  {
    const absl::MutexLock lock(&mutex_);
    allowed = allowed_;
    redial = link_state_ == LinkState::kDown;
    if (redial) link_state_ = LinkState::kDialling;
  }
  if (!allowed) {
    if (now - created_ > kOpenWithin)
      interrupt_(absl::DeadlineExceededError("the stream sent no `open` in time"));
    return;
  }
  if (const absl::Status status = allowed(); !status.ok()) interrupt_(status);
  if (redial) Redial();
  Wake();

  // A vehicle that has fallen silent still has its last inputs saved.
  if (!work_.TryLock()) return;
  if (admitted_ && !closing_ && bytes_since_checkpoint_ > 0 &&
      now - last_request_ >= host_.checkpoint_interval) {
    if (!attachment_.lockstep) state_->estimator().Flush();
    Dispatch(/*with_checkpoint=*/true);
  }
  work_.Unlock();
}

void LiveSession::ShutDown(absl::Duration grace) {
  {
    const absl::MutexLock lock(&mutex_);
    give_up_at_ = SteadyNow() + grace;
  }
  interrupt_(ShuttingDown());
}

void LiveSession::ApplyCorrection(absl::Time by) {
  std::optional<Correction> correction;
  {
    const absl::MutexLock lock(&mutex_);
    if (inbox_due_ <= by) correction.swap(inbox_);
  }
  if (correction) state_->estimator().Apply(*correction);
}

void LiveSession::Collect() {
  const size_t before = outgoing_.keyframes.size();
  state_->Pack(outgoing_);
  if (outgoing_.keyframes.size() == before) return;
  unstored_.insert(unstored_.end(), outgoing_.keyframes.begin() + before,
                   outgoing_.keyframes.end());
  const absl::MutexLock lock(&mutex_);
  keyframes_ += outgoing_.keyframes.size() - before;
  while (std::ssize(unstored_) > keyframes_ - acknowledged_.stored) unstored_.pop_front();
}

void LiveSession::Dispatch(bool with_checkpoint) {
  Collect();
  SessionUpdate update = std::exchange(outgoing_, {});
  // A new link begins by sending all that matters of what is dropped here.
  if (!admitted_) return;
  update.progress = state_->progress();
  update.last = closing_;
  if (with_checkpoint && !closing_) {
    update.checkpoint = state_->Save();
    update.side_inputs.clear();
    checkpointed_ = SteadyNow();
    bytes_since_checkpoint_ = 0;
  }
  uplink_->Send(std::move(update));
}

}  // namespace driftless::server
