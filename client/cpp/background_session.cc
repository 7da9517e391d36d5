#include "client/cpp/background_session.h"

#include <deque>
#include <mutex>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "absl/synchronization/notification.h"
#include "client/cpp/backlog.h"
#include "client/cpp/connection.h"
#include "client/cpp/dead_reckoning.h"
#include "client/cpp/session.h"
#include "core/geometry/status.h"

namespace driftless::client {
namespace {

// Between looks at the stream, while it owes replies and while it does not.
constexpr absl::Duration kBusyPollInterval = absl::Milliseconds(2);
constexpr absl::Duration kIdlePollInterval = absl::Milliseconds(100);
// With one more batch, this is within the 4,096 replies that the server keeps for a resumption.
constexpr int kMaxInFlight = 2'048;
constexpr absl::Duration kDestructorPatience = absl::Seconds(1);

// The session is gone, as after an outage longer than the server's --max-idle, but nobody has
// objected to the vehicle.
bool HasExpired(const absl::Status& status) {
  return absl::IsFailedPrecondition(status) || absl::IsDeadlineExceeded(status) ||
         absl::IsDataLoss(status) || absl::IsNotFound(status);
}

}  // namespace

class BackgroundSession::Impl {
 public:
  enum class Ending { kNone, kClose, kDetach };

  Impl(std::shared_ptr<Connection> connection, v1::OpenSession open, BackgroundOptions options)
      : connection_(std::move(connection)),
        on_estimate_(std::move(options.on_estimate)),
        rejoins_(open.rejoin()),
        open_(std::move(open)),
        backlog_(options.max_waiting, options.max_waiting_bytes),
        thread_([this] { Run(); }) {}

  ~Impl() { Stop(rejoins_ ? Ending::kDetach : Ending::kClose, kDestructorPatience).IgnoreError(); }

  void Submit(v1::Measurement measurement) {
    const absl::MutexLock lock(&mutex_);
    const DeadReckoning::Mark mark = reckoning_.Advance(measurement);
    backlog_.Add(std::move(measurement), mark);
  }

  absl::Status AddSensor(const v1::Sensor& sensor) {
    const absl::MutexLock lock(&mutex_);
    for (const v1::Sensor& known : open_.sensors()) {
      if (known.name() == sensor.name())
        return absl::AlreadyExistsError("the sensor \"" + sensor.name() + "\" is declared already");
    }
    *open_.add_sensors() = sensor;
    return absl::OkStatus();
  }

  std::optional<LiveEstimate> Latest() const {
    const absl::MutexLock lock(&mutex_);
    return reckoning_.Latest();
  }

  std::vector<v1::Refusal> TakeRefusals() {
    const absl::MutexLock lock(&mutex_);
    const std::deque<v1::Refusal> refusals = std::exchange(refusals_, {});
    return {refusals.begin(), refusals.end()};
  }

  Link link() const {
    const absl::Status outage = connection_->outage();
    const absl::MutexLock lock(&mutex_);
    Link link = link_;
    if (!outage.ok() && link.state == LinkState::kConnected) link.state = LinkState::kReconnecting;
    if (!outage.ok() && link.state != LinkState::kFailed && link.state != LinkState::kClosed)
      link.error = outage;
    link.pending = static_cast<int64_t>(backlog_.size() + in_flight_.size());
    link.dropped += backlog_.dropped();
    return link;
  }

  absl::Status Stop(Ending ending, absl::Duration timeout) {
    std::call_once(stopped_, [&] {
      {
        const absl::MutexLock lock(&mutex_);
        ending_ = ending;
      }
      if (!finished_.WaitForNotificationWithTimeout(timeout)) connection_->Cancel();
      thread_.join();
    });
    return link().error;
  }

 private:
  void Run() {
    absl::StatusOr<bool> left = RunSession();
    while (left.ok() && !*left && AwaitWork()) left = RunSession();
    absl::Status error = left.status();
    if (absl::IsCancelled(error)) {
      const Link last = link();
      error = absl::DeadlineExceededError(
          absl::StrCat("gave up closing, with ", last.pending, " measurements unanswered",
                       last.error.ok() ? "" : absl::StrCat(" (", last.error.message(), ")")));
    }
    Enter(error.ok() ? LinkState::kClosed : LinkState::kFailed, error);
    finished_.Notify();
  }

  // An idle vehicle would only have its next session expire too. False if it is closed instead.
  bool AwaitWork() {
    const absl::MutexLock lock(&mutex_);
    const auto woken = [this] { return !backlog_.empty() || ending_ != Ending::kNone; };
    mutex_.Await(absl::Condition(&woken));
    return !backlog_.empty();
  }

  // False if the session expired.
  absl::StatusOr<bool> RunSession() {
    v1::OpenSession open;
    {
      const absl::MutexLock lock(&mutex_);
      open = open_;
      // A session that expires may still be open, and must not be taken up again.
      open_.clear_continuation();
    }
    DRIFTLESS_ASSIGN_OR_RETURN(Session session, Session::Open(connection_, open));
    Enter(LinkState::kConnected, absl::OkStatus(), session.id());
    const absl::Status ended = Serve(session, open.sensors_size());
    session.Detach();
    if (ended.ok()) return true;
    if (!HasExpired(ended)) return ended;
    Enter(LinkState::kConnecting, ended);
    return false;
  }

