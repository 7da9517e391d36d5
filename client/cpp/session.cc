#include "client/cpp/session.h"

#include <grpcpp/impl/codegen/proto_utils.h>

#include <algorithm>
#include <deque>
#include <limits>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cpp/grpc_status.h"
#include "client/cpp/stream.h"
#include "core/geometry/status.h"

namespace driftless::client {
namespace {

constexpr absl::Duration kFarewellPatience = absl::Seconds(1);
// What a resumption sends ahead of the responses. It is well under the 1 MB after which nginx
// resets a stream by default, so that some responses come before the reset does.
constexpr size_t kResendWindowBytes = 256 << 10;
// Consecutive resumptions that are reset before they gain anything, after which no more are tried.
constexpr int kMaxFruitlessResets = 5;

grpc::ByteBuffer Serialized(const v1::LocalizeRequest& request) {
  grpc::ByteBuffer bytes;
  bool owned = false;
  grpc::SerializationTraits<v1::LocalizeRequest>::Serialize(request, &bytes, &owned);
  return bytes;
}

grpc::ByteBuffer CloseRequest() {
  v1::LocalizeRequest request;
  request.mutable_close();
  return Serialized(request);
}

absl::Status SessionEnded() { return absl::FailedPreconditionError("the session has ended"); }

}  // namespace

class Session::Impl {
 public:
  Impl(std::shared_ptr<Connection> connection, v1::OpenSession open)
      : connection_(std::move(connection)), open_(std::move(open)) {
    open_.set_resumable(open_.resumable() || options().retry_for > absl::ZeroDuration());
  }

  ~Impl() {
    if (stream_ && failure_.ok() && stream_->WriteLast(CloseRequest()))
      stream_->Outcome(kFarewellPatience).IgnoreError();
  }

  absl::Status Open() {
    return failure_ = connection_->Retry([this]() -> absl::Status {
      DRIFTLESS_ASSIGN_OR_RETURN(last_sequence_, Handshake());
      accepted_ = last_sequence_;
      return absl::OkStatus();
    });
  }

  void Number(v1::Measurement& measurement) {
    if (measurement.sequence() == 0 && last_sequence_ < std::numeric_limits<int64_t>::max()) {
      measurement.set_sequence(last_sequence_ + 1);
    }
    last_sequence_ = std::max(last_sequence_, measurement.sequence());
  }

  absl::Status Send(v1::LocalizeRequest& request, int measurements) {
    DRIFTLESS_RETURN_IF_ERROR(failure_);
    if (pending_ + measurements > kMaxPending) {
      return absl::ResourceExhaustedError(absl::StrCat(pending_, " replies have not been taken"));
    }
    request.set_received_sequence(accepted_);
    grpc::ByteBuffer bytes = Serialized(request);
    const bool written = stream_->Write(bytes);
    if (options().retry_for == absl::ZeroDuration()) bytes.Clear();
    kept_bytes_ += bytes.Length();
    kept_.push_back({bytes});
    if (!written) Recover();
    Unpack();
    if (written || failure_.ok()) pending_ += measurements;
    return written ? absl::OkStatus() : failure_;
  }

  absl::StatusOr<std::optional<v1::Reply>> TakeReply(bool wait) {
    while (replies_.empty()) {
      DRIFTLESS_RETURN_IF_ERROR(failure_);
      Advance(wait);
      if (!wait && replies_.empty() && failure_.ok()) return std::nullopt;
    }
    --pending_;
    v1::Reply reply = std::move(replies_.front());
    replies_.pop_front();
    return reply;
  }

  absl::Status AddSensors(std::span<const v1::Sensor> sensors) {
    DRIFTLESS_RETURN_IF_ERROR(failure_);
    if (options().retry_for == absl::ZeroDuration())
      return absl::FailedPreconditionError("only a resumable session can add a sensor");
    while (failure_.ok() && answered_ < kept_.size()) Advance(/*wait=*/true);
    DRIFTLESS_RETURN_IF_ERROR(failure_);
    for (const v1::Sensor& sensor : sensors) *open_.add_sensors() = sensor;
    Resume(absl::OkStatus());
    return failure_;
  }

  void Detach() {
    failure_.Update(absl::FailedPreconditionError("the session was detached"));
    stream_.reset();
  }

  absl::Status Close() {
    if (closed_) return absl::OkStatus();
    while (failure_.ok()) {
      if (answered_ < kept_.size()) {
        Advance(/*wait=*/true);
        continue;
      }
      stream_->WriteLast(CloseRequest());
      closed_ = stream_->Outcome(options().timeout).ok();
      if (!closed_) Recover();
      // The server had ended it before the stream broke.
      closed_ |=
          absl::IsFailedPrecondition(failure_) && absl::EndsWith(failure_.message(), "has ended");
      if (closed_) failure_ = SessionEnded();
    }
    if (!closed_) return failure_;
    kept_.clear();
    stream_.reset();
    return absl::OkStatus();
  }

