#include "server/sessions/live_session.h"

#include <cmath>
#include <numbers>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/sessions/scan_sample.h"

namespace driftless::server {
namespace {

// A client keeps what is not durable, so this many bytes of it call for a checkpoint.
constexpr size_t kBytesPerCheckpoint = 8 << 20;
// A session that only localizes has nothing in its checkpoints that a map waits for.
constexpr int kLocalizingIntervals = 5;
constexpr absl::Duration kOpenWithin = absl::Seconds(10);
constexpr absl::Duration kAdoptWithin = absl::Seconds(2);

using Awaited = LinkMonitor::Awaited;

}  // namespace

class LiveSession::Receiver : public Downlink {
 public:
  Receiver(std::weak_ptr<LiveSession> session, int link)
      : session_(std::move(session)), link_(link) {}

  void Send(MapUpdate update) override {
    if (const auto session = session_.lock()) session->Hear(link_, std::move(update));
  }

  void Break(const absl::Status& why) override {
    if (const auto session = session_.lock()) session->Lose(link_, why);
  }

 private:
  std::weak_ptr<LiveSession> session_;
  int link_;
};

LiveSession::LiveSession(const Host& host, Dial dial, Interrupt interrupt)
    : host_(host), dial_(std::move(dial)), interrupt_(std::move(interrupt)) {}

void LiveSession::Open(Attachment attachment, std::function<absl::Status()> allowed, Done done) {
  attachment_ = std::move(attachment);
  allowed_ = std::move(allowed);
  link_.BeginDialling();
  opened_ = true;
  Redial();
  link_.Await(Awaited::kLink, std::move(done));
}

bool LiveSession::answers_at_once() const {
  return link_.is_up() && !link_.acknowledged().edition.frozen;
}

std::optional<SessionState::Reply> LiveSession::Recall(int64_t sequence) {
  const absl::MutexLock work(&work_);
  return state_->Recall(sequence);
}

SessionState::Reply LiveSession::Process(const Measurement& measurement) {
  const absl::MutexLock work(&work_);
  const absl::Time now = SteadyNow();
  TakeNews(now);
  if (!attachment_.lockstep) lateness_.Note(measurement.time, now);
  if (lateness_.is_late() && host_.overload.NoteLate(now) && measurement.scan && !hint_ &&
      state_->front_end().SkipScan(measurement.time))
    host_.telemetry.metrics.CountShedScan();
  const Acknowledgement acknowledged = link_.acknowledged();
  const Revision* const revision = state_->front_end().revision();
  StampedEstimate stamped{measurement.sequence,
                          measurement.time,
                          {},
                          acknowledged.durable_sequence,
                          revision ? revision->number() : acknowledged.edition.revision};
  const int64_t waiting = link_.untaken_keyframes() + std::ssize(state_->unstored_pieces());
  SessionState::Reply reply = [&]() -> SessionState::Reply {
    if (attachment_.lockstep && waiting >= host_.limits.keyframe_backlog) {
      return absl::ResourceExhaustedError(absl::StrCat(
          host_.limits.keyframe_backlog, " keyframes are waiting for the map to be settled"));
    }
    DRIFTLESS_ASSIGN_OR_RETURN(stamped.estimate, ProcessWithHint(measurement));
    if (measurement.scan && std::exchange(wants_scan_, false))
      outgoing_.scan_sample =
          std::make_shared<ScanSample>(ScanSample{stamped, SampleReturns(*measurement.scan)});
    return stamped;
  }();
  state_->Note(measurement.sequence, reply);
  Collect();
  return reply;
}

// A client would not send the hint again, so no replay log may include it or be disturbed by it.
absl::StatusOr<Estimate> LiveSession::ProcessWithHint(const Measurement& measurement) {
  FrontEnd& front_end = state_->front_end();
  if (!hint_ || front_end.repeating()) return front_end.Process(measurement);
  Measurement hinted = measurement;
  hinted.hint = hint_->map_from_body;
  if (hint_->level) hinted.level = hint_->level;
  DRIFTLESS_ASSIGN_OR_RETURN(Estimate estimate, front_end.Process(hinted));
  hint_.reset();
  must_save_ = true;
  return estimate;
}

void LiveSession::Refuse(int64_t sequence, const absl::Status& why) {
  const absl::MutexLock work(&work_);
  state_->Note(sequence, why);
}

LiveSession::Georeference LiveSession::georeference() {
  const Acknowledgement acknowledged = link_.acknowledged();
  if (acknowledged.coordinate_system != (projection_ ? projection_->name() : ""))
    projection_ = host_.projections.Named(acknowledged.coordinate_system).value_or(nullptr);
  return {projection_, projection_ == nullptr && acknowledged.edition.is_arbitrary};
}

absl::Status LiveSession::Adopt(const Projection& proposed) {
  {
    const absl::MutexLock work(&work_);
    outgoing_.coordinate_system = proposed.name();
    Dispatch();
  }
  link_.AwaitCoordinateSystem(kAdoptWithin);
  if (const Georeference now = georeference(); now.projection || now.is_arbitrary)
    return absl::OkStatus();
  return BadField("fix.lat_lon",
                  "the map has no coordinate system yet, and cannot be asked just now");
}

void LiveSession::Warn(std::string warning) {
  const absl::MutexLock work(&work_);
  outgoing_.warning = std::move(warning);
}

void LiveSession::HandOver(size_t request_bytes, int64_t received_sequence, Done done) {
  {
    const absl::MutexLock work(&work_);
    state_->Forget(received_sequence);
    last_request_ = SteadyNow();
    bytes_since_checkpoint_ += request_bytes;
    outgoing_.pressing = attachment_.resumable && bytes_since_checkpoint_ >= kBytesPerCheckpoint;
    Dispatch(outgoing_.pressing || CheckpointIsDue(last_request_) ? Saving::kQuickly : Saving::kNo);
  }
  // Without its map, a lockstep session would run on uncorrected as fast as it can.
  link_.Await(attachment_.lockstep ? Awaited::kLink : Awaited::kRoom, std::move(done));
}

// A fleet that connects or changes its revision all at once must not make its checkpoints all at
// once from then on. So each session has its own phase, and steps of the golden ratio spread any
// run of ids evenly.
bool LiveSession::CheckpointIsDue(absl::Time now) const {
  const absl::Duration interval =
      host_.checkpoint_interval * (state_->front_end().localizing() ? kLocalizingIntervals : 1);
  const absl::Time phase =
      created_ -
      interval * std::fmod(static_cast<double>(attachment_.info.id) * std::numbers::phi, 1);
  return absl::Floor(now - phase, interval) > absl::Floor(checkpointed_ - phase, interval);
}

void LiveSession::Settle(Done done) {
  {
    const absl::MutexLock work(&work_);
    link_.BeginSettling();
    outgoing_.settle = true;
    Dispatch();
  }
  link_.Await(Awaited::kSettled, std::move(done));
}

void LiveSession::Leave(bool close, Done done) {
  absl::ReleasableMutexLock work(&work_);
  closing_ = link_.was_up() &&
             (close || !attachment_.resumable || EndsSession(link_.acknowledged().dismissal));
  if (closing_) {
    if (const auto correction = link_.TakeInbox(absl::InfiniteFuture()).correction)
      state_->front_end().Apply(*correction);
    state_->front_end().Finish();
    Dispatch();
    work.Release();
    return link_.Await(Awaited::kOver, std::move(done));
  }
  if (admitted_) Dispatch(Saving::kSmoothed);
  uplink_.reset();
  admitted_ = false;
  link_.HangUp(absl::CancelledError());
  work.Release();
  done(absl::OkStatus());
}

void LiveSession::Tick() {
  const absl::Time now = SteadyNow();
  if (!opened_) {
    if (now - created_ > kOpenWithin)
      interrupt_(absl::DeadlineExceededError("the stream sent no `open` in time"));
    return;
  }
  if (const absl::Status status = allowed_(); !status.ok()) interrupt_(status);
  if (link_.BeginDialling()) Redial();
  if (link_.was_up()) LoadRevision();
  link_.Wake();

  // A vehicle that has fallen silent still has its last inputs saved.
  if (!work_.TryLock()) return;
  if (admitted_ && !closing_ && bytes_since_checkpoint_ > 0 &&
      now - last_request_ >= host_.checkpoint_interval) {
    if (!attachment_.lockstep) state_->front_end().Flush();
    Dispatch(Saving::kQuickly);
  }
  work_.Unlock();
}

void LiveSession::ShutDown(absl::Duration grace) {
  link_.GiveUpAt(SteadyNow() + grace);
  interrupt_(ShuttingDown());
}

void LiveSession::Redial() {
  host_.io_pool.Post(Work::kReply, [this, self = shared_from_this()] {
    // Held, so that the admission cannot come before the uplink is in place.
    absl::ReleasableMutexLock work(&work_);
    const std::optional<int> link = link_.NewAttempt();
    if (!link) return;
    admitted_ = false;
    uplink_.reset();
    Attachment attachment = attachment_;
    if (state_) attachment.joining = Joining::kRelink;
    const auto uplink = dial_(attachment, std::make_shared<Receiver>(self, *link));
    if (uplink.ok()) uplink_ = *uplink;
    work.Release();
    if (!uplink.ok()) Lose(*link, uplink.status());
  });
}

void LiveSession::Hear(int link, MapUpdate update) {
  if (!link_.Hear(link, update)) return;
  if (update.admission) {
    if (const absl::Status admitted = Admit(link, *update.admission); !admitted.ok())
      return Lose(link, admitted);
  }
  LoadRevision();
  if (update.barrier > 0) {
    const absl::MutexLock work(&work_);
    if (update.flush && admitted_ && !closing_) {
      TakeNews(absl::InfiniteFuture());
      state_->front_end().Flush();
    }
    outgoing_.barrier = update.barrier;
    if (admitted_) Dispatch(update.checkpoint ? Saving::kSmoothed : Saving::kNo);
  }
  if (!update.acknowledged.dismissal.ok()) interrupt_(update.acknowledged.dismissal.status());
  link_.Wake();
}

absl::Status LiveSession::Admit(int link, const Admission& admission) {
  const absl::MutexLock work(&work_);
  if (state_ == nullptr) {
    DRIFTLESS_ASSIGN_OR_RETURN(state_, SessionState::Start(admission, attachment_.resumable));
    attachment_.info = admission.info;
    attachment_.lease = admission.lease;
    resumed_after_ = state_->progress().sequence();
  }
  Collect();
  const std::optional<int64_t> lacking = link_.Establish(link, admission.replay_log.keyframes);
  if (!lacking) return absl::OkStatus();
  if (*lacking < 0 || *lacking > std::ssize(unstored_))
    return absl::DataLossError("the store has lost what it had taken from this session");
  outgoing_ = {.keyframes = {unstored_.end() - *lacking, unstored_.end()},
               .coordinate_system = link_.acknowledged().coordinate_system,
               .settle = link_.settling()};
  admitted_ = true;
  Dispatch(Saving::kQuickly);
  return absl::OkStatus();
}

void LiveSession::Lose(int link, const absl::Status& why) {
  if (link_.Lose(link, why)) interrupt_(why);
  link_.Wake();
}

void LiveSession::LoadRevision() {
  loader_->Load(link_.acknowledged().edition,
                [weak = weak_from_this()](const absl::Status& status) {
                  const auto self = weak.lock();
                  if (self == nullptr) return;
                  if (status.ok()) {
                    self->link_.SetReady();
                  } else if (!self->loader_->loaded()) {
                    self->link_.HangUp(status);
                    self->interrupt_(status);
                  }
                  self->link_.Wake();
                });
}

void LiveSession::TakeNews(absl::Time by) {
  FrontEnd& front_end = state_->front_end();
  const LinkMonitor::Inbox inbox = link_.TakeInbox(by);
  if (inbox.correction) front_end.Apply(*inbox.correction);
  if (const std::optional<RevisionLoader::Loaded> loaded = loader_->loaded())
    must_save_ |= front_end.Follow(loaded->revision, loaded->edition.options);
  for (const SightedFix& sighted : inbox.sighted) front_end.Add(sighted);
  if (inbox.hint) hint_ = inbox.hint;
  wants_scan_ |= inbox.wants_scan;
}

void LiveSession::Collect() {
  const size_t before = outgoing_.keyframes.size();
  state_->Pack(outgoing_);
  if (outgoing_.keyframes.size() == before) return;
  unstored_.insert(unstored_.end(), outgoing_.keyframes.begin() + before,
                   outgoing_.keyframes.end());
  const int64_t needed = link_.CountKeyframes(outgoing_.keyframes.size() - before);
  while (std::ssize(unstored_) > needed) unstored_.pop_front();
}

void LiveSession::Dispatch(Saving saving) {
  Collect();
  SessionUpdate update = std::exchange(outgoing_, {});
  // A new link begins by sending all that matters of what is dropped here.
  if (!admitted_) return;
  update.progress = state_->progress();
  update.last = closing_;
  if (std::exchange(must_save_, false) && saving == Saving::kNo) saving = Saving::kQuickly;
  if (saving != Saving::kNo || closing_) {
    state_->ForgetPieces(link_.acknowledged().trajectory_stored);
    update.trajectory = state_->unstored_pieces();
    update.damage = loader_->damage();
  }
  if (saving != Saving::kNo && !closing_) {
    update.checkpoint = state_->Save(saving == Saving::kSmoothed);
    update.side_inputs.clear();
    checkpointed_ = SteadyNow();
    bytes_since_checkpoint_ = 0;
  }
  uplink_->Send(std::move(update));
}

}  // namespace driftless::server
