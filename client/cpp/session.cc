#include "client/cpp/session.h"

#include <grpcpp/channel.h>

#include <algorithm>
#include <deque>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "client/cpp/grpc_status.h"
#include "core/geometry/status.h"
#include "driftless/v1/localization.grpc.pb.h"

namespace driftless::client {

// A read is always in progress, and every wait serves it. So a write that the server holds back
// can never be waiting for replies that nobody reads.
class Session::Stream {
 public:
  Stream(const std::shared_ptr<grpc::Channel>& channel, absl::Duration timeout)
      : timeout_(timeout),
        call_(v1::Localization::NewStub(channel)->AsyncLocalize(&context_, &queue_, &writing_)) {
    Await([this] { return !writing_; });
    call_->Read(&response_, &response_);
  }

  ~Stream() {
    if (!ended_) context_.TryCancel();
    while (!ended_ || writing_) HandleEvent(absl::InfiniteFuture());
    queue_.Shutdown();
    while (HandleEvent(absl::InfiniteFuture())) {
    }
  }

  absl::Status Write(const v1::LocalizeRequest& request) {
    if (BeginWriting()) call_->Write(request, &writing_);
    Await([this] { return !writing_; });
    return writable_ ? absl::OkStatus() : Failure();
  }

  absl::Status Close() {
    if (BeginWriting()) call_->WritesDone(&writing_);
    writable_ = false;
    Await([this] { return ended_ && !writing_; });
    return timed_out_ || !status_.ok() ? Failure() : absl::OkStatus();
  }

  absl::StatusOr<int64_t> AwaitOpened() {
    Await([this] { return opened_ || ended_; });
    if (opened_) return *opened_;
    return Failure();
  }

  absl::StatusOr<std::optional<v1::Reply>> TakeReply(bool wait) {
    if (wait) Await([this] { return !replies_.empty() || ended_; });
    while (replies_.empty() && !ended_ && HandleEvent(absl::InfinitePast())) {
    }
    if (replies_.empty()) {
      if (ended_) return Failure();
      return std::nullopt;
    }
    v1::Reply reply = std::move(replies_.front());
    replies_.pop_front();
    return reply;
  }

  int replies() const { return replies_.size(); }

 private:
  bool BeginWriting() {
    writing_ = writable_;
    return writing_;
  }

  // Why the stream can no longer be used.
  absl::Status Failure() {
    Await([this] { return ended_; });
    if (timed_out_) {
      return absl::DeadlineExceededError(
          absl::StrCat("the server did not answer within ", absl::FormatDuration(timeout_)));
    }
    return status_.ok() ? absl::FailedPreconditionError("the session has ended")
                        : FromGrpc(status_);
  }

  template <typename Condition>
  void Await(const Condition& condition) {
    while (!condition()) {
      if (HandleEvent(absl::Now() + timeout_)) continue;
      // Cancelling completes whatever is in progress.
      timed_out_ = true;
      context_.TryCancel();
    }
  }

  // False if none came in time. An event's tag is the address of the member that it is about.
  bool HandleEvent(absl::Time deadline) {
    void* tag = nullptr;
    bool ok = false;
    const auto until = absl::ToChronoTime(std::max(deadline, absl::UnixEpoch()));
    if (queue_.AsyncNext(&tag, &ok, until) != grpc::CompletionQueue::GOT_EVENT) return false;
    if (tag == &writing_) {
      writing_ = false;
      writable_ = writable_ && ok;
    } else if (tag == &status_) {
      ended_ = true;
    } else if (ok) {
      Unpack();
      call_->Read(&response_, &response_);
    } else {
      writable_ = false;
      call_->Finish(&status_, &status_);
    }
    return true;
  }

  void Unpack() {
    if (response_.has_opened()) {
      opened_ = response_.opened().session_id();
    } else if (response_.has_estimate()) {
      replies_.emplace_back().set_allocated_estimate(response_.release_estimate());
    } else if (response_.has_refusal()) {
      replies_.emplace_back().set_allocated_refusal(response_.release_refusal());
    } else {
      for (v1::Reply& reply : *response_.mutable_batch()->mutable_replies()) {
        replies_.push_back(std::move(reply));
      }
    }
  }