  int64_t id() const { return id_; }
  int64_t last_sequence() const { return last_sequence_; }
  int resumptions() const { return resumptions_; }
  int pending() const { return pending_; }
  void ForgetPending() { pending_ = 0; }

 private:
  struct Kept {
    grpc::ByteBuffer request;
    // Once it is answered: the durable sequence number at which it can go.
    int64_t needed_until = 0;
  };

  const ClientOptions& options() const { return connection_->options(); }

  // Returns the sequence number that the server goes on from.
  absl::StatusOr<int64_t> Handshake() {
    stream_.reset();
    stream_ = std::make_unique<Stream>(*connection_);
    v1::LocalizeRequest request;
    *request.mutable_open() = open_;
    stream_->Write(Serialized(request));
    stream_->Await();
    if (stream_->responses().empty()) return WhyRefused(request);
    const v1::SessionOpened opened = stream_->responses().front().opened();
    stream_->responses().pop_front();
    id_ = opened.session_id();
    return opened.last_sequence();
  }

  absl::Status WhyRefused(const v1::LocalizeRequest& request) {
    absl::Status why = WhyEnded();
    if (!IsReset(why) || options().retry_for == absl::ZeroDuration()) return why;
    DRIFTLESS_ASSIGN_OR_RETURN(const v1::LocalizeResponse response,
                               Probe(*connection_, Serialized(request)));
    // If the server has no objection after all, the next attempt takes this session up.
    if (response.has_opened()) open_.set_resume_session_id(response.opened().session_id());
    return why;
  }

  absl::Status WhyEnded() {
    const absl::Status outcome = stream_->Outcome(options().timeout);
    // gRPC gives a server no way to tell this from a client that has finished.
    return outcome.ok()
               ? absl::DataLossError("the server could not parse a request; is a name not UTF-8?")
               : outcome;
  }

  void Advance(bool wait) {
    wait ? stream_->Await() : stream_->Poll();
    const bool is_over = stream_->responses().empty() && stream_->ended();
    is_over ? Recover() : Unpack();
  }

  // The stream has ended. Leaves a new one, or else the failure.
  void Recover() {
    failure_ = WhyEnded();
    Unpack();
    if (absl::IsUnavailable(failure_) && options().retry_for > absl::ZeroDuration())
      Resume(failure_);
  }

  void Resume(const absl::Status& cause) {
    open_.set_resume_session_id(id_);
    int fruitless_resets = 0;
    failure_ = connection_->Retry([&] { return AttemptResumption(fruitless_resets); }, cause);
    resumptions_ += failure_.ok() ? 1 : 0;
  }

  // Succeeds if it gains anything, even if its stream then breaks too.
  absl::Status AttemptResumption(int& fruitless_resets) {
    const int64_t before = resumed_after_;
    DRIFTLESS_ASSIGN_OR_RETURN(resumed_after_, Handshake());
    if (resumed_after_ < forgotten_) {
      return absl::DataLossError(absl::StrCat("the server lost the measurements after number ",
                                              resumed_after_,
                                              ", and the client had no room to keep them"));
    }
    const size_t replies = replies_.size();
    if (SendAgain()) return absl::OkStatus();
    absl::Status why = WhyEnded();
    Unpack();
    if (absl::IsUnavailable(why) && (replies_.size() > replies || resumed_after_ > before))
      return absl::OkStatus();
    if (!IsReset(why) || ++fruitless_resets < kMaxFruitlessResets) return why;
    return absl::InternalError(absl::StrCat(
        "resuming makes no progress: ", fruitless_resets, " streams were reset before any answer (",
        why.message(), "). Does a proxy limit the size of requests?"));
  }

  // Sends what the server has lost and what it has not answered, and takes the responses. False if
  // the stream ends first.
  bool SendAgain() {
    std::vector<grpc::ByteBuffer> requests;
    for (size_t i = 0; i < kept_.size(); ++i) {
      if (i >= answered_ || kept_[i].needed_until > resumed_after_)
        requests.push_back(kept_[i].request);
    }
    echoes_ = requests.size() - (kept_.size() - answered_);
    size_t in_flight = 0;
    for (size_t sent = 0, answered = 0; answered < requests.size();) {
      if (sent < requests.size() &&
          (sent == answered || in_flight + requests[sent].Length() <= kResendWindowBytes)) {
        if (!stream_->Write(requests[sent])) return false;
        in_flight += requests[sent++].Length();
        continue;
      }
      stream_->Await();
      if (stream_->responses().empty()) return false;
      for (size_t n = stream_->responses().size(); n > 0 && answered < sent; --n)
        in_flight -= requests[answered++].Length();
      Unpack();
    }
    return true;
  }

