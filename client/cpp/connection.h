// The channels to a server, or to each of several replicas, and trying again across them.
#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "absl/synchronization/notification.h"
#include "client/cpp/options.h"

namespace driftless::client {

// Thread-safe.
class Connection {
 public:
  // Waits until a server answers.
  static absl::StatusOr<std::shared_ptr<Connection>> Make(const std::string& addresses,
                                                          const ClientOptions& options);
  // Only checks its arguments.
  static absl::StatusOr<std::shared_ptr<Connection>> MakeUnconnected(const std::string& addresses,
                                                                     const ClientOptions& options);

  const ClientOptions& options() const { return options_; }
  // The one in use.
  const std::shared_ptr<grpc::Channel>& channel() const { return channels_[current_]; }

  // Adds the token.
  void Authorize(grpc::ClientContext& context) const;

  // Runs `attempt` until it is anything but Unavailable or `retry_for` has passed, with pauses that
  // grow, and on the next channel that answers. `cause` is the failure that makes it necessary.
  absl::Status Retry(absl::FunctionRef<absl::Status()> attempt,
                     const absl::Status& cause = absl::OkStatus());
  // Why Retry is trying again, while it is.
  absl::Status outage() const;

  // Makes Retry and the waits of every Stream fail with Cancelled, now and later. Call it once.
  void Cancel() { cancelled_.Notify(); }
  absl::Status CheckNotCancelled() const;

 private:
  // Makes the first channel that answers, from `first` on, the one in use.
  bool Find(size_t first, absl::Duration patience);
  void NoteOutage(const absl::Status& cause);

  ClientOptions options_;
  std::vector<std::shared_ptr<grpc::Channel>> channels_;
  std::atomic<size_t> current_ = 0;
  absl::Notification cancelled_;
  mutable absl::Mutex mutex_;
  absl::Status outage_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace driftless::client
