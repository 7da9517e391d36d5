// How a live session gets a link to its map, listens to it, and waits for it.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/geometry/status.h"
#include "server/sessions/live_session.h"

namespace driftless::server {
namespace {

// Far longer than another replica needs to take a map over.
constexpr absl::Duration kPatienceWithoutLink = absl::Minutes(1);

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

bool LiveSession::is_linked() const {
  const absl::MutexLock lock(&mutex_);
  return link_state_ == LinkState::kUp;
}

void LiveSession::Redial() {
  host_.io_pool.Post(Work::kReply, [this, self = shared_from_this()] {
    // Held, so that the admission cannot come before the uplink is in place.
    absl::ReleasableMutexLock work(&work_);
    int link = 0;
    {
      const absl::MutexLock lock(&mutex_);
      if (link_state_ != LinkState::kDialling) return;
      link = ++link_;
    }
    admitted_ = false;
    uplink_.reset();
    Attachment attachment = attachment_;
    if (state_) attachment.joining = Joining::kRelink;
    const auto uplink = dial_(attachment, std::make_shared<Receiver>(self, link));
    if (uplink.ok()) uplink_ = *uplink;
    work.Release();
    if (!uplink.ok()) Lose(link, uplink.status());
  });
}

void LiveSession::Hear(int link, MapUpdate update) {
  {
    const absl::MutexLock lock(&mutex_);
    if (link != link_) return;
    // Updates from two threads can pass each other, and a map's next owner may know less.
    const Acknowledgement old = std::exchange(acknowledged_, update.acknowledged);
    if (!update.admission) acknowledged_.taken = std::max(acknowledged_.taken, old.taken);
    acknowledged_.stored = std::max(acknowledged_.stored, old.stored);
    acknowledged_.durable_sequence = std::max(acknowledged_.durable_sequence, old.durable_sequence);
    acknowledged_.over |= old.over;
    if (acknowledged_.coordinate_system.empty())
      acknowledged_.coordinate_system = old.coordinate_system;
    if (update.correction) {
      const absl::Time due = SteadyNow() + update.delay;
      inbox_due_ = inbox_ ? std::min(inbox_due_, due) : due;
      inbox_ = std::move(update.correction);
    }
    settling_ &= !update.settled;
  }
  if (update.admission) {
    if (const absl::Status admitted = Admit(link, *update.admission); !admitted.ok())
      return Lose(link, admitted);
  }
  if (update.barrier > 0) {
    const absl::MutexLock work(&work_);
    if (update.flush && admitted_ && !closing_) {
      ApplyCorrection();
      state_->estimator().Flush();
    }
    outgoing_.barrier = update.barrier;
    if (admitted_) Dispatch();
  }
  if (!update.acknowledged.dismissal.ok()) interrupt_(update.acknowledged.dismissal.status());
  Wake();
}

absl::Status LiveSession::Admit(int link, const Admission& admission) {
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
    if (link != link_ || link_state_ != LinkState::kDialling) return absl::OkStatus();
    if (is_first) keyframes_ = admission.replay_log.keyframes;
    const int64_t lacking = keyframes_ - admission.replay_log.keyframes;
    if (lacking < 0 || lacking > std::ssize(unstored_)) {
      return absl::DataLossError("the store has lost what it had taken from this session");
    }
    outgoing_ = {.keyframes = {unstored_.end() - lacking, unstored_.end()},
                 .coordinate_system = acknowledged_.coordinate_system,
                 .settle = settling_};
    link_state_ = LinkState::kUp;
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

void LiveSession::Lose(int link, const absl::Status& why) {
  bool for_good = false;
  {
    const absl::MutexLock lock(&mutex_);
    if (link != link_ || link_state_ == LinkState::kGone) return;
    if (link_state_ == LinkState::kUp) down_since_ = SteadyNow();
    for_good = !was_up_ || !absl::IsUnavailable(why);
    link_state_ = for_good ? LinkState::kGone : LinkState::kDown;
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
  const bool up = link_state_ == LinkState::kUp;
  const bool gone = link_state_ == LinkState::kGone;
  switch (awaited_) {
    case Awaited::kLink:
      if (up) return absl::OkStatus();
      break;
    case Awaited::kRoom:
      if (!gone && keyframes_ - acknowledged_.taken < host_.limits.keyframe_backlog)
        return absl::OkStatus();
      break;
    case Awaited::kSettled:
      if (!settling_) return absl::OkStatus();
      break;
    case Awaited::kOver:
      // The end may have been stored just as the last link broke.
      if (acknowledged_.over || (gone && absl::IsFailedPrecondition(gone_because_)))
        return absl::OkStatus();
      if (up && !acknowledged_.trouble.ok()) return acknowledged_.trouble.status();
  }
  if (gone) return gone_because_;
  const absl::Time now = SteadyNow();
  if (now > give_up_at_) return ShuttingDown();
  if (up || now - down_since_ < kPatienceWithoutLink) return std::nullopt;
  return absl::UnavailableError("the session's map cannot be reached");
}

}  // namespace driftless::server
