// The order that gRPC gives with atomics. What it orders with locks, such as its executor and its
// timers, is covered by abseil_locks.cc.
#include <grpc/grpc.h>
#include <grpcpp/server.h>
#include <grpcpp/support/server_callback.h>

#include "absl/status/status.h"
#include "tests/sanitizers/interpose.h"

namespace {

using driftless::sanitizers::Acquire;
using driftless::sanitizers::Forward;
using driftless::sanitizers::Release;

grpc_event Delivered(const grpc_event& event) {
  if (event.type == GRPC_OP_COMPLETE) Acquire(event.tag);
  return event;
}

// Passes on one cancellation, and notes that the call's count of callbacks is about to go down.
class CancelNotice : public grpc::internal::ServerReactor {
 public:
  CancelNotice(ServerReactor* reactor, const void* count) : reactor_(reactor), count_(count) {}

  bool InternalInlineable() override { return reactor_->InternalInlineable(); }
  void OnDone() override {}
  void OnCancel() override {
    reactor_->OnCancel();
    Release(count_);
    delete this;
  }

 private:
  ServerReactor* reactor_;
  const void* count_;
};

}  // namespace

// The start and the end of an operation both happen before its tag comes out of the queue. On
// Linux, the callback API is served from such a queue as well.
grpc_call_error grpc_call_start_batch(grpc_call* call, const grpc_op* ops, size_t nops, void* tag,
                                      void* reserved) {
  DRIFTLESS_FIND_ORIGINAL();
  Release(tag);
  return Forward<grpc_call_error>(original, call, ops, nops, tag, reserved);
}

// Internal to gRPC 1.51. It is how a new call, which no batch has asked for, reaches the queue.
struct grpc_cq_completion;
void grpc_cq_end_op(grpc_completion_queue* cq, void* tag, absl::Status error,
                    void (*done)(void*, grpc_cq_completion*), void* done_arg,
                    grpc_cq_completion* storage, bool internal) {
  DRIFTLESS_FIND_ORIGINAL();
  Release(tag);
  // The ABI passes a Status by its address, and leaves it to the caller to destroy.
  Forward<void>(original, cq, tag, &error, done, done_arg, storage, internal);
}

grpc_event grpc_completion_queue_next(grpc_completion_queue* cq, gpr_timespec deadline,
                                      void* reserved) {
  DRIFTLESS_FIND_ORIGINAL();
  return Delivered(Forward<grpc_event>(original, cq, deadline, reserved));
}

grpc_event grpc_completion_queue_pluck(grpc_completion_queue* cq, void* tag, gpr_timespec deadline,
                                       void* reserved) {
  DRIFTLESS_FIND_ORIGINAL();
  return Delivered(Forward<grpc_event>(original, cq, tag, deadline, reserved));
}

// These two counts go down both in headers, where the sanitizer sees it, and in the library.
void grpc::internal::ServerCallbackCall::CallOnCancel(ServerReactor* reactor) {
  DRIFTLESS_FIND_ORIGINAL();
  Acquire(&on_cancel_conditions_remaining_);
  Forward<void, ServerCallbackCall*, ServerReactor*>(
      original, this, new CancelNotice(reactor, &callbacks_outstanding_));
}

void grpc::internal::ServerCallbackCall::ScheduleOnDone(bool inline_ondone) {
  DRIFTLESS_FIND_ORIGINAL();
  Acquire(&callbacks_outstanding_);
  Forward<void>(original, this, inline_ondone);
}

// Each call holds a reference to its server until after OnDone, and Shutdown waits for them all.
void grpc::Server::UnrefWithPossibleNotify() {
  DRIFTLESS_FIND_ORIGINAL();
  Release(&shutdown_refs_outstanding_);
  Forward<void>(original, this);
}

void grpc::Server::UnrefAndWaitLocked() {
  DRIFTLESS_FIND_ORIGINAL();
  Forward<void>(original, this);
  Acquire(&shutdown_refs_outstanding_);
}
