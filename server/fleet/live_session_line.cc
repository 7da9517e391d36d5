// How a live session gets a line to its map, listens to it, and waits for it.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/geometry/status.h"
#include "server/fleet/live_session.h"

namespace driftless::server {
namespace {

// Far longer than another replica needs to take a map over.
constexpr absl::Duration kPatienceWithoutLine = absl::Minutes(1);

}  // namespace

class LiveSession::Receiver : public Downlink {
 public:
  Receiver(std::weak_ptr<LiveSession> session, int line)
      : session_(std::move(session)), line_(line) {}

  void Send(Notice notice) override {
    if (const auto session = session_.lock()) session->Hear(line_, std::move(notice));
  }

  void Break(const absl::Status& why) override {
    if (const auto session = session_.lock()) session->Lose(line_, why);
  }

 private:
  std::weak_ptr<LiveSession> session_;
  int line_;
};

bool LiveSession::is_linked() const {
  const absl::MutexLock lock(&mutex_);
  return line_state_ == LineState::kUp;
}

void LiveSession::Redial() {
  host_.errands.Post(Work::kReply, [this, self = shared_from_this()] {
    // Held, so that the admission cannot come before the uplink is in place.
    absl::ReleasableMutexLock work(&work_);
    int line = 0;
    {
      const absl::MutexLock lock(&mutex_);
      if (line_state_ != LineState::kDialling) return;
      line = ++line_;
    }
    admitted_ = false;
    uplink_.reset();
    Attachment attachment = attachment_;
    if (state_) attachment.joining = Joining::kRelink;
    const auto uplink = dial_(attachment, std::make_shared<Receiver>(self, line));
    if (uplink.ok()) uplink_ = *uplink;
    work.Release();
    if (!uplink.ok()) Lose(line, uplink.status());
  });
}

void LiveSession::Hear(int line, Notice notice) {
  {
    const absl::MutexLock lock(&mutex_);
    if (line != line_) return;
    // Notices from two threads can pass each other, and a map's next owner may know less.
    const Standing old = std::exchange(standing_, notice.standing);
    if (!notice.admission) standing_.taken = std::max(standing_.taken, old.taken);
    standing_.stored = std::max(standing_.stored, old.stored);
    standing_.durable_sequence = std::max(standing_.durable_sequence, old.durable_sequence);
    standing_.over |= old.over;
    if (standing_.coordinate_system.empty()) standing_.coordinate_system = old.coordinate_system;
    if (notice.correction) {
      const absl::Time due = SteadyNow() + notice.delay;
      inbox_due_ = inbox_ ? std::min(inbox_due_, due) : due;
      inbox_ = std::move(notice.correction);
    }
    settling_ &= !notice.settled;
  }
  if (notice.admission) {
    if (const absl::Status admitted = Admit(line, *notice.admission); !admitted.ok())
      return Lose(line, admitted);
  }
  if (notice.barrier > 0) {
    const absl::MutexLock work(&work_);
    if (notice.flush && admitted_ && !closing_) {
      ApplyCorrection();
      state_->estimator().Flush();
    }
    outgoing_.barrier = notice.barrier;
    if (admitted_) Dispatch();
  }
  if (!notice.standing.dismissal.ok()) interrupt_(notice.standing.dismissal.status());
  Wake();
}

absl::Status LiveSession::Admit(int line, const Admission& admission) {
  const absl::MutexLock work(&work_);
  const bool is_first = state_ == nullptr;
  if (is_first) {
    DRIFTLESS_ASSIGN_OR_RETURN(state_, SessionState::Start(admission, attachment_.resumable));
    attachment_.info = admission.info;
    attachment_.lease = admission.lease;
    resumed_after_ = state_->progress().sequence();
  }
  Collect();
  {
    const absl::MutexLock lock(&mutex_);
    if (line != line_ || line_state_ != LineState::kDialling) return absl::OkStatus();
    if (is_first) keyframes_ = admission.script.keyframes;
    const int64_t lacking = keyframes_ - admission.script.keyframes;
    if (lacking < 0 || lacking > std::ssize(unstored_)) {
      return absl::DataLossError("the store has lost what it had taken from this session");
    }
    outgoing_ = {.keyframes = {unstored_.end() - lacking, unstored_.end()},
                 .coordinate_system = standing_.coordinate_system,
                 .settle = settling_};
    line_state_ = LineState::kUp;
    was_up_ = true;
  }
  admitted_ = true;
  Dispatch(/*with_checkpoint=*/true);
  // A fleet that connects all at once must not make its checkpoints all at once from then on. Steps
  // of the golden ratio spread any run of ids evenly.
  checkpointed_ -= host_.checkpoint_interval *
                   std::fmod(static_cast<double>(admission.info.id) * std::numbers::phi, 1);
  return absl::OkStatus();
}

void LiveSession::Lose(int line, const absl::Status& why) {
  bool for_good = false;
  {
    const absl::MutexLock lock(&mutex_);
    if (line != line_ || line_state_ == LineState::kGone) return;
    if (line_state_ == LineState::kUp) down_since_ = SteadyNow();
    for_good = !was_up_ || !absl::IsUnavailable(why);
    line_state_ = for_good ? LineState::kGone : LineState::kDown;
    gone_because_ = why;
  }
  if (for_good) interrupt_(why);
  Wake();
}

void LiveSession::Await(Awaited awaited, Done done) {
  {
    const absl::MutexLock lock(&mutex_);
    awaited_ = awaited;
    waiter_ = std::move(done);
  }
  Wake();
}

void LiveSession::Wake() {
  absl::ReleasableMutexLock lock(&mutex_);
  const std::optional<absl::Status> verdict = waiter_ ? Verdict() : std::nullopt;
  if (!verdict) return;
  const Done done = std::exchange(waiter_, nullptr);
  lock.Release();
  done(*verdict);
}

std::optional<absl::Status> LiveSession::Verdict() const {
  const bool up = line_state_ == LineState::kUp;
  const bool gone = line_state_ == LineState::kGone;
  switch (awaited_) {
    case Awaited::kLine:
      if (up) return absl::OkStatus();
      break;
    case Awaited::kRoom:
      if (!gone && keyframes_ - standing_.taken < host_.limits.keyframe_backlog)
        return absl::OkStatus();
      break;
    case Awaited::kSettled:
      if (!settling_) return absl::OkStatus();
      break;
    case Awaited::kOver:
      // The end may have been stored just as the last line broke.
      if (standing_.over || (gone && absl::IsFailedPrecondition(gone_because_)))
        return absl::OkStatus();
      if (up && !standing_.trouble.ok()) return standing_.trouble.status();
  }
  if (gone) return gone_because_;
  const absl::Time now = SteadyNow();
  if (now > give_up_at_) return ShuttingDown();
  if (up || now - down_since_ < kPatienceWithoutLine) return std::nullopt;
  return absl::UnavailableError("the session's map cannot be reached");
}

}  // namespace driftless::server
