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
#include "client/cpp/options.h"

namespace driftless::client {

// Thread-safe.
class Connection {
 public:
  static absl::StatusOr<std::shared_ptr<Connection>> Make(const std::string& addresses,
                                                          const ClientOptions& options);

  const ClientOptions& options() const { return options_; }
  // The one in use.
  const std::shared_ptr<grpc::Channel>& channel() const { return channels_[current_]; }

  // Adds the token.
  void Authorize(grpc::ClientContext& context) const;

  // Runs `attempt` until it is anything but Unavailable or `retry_for` has passed, with pauses that
  // grow, and on the next channel that answers.
  absl::Status Retry(absl::FunctionRef<absl::Status()> attempt);

 private:
  // Makes the first channel that answers, from `first` on, the one in use.
  bool Find(size_t first, absl::Duration patience);

  ClientOptions options_;
  std::vector<std::shared_ptr<grpc::Channel>> channels_;
  std::atomic<size_t> current_ = 0;
};

}  // namespace driftless::client
