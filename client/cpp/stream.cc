#include "client/cpp/stream.h"

#include <grpcpp/impl/codegen/proto_utils.h>

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "client/cpp/grpc_status.h"
#include "core/geometry/status.h"

namespace driftless::client {
namespace {

using LocalizeStub = grpc::TemplatedGenericStub<grpc::ByteBuffer, v1::LocalizeResponse>;

constexpr char kLocalizeMethod[] = "/driftless.v1.Localization/Localize";
// Between looks at whether the connection was cancelled.
constexpr absl::Duration kCancelCheckInterval = absl::Milliseconds(100);
constexpr absl::Duration kProbePatience = absl::Seconds(2);

}  // namespace

Stream::Stream(const Connection& connection)
    : connection_(connection), timeout_(connection.options().timeout) {
  connection.Authorize(context_);
  call_ = LocalizeStub(connection.channel()).PrepareCall(&context_, kLocalizeMethod, &queue_);
  call_->StartCall(&writing_);
  AwaitThat(timeout_, [this] { return !writing_; });
  call_->Read(&response_, &response_);
}

Stream::~Stream() {
  if (!ended_) context_.TryCancel();
  while (!ended_ || writing_) HandleEvent(absl::InfiniteFuture());
  queue_.Shutdown();
  while (HandleEvent(absl::InfiniteFuture())) {
  }
}

bool Stream::Write(const grpc::ByteBuffer& request) {
  writing_ = writable_;
  if (writing_) call_->Write(request, &writing_);
  AwaitThat(timeout_, [this] { return !writing_; });
  return writable_;
}

bool Stream::WriteLast(const grpc::ByteBuffer& request) {
  writing_ = writable_;
  if (writing_) call_->WriteLast(request, {}, &writing_);
  AwaitThat(timeout_, [this] { return !writing_; });
  return std::exchange(writable_, false);
}

void Stream::Await() {
  AwaitThat(timeout_, [this] { return !responses_.empty() || ended_; });
}

void Stream::Poll() {
  while (!ended_ && HandleEvent(absl::InfinitePast())) {
  }
}

absl::Status Stream::Outcome(absl::Duration patience) {
  AwaitThat(patience, [this] { return ended_; });
  if (!status_.ok()) DRIFTLESS_RETURN_IF_ERROR(connection_.CheckNotCancelled());
  if (!timed_out_) return FromGrpc(status_);
  return absl::DeadlineExceededError(
      absl::StrCat("the server did not answer within ", absl::FormatDuration(timeout_)));
}

template <typename Condition>
void Stream::AwaitThat(absl::Duration patience, const Condition& condition) {
  for (absl::Time deadline = absl::Now() + patience; !condition();) {
    if (HandleEvent(std::min(deadline, absl::Now() + kCancelCheckInterval))) {
      deadline = absl::Now() + patience;
    } else if (absl::Now() >= deadline || !connection_.CheckNotCancelled().ok()) {
      // Cancelling completes whatever is in progress.
      timed_out_ = true;
      context_.TryCancel();
      deadline = absl::InfiniteFuture();
    }
  }
}

// False if none came in time. An event's tag is the address of the member that it is about.
bool Stream::HandleEvent(absl::Time deadline) {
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
    responses_.emplace_back().Swap(&response_);
    call_->Read(&response_, &response_);
  } else {
    writable_ = false;
    call_->Finish(&status_, &status_);
  }
  return true;
}

absl::StatusOr<v1::LocalizeResponse> Probe(const Connection& connection,
                                           const grpc::ByteBuffer& request) {
  grpc::CompletionQueue queue;
  grpc::ClientContext context;
  connection.Authorize(context);
  context.set_deadline(absl::ToChronoTime(absl::Now() + kProbePatience));
  const auto call = LocalizeStub(connection.channel())
                        .PrepareUnaryCall(&context, kLocalizeMethod, request, &queue);
  v1::LocalizeResponse response;
  grpc::Status status;
  call->StartCall();
  call->Finish(&response, &status, &status);
  void* tag = nullptr;
  bool ok = false;
  queue.Next(&tag, &ok);
  queue.Shutdown();
  while (queue.Next(&tag, &ok)) {
  }
  if (status.ok() || status.error_code() == grpc::DEADLINE_EXCEEDED) return response;
  return FromGrpc(status);
}

}  // namespace driftless::client