  absl::Status Serve(Session& session, int declared) {
    while (true) {
      absl::ReleasableMutexLock lock(&mutex_);
      const auto has_work = [this] {
        return !backlog_.empty() || (ending_ != Ending::kNone && in_flight_.empty());
      };
      mutex_.AwaitWithTimeout(absl::Condition(&has_work),
                              in_flight_.empty() ? kIdlePollInterval : kBusyPollInterval);
      if (has_work() && backlog_.empty()) {
        const bool closes = ending_ == Ending::kClose;
        lock.Release();
        return closes ? session.Close() : absl::OkStatus();
      }
      v1::MeasurementBatch batch = backlog_.TakeBatch(in_flight_);
      const std::vector<v1::Sensor> added(open_.sensors().begin() + declared,
                                          open_.sensors().end());
      declared = open_.sensors_size();
      lock.Release();

      if (!added.empty()) DRIFTLESS_RETURN_IF_ERROR(session.AddSensors(added));
      if (batch.measurements_size() > 0) DRIFTLESS_RETURN_IF_ERROR(session.Send(&batch));
      DRIFTLESS_RETURN_IF_ERROR(TakeReplies(session));
    }
  }

  absl::Status TakeReplies(Session& session) {
    while (session.pending() > kMaxInFlight) {
      DRIFTLESS_ASSIGN_OR_RETURN(const v1::Reply reply, session.Receive());
      Take(reply);
    }
    while (true) {
      DRIFTLESS_ASSIGN_OR_RETURN(const std::optional<v1::Reply> reply, session.Poll());
      if (!reply) return absl::OkStatus();
      Take(*reply);
    }
  }

  void Take(const v1::Reply& reply) {
    {
      const absl::MutexLock lock(&mutex_);
      if (reply.has_estimate()) {
        reckoning_.Correct(reply.estimate(), in_flight_.front());
        for (const v1::Refusal& part : reply.estimate().refused_parts()) Keep(part);
      } else {
        Keep(reply.refusal());
      }
      in_flight_.pop_front();
    }
    if (reply.has_estimate() && on_estimate_) on_estimate_(reply.estimate());
  }

  void Keep(const v1::Refusal& refusal) {
    if (refusals_.size() == kMaxRefusals) refusals_.pop_front();
    refusals_.push_back(refusal);
    ++link_.refused;
  }

  void Enter(LinkState state, const absl::Status& error, int64_t session_id = 0) {
    const absl::MutexLock lock(&mutex_);
    link_.state = state;
    link_.error = error;
    link_.session_id = session_id;
    link_.dropped += std::ssize(in_flight_);
    in_flight_.clear();
  }

  const std::shared_ptr<Connection> connection_;
  const std::function<void(const v1::Estimate&)> on_estimate_;
  const bool rejoins_;
  std::once_flag stopped_;
  absl::Notification finished_;

  // It guards the rest but for the thread, and is never held while waiting for the server.
  mutable absl::Mutex mutex_;
  v1::OpenSession open_;
  Backlog backlog_;
  std::deque<DeadReckoning::Mark> in_flight_;
  DeadReckoning reckoning_;
  std::deque<v1::Refusal> refusals_;
  Link link_;
  Ending ending_ = Ending::kNone;

  std::thread thread_;
};

absl::StatusOr<BackgroundSession> BackgroundSession::Open(const std::string& addresses,
                                                          v1::OpenSession open,
                                                          BackgroundOptions options) {
  if (options.max_waiting == 0 || options.max_waiting_bytes == 0)
    return absl::InvalidArgumentError("max_waiting and max_waiting_bytes must be positive");
  options.connection.retry_for = absl::InfiniteDuration();
  DRIFTLESS_ASSIGN_OR_RETURN(std::shared_ptr<Connection> connection,
                             Connection::MakeUnconnected(addresses, options.connection));
  return BackgroundSession(
      std::make_unique<Impl>(std::move(connection), std::move(open), std::move(options)));
}

BackgroundSession::BackgroundSession(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
BackgroundSession::BackgroundSession(BackgroundSession&& other) noexcept = default;
BackgroundSession& BackgroundSession::operator=(BackgroundSession&& other) noexcept = default;
BackgroundSession::~BackgroundSession() = default;

void BackgroundSession::Submit(v1::Measurement measurement) {
  impl_->Submit(std::move(measurement));
}

absl::Status BackgroundSession::AddSensor(const v1::Sensor& sensor) {
  return impl_->AddSensor(sensor);
}

std::optional<LiveEstimate> BackgroundSession::Latest() const { return impl_->Latest(); }
std::vector<v1::Refusal> BackgroundSession::TakeRefusals() { return impl_->TakeRefusals(); }
Link BackgroundSession::link() const { return impl_->link(); }

absl::Status BackgroundSession::Close(absl::Duration timeout) {
  return impl_->Stop(Impl::Ending::kClose, timeout);
}

absl::Status BackgroundSession::Detach(absl::Duration timeout) {
  return impl_->Stop(Impl::Ending::kDetach, timeout);
}

}  // namespace driftless::client
