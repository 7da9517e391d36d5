// Carries each Conversation over its gRPC stream.

#include <optional>
#include <utility>

#include "absl/synchronization/mutex.h"
#include "driftless/v1/localization.grpc.pb.h"
#include "server/ops/quota.h"
#include "server/ops/scheduling.h"
#include "server/rpc/conversation.h"
#include "server/rpc/services.h"

namespace driftless::server {
namespace {

using LocalizeReactor = grpc::ServerBidiReactor<v1::LocalizeRequest, v1::LocalizeResponse>;

// The session's strand: at most one of its tasks is on the pool at a time. It holds one request
// and one response, and reads again only when it has answered. A client that sends faster than it
// is served, or that does not read, is therefore held back by flow control.
class VehicleStream : public LocalizeReactor, public std::enable_shared_from_this<VehicleStream> {
 public:
  explicit VehicleStream(Fleet* fleet) : fleet_(*fleet) {}

  void Begin(const Caller& caller, absl::StatusOr<Quota::Ticket> ticket) {
    self_ = shared_from_this();
    caller_ = caller;
    if (!ticket.ok()) {
      return Advance([&] {
        NoteEnding(ticket.status());
        phase_ = Phase::kClosed;
      });
    }
    ticket_ = *std::move(ticket);
    conversation_.emplace(&fleet_, caller, [weak = weak_from_this()](const absl::Status& why) {
      if (const auto stream = weak.lock()) stream->Advance([&] { stream->NoteEnding(why); });
    });
    StartRead(&request_);
  }

  void OnReadDone(bool ok) override {
    Advance(
        [&] {
          close_asked_ = ok && request_.has_close();
          if (!ok || close_asked_) return NoteEnding(absl::OkStatus());
          arrived_ = Metrics::Clock::now();
        },
        /*may_answer_here=*/true);
  }

  void OnWriteDone(bool ok) override {
    Advance(
        [&] {
          writing_ = false;
          response_.Clear();
          if (!ok) NoteEnding(absl::CancelledError("the connection was lost"));
        },
        /*may_answer_here=*/true);
  }

  void OnCancel() override {
    Advance([&] { NoteEnding(absl::CancelledError("the stream was cancelled")); });
  }

  void OnDone() override { std::exchange(self_, nullptr); }

 private:
  enum class Phase { kIdle, kWorking, kClosed, kFinished };

  void NoteEnding(const absl::Status& why) {
    if (!ending_) ending_ = why;
  }

  // Every event comes through here: `note` records it, and whatever is then due is started.
  template <typename Note>
  void Advance(const Note& note, bool may_answer_here = false) {
    absl::ReleasableMutexLock lock(&mutex_);
    note();
    if (phase_ == Phase::kIdle && ending_) {
      phase_ = Phase::kWorking;
      PostStep([this, why = *ending_, close = close_asked_] { End(why, close); });
    } else if (phase_ == Phase::kIdle && arrived_ && !writing_) {
      phase_ = Phase::kWorking;
      const Metrics::Clock::time_point arrived = *std::exchange(arrived_, std::nullopt);
      lock.Release();
      // Waking a worker would cost more than a light answer does.
      if (may_answer_here && conversation_->IsLight(request_)) {
        KeepApart();
        return Answer(arrived);
      }
      PostStep([this, arrived] { Answer(arrived); });
    } else if (phase_ == Phase::kClosed && !writing_) {
      phase_ = Phase::kFinished;
      ticket_.reset();
      const grpc::Status status = Conclude(fleet_.host(), ending_.value_or(absl::OkStatus()));
      if (ending_ && IsRefusalOfAccess(*ending_)) caller_->Audit("Localize", "", *ending_);
      lock.Release();
      Finish(status);
    }
  }

  template <typename Step>
  void PostStep(Step step) {
    fleet_.host().pool.Post(Work::kReply, [self = shared_from_this(), step] { step(); });
  }

  void Answer(Metrics::Clock::time_point arrived) {
    conversation_->Answer(request_, &response_,
                          [self = shared_from_this(), arrived](const absl::Status& status) {
                            self->fleet_.host().telemetry.metrics.TimeRequest(arrived);
                            self->Respond(status);
                          });
  }

  void Respond(const absl::Status& status) {
    if (status.ok()) {
      Advance([&] { writing_ = true; });
      StartWrite(&response_);
      // Now, while it is still in the cache.
      request_.Clear();
      StartRead(&request_);
    }
    Advance([&] {
      phase_ = Phase::kIdle;
      if (!status.ok()) NoteEnding(status);
    });
  }

  void End(const absl::Status& why, bool close_asked) {
    conversation_->End(why, close_asked, [this](const absl::Status& status) {
      // The session is still in the middle of this call.
      PostStep([this, status] {
        conversation_.reset();
        Advance([&] {
          ending_ = status;
          phase_ = Phase::kClosed;
        });
      });
    });
  }

  Fleet& fleet_;
  // gRPC's share of the ownership.
  std::shared_ptr<VehicleStream> self_;
  std::optional<Caller> caller_;
  Quota::Ticket ticket_;
  std::optional<Conversation> conversation_;
  v1::LocalizeRequest request_;
  v1::LocalizeResponse response_;

  // It guards the rest.
  absl::Mutex mutex_;
  Phase phase_ = Phase::kIdle;
  bool writing_ = false;
  bool close_asked_ = false;
  // Set while a request waits to be answered.
  std::optional<Metrics::Clock::time_point> arrived_;
  std::optional<absl::Status> ending_;
};

class LocalizationService : public v1::Localization::CallbackService {
 public:
  LocalizationService(Fleet* fleet, const Gate* gate)
      : fleet_(*fleet), gate_(*gate), streams_(fleet->host().limits.sessions, "open sessions") {}

  LocalizeReactor* Localize(grpc::CallbackServerContext* context) override {
    const auto stream = std::make_shared<VehicleStream>(&fleet_);
    const Caller caller = CallerOf(*context, gate_);
    const absl::Status known = caller.May(Right::kConnect);
    stream->Begin(caller, known.ok() ? streams_.Take() : known);
    return stream.get();
  }

 private:
  Fleet& fleet_;
  const Gate& gate_;
  Quota streams_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeLocalizationService(Fleet* fleet, const Gate* gate) {
  return std::make_unique<LocalizationService>(fleet, gate);
}

}  // namespace driftless::server