  const absl::Duration timeout_;
  bool writing_ = true;
  bool writable_ = true;
  bool ended_ = false;
  bool timed_out_ = false;
  std::optional<int64_t> opened_;
  std::deque<v1::Reply> replies_;
  v1::LocalizeResponse response_;
  grpc::Status status_;
  grpc::CompletionQueue queue_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::LocalizeRequest, v1::LocalizeResponse>> call_;
};

absl::StatusOr<Session> Session::Open(const std::shared_ptr<grpc::Channel>& channel,
                                      const v1::OpenSession& open, absl::Duration timeout) {
  Session session(std::make_unique<Stream>(channel, timeout));
  v1::LocalizeRequest request;
  *request.mutable_open() = open;
  DRIFTLESS_RETURN_IF_ERROR(session.stream_->Write(request));
  DRIFTLESS_ASSIGN_OR_RETURN(session.id_, session.stream_->AwaitOpened());
  return session;
}

Session::Session(std::unique_ptr<Stream> stream) : stream_(std::move(stream)) {}
Session::Session(Session&& other) noexcept = default;
Session& Session::operator=(Session&& other) noexcept = default;
Session::~Session() = default;

absl::StatusOr<v1::Estimate> Session::Localize(v1::Measurement measurement) {
  if (pending_ > 0) return absl::FailedPreconditionError("earlier replies have not been taken");
  DRIFTLESS_RETURN_IF_ERROR(Send(std::move(measurement)));
  absl::StatusOr<v1::Reply> reply = Receive();
  pending_ = 0;
  if (!reply.ok()) return reply.status();
  if (reply->has_estimate()) return std::move(*reply->mutable_estimate());
  const v1::Refusal& refusal = reply->refusal();
  return BadField(
      refusal.field(),
      absl::StrCat(refusal.field(), refusal.field().empty() ? "" : ": ", refusal.reason()));
}

absl::Status Session::Send(v1::Measurement measurement) {
  Number(measurement);
  v1::LocalizeRequest request;
  *request.mutable_measurement() = std::move(measurement);
  return Write(request, 1);
}

absl::Status Session::Send(v1::MeasurementBatch* batch) {
  for (v1::Measurement& measurement : *batch->mutable_measurements()) Number(measurement);
  v1::LocalizeRequest request;
  request.mutable_batch()->Swap(batch);
  absl::Status written = Write(request, request.batch().measurements_size());
  request.mutable_batch()->Swap(batch);
  batch->Clear();
  return written;
}

absl::StatusOr<v1::Reply> Session::Receive() {
  if (pending_ == 0) return absl::FailedPreconditionError("no reply is pending");
  DRIFTLESS_ASSIGN_OR_RETURN(std::optional<v1::Reply> reply, stream_->TakeReply(/*wait=*/true));
  --pending_;
  return std::move(reply).value_or(v1::Reply());
}

absl::StatusOr<std::optional<v1::Reply>> Session::Poll() {
  auto reply = stream_->TakeReply(/*wait=*/false);
  if (reply.ok() && reply->has_value()) --pending_;
  return reply;
}

absl::Status Session::Close() {
  DRIFTLESS_RETURN_IF_ERROR(stream_->Close());
  if (stream_->replies() == pending_) return absl::OkStatus();
  return absl::DataLossError(absl::StrCat("the server could not parse a request, and left ",
                                          pending_ - stream_->replies(),
                                          " measurements unanswered; is a name not UTF-8?"));
}

void Session::Number(v1::Measurement& measurement) {
  if (measurement.sequence() == 0 && last_sequence_ < std::numeric_limits<int64_t>::max()) {
    measurement.set_sequence(last_sequence_ + 1);
  }
  last_sequence_ = std::max(last_sequence_, measurement.sequence());
}

absl::Status Session::Write(const v1::LocalizeRequest& request, int measurements) {
  if (pending_ + measurements > kMaxPending) {
    return absl::ResourceExhaustedError(absl::StrCat(pending_, " replies have not been taken"));
  }
  DRIFTLESS_RETURN_IF_ERROR(stream_->Write(request));
  pending_ += measurements;
  return absl::OkStatus();
}

}  // namespace driftless::client