  // There is one response for each request.
  void Unpack() {
    for (auto& responses = stream_->responses(); !responses.empty(); responses.pop_front()) {
      if (echoes_ > 0 || answered_ == kept_.size()) {
        echoes_ -= echoes_ > 0 ? 1 : 0;
        continue;
      }
      v1::LocalizeResponse& response = responses.front();
      const size_t first = replies_.size();
      if (response.has_estimate())
        replies_.emplace_back().set_allocated_estimate(response.release_estimate());
      if (response.has_refusal())
        replies_.emplace_back().set_allocated_refusal(response.release_refusal());
      if (response.has_batch()) {
        for (v1::Reply& reply : *response.mutable_batch()->mutable_replies())
          replies_.push_back(std::move(reply));
      }
      for (size_t i = first; i < replies_.size(); ++i) {
        accepted_ = std::max(accepted_, replies_[i].estimate().sequence());
        durable_ = std::max(durable_, replies_[i].estimate().durable_sequence());
      }
      // A refused measurement bears on the next, so it goes only with that.
      const bool ends_accepted = replies_.size() > first && replies_.back().has_estimate();
      kept_[answered_++].needed_until =
          ends_accepted ? accepted_
                        : std::min(accepted_, std::numeric_limits<int64_t>::max() - 1) + 1;
    }
    Trim();
  }

  void Trim() {
    const bool resumes = options().retry_for > absl::ZeroDuration();
    while (answered_ > 0 && (!resumes || kept_.front().needed_until <= durable_ ||
                             kept_bytes_ > options().max_kept_bytes)) {
      forgotten_ = std::min(kept_.front().needed_until, accepted_);
      kept_bytes_ -= kept_.front().request.Length();
      kept_.pop_front();
      --answered_;
    }
  }

  const std::shared_ptr<Connection> connection_;
  v1::OpenSession open_;
  std::unique_ptr<Stream> stream_;
  absl::Status failure_;
  bool closed_ = false;
  int64_t id_ = 0;
  int resumptions_ = 0;

  // The highest sequence numbers that were sent, answered with an estimate, made durable, and let
  // go.
  int64_t last_sequence_ = 0;
  int64_t accepted_ = 0;
  int64_t durable_ = 0;
  int64_t forgotten_ = 0;
  // Where the server went on from at the last resumption.
  int64_t resumed_after_ = 0;

  // The first `answered_` have had their responses. Those that the server has lost get them again
  // after a resumption, as echoes.
  std::deque<Kept> kept_;
  size_t kept_bytes_ = 0;
  size_t answered_ = 0;
  size_t echoes_ = 0;
  std::deque<v1::Reply> replies_;
  int pending_ = 0;
};

absl::StatusOr<Session> Session::Open(std::shared_ptr<Connection> connection,
                                      const v1::OpenSession& open) {
  auto impl = std::make_unique<Impl>(std::move(connection), open);
  DRIFTLESS_RETURN_IF_ERROR(impl->Open());
  return Session(std::move(impl));
}

Session::Session(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Session::Session(Session&& other) noexcept = default;
Session& Session::operator=(Session&& other) noexcept = default;
Session::~Session() = default;

int64_t Session::id() const { return impl_->id(); }
int64_t Session::last_sequence() const { return impl_->last_sequence(); }
int Session::resumptions() const { return impl_->resumptions(); }
int Session::pending() const { return impl_->pending(); }

absl::StatusOr<v1::Estimate> Session::Localize(v1::Measurement measurement) {
  if (pending() > 0) return absl::FailedPreconditionError("earlier replies have not been taken");
  DRIFTLESS_RETURN_IF_ERROR(Send(std::move(measurement)));
  absl::StatusOr<v1::Reply> reply = Receive();
  impl_->ForgetPending();
  if (!reply.ok()) return reply.status();
  if (reply->has_estimate()) return std::move(*reply->mutable_estimate());
  const v1::Refusal& refusal = reply->refusal();
  return BadField(
      refusal.field(),
      absl::StrCat(refusal.field(), refusal.field().empty() ? "" : ": ", refusal.reason()));
}

absl::Status Session::Send(v1::Measurement measurement) {
  impl_->Number(measurement);
  v1::LocalizeRequest request;
  *request.mutable_measurement() = std::move(measurement);
  return impl_->Send(request, 1);
}

absl::Status Session::Send(v1::MeasurementBatch* batch) {
  for (v1::Measurement& measurement : *batch->mutable_measurements()) impl_->Number(measurement);
  v1::LocalizeRequest request;
  request.mutable_batch()->Swap(batch);
  absl::Status sent = impl_->Send(request, request.batch().measurements_size());
  request.mutable_batch()->Swap(batch);
  batch->Clear();
  return sent;
}

absl::StatusOr<v1::Reply> Session::Receive() {
  if (pending() == 0) return absl::FailedPreconditionError("no reply is pending");
  DRIFTLESS_ASSIGN_OR_RETURN(std::optional<v1::Reply> reply, impl_->TakeReply(/*wait=*/true));
  return std::move(reply).value_or(v1::Reply());
}

absl::StatusOr<std::optional<v1::Reply>> Session::Poll() {
  return impl_->TakeReply(/*wait=*/false);
}

absl::Status Session::AddSensors(std::span<const v1::Sensor> sensors) {
  return impl_->AddSensors(sensors);
}

absl::Status Session::Close() { return impl_->Close(); }
void Session::Detach() { impl_->Detach(); }

}  // namespace driftless::client
