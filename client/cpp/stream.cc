#include "client/cpp/stream.h"

#include <grpcpp/impl/codegen/proto_utils.h>

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "client/cpp/grpc_status.h"

namespace driftless::client {

Stream::Stream(const Connection& connection) : timeout_(connection.options().timeout) {
  connection.Authorize(context_);
  call_ = grpc::TemplatedGenericStub<grpc::ByteBuffer, v1::LocalizeResponse>(connection.channel())
              .PrepareCall(&context_, "/driftless.v1.Localization/Localize", &queue_);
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

void Stream::Await() {
  AwaitThat(timeout_, [this] { return !responses_.empty() || ended_; });
}

void Stream::Poll() {
  while (!ended_ && HandleEvent(absl::InfinitePast())) {
  }
}

absl::Status Stream::Outcome(absl::Duration patience) {
  AwaitThat(patience, [this] { return ended_; });
  if (!timed_out_) return FromGrpc(status_);
  return absl::DeadlineExceededError(
      absl::StrCat("the server did not answer within ", absl::FormatDuration(timeout_)));
}

template <typename Condition>
void Stream::AwaitThat(absl::Duration patience, const Condition& condition) {
  while (!condition()) {
    if (HandleEvent(absl::Now() + patience)) continue;
    // Cancelling completes whatever is in progress.
    timed_out_ = true;
    context_.TryCancel();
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

}  // namespace driftless::client
