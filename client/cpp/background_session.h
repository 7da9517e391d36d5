// A session for a control loop: a thread of its own does all the waiting.
//
//   auto session = driftless::client::BackgroundSession::Open("127.0.0.1:7420", open);
//   while (...) {
//     session->Submit(measurement);
//     std::optional<driftless::client::LiveEstimate> live = session->Latest();
//   }
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "client/cpp/live_estimate.h"
#include "client/cpp/options.h"
#include "driftless/v1/localization.pb.h"

namespace driftless::client {

struct BackgroundOptions {
  // The server is tried until the session is closed, whatever `connect_timeout` and `retry_for`
  // are.
  ClientOptions connection;
  // Measurements that may wait for the link, and their size. Past either the oldest are dropped.
  size_t max_waiting = 8'192;
  size_t max_waiting_bytes = size_t{256} << 20;
  // Called on the session's thread with each of the server's estimates.
  std::function<void(const v1::Estimate&)> on_estimate;
};

enum class LinkState {
  // No session is open yet.
  kConnecting,
  kConnected,
  // The link or the server has failed, and the session is being resumed.
  kReconnecting,
  // For good, as with a wrong token, or when another vehicle has taken the name.
  kFailed,
  kClosed,
};

struct Link {
  LinkState state = LinkState::kConnecting;
  // Why it is not connected, once that is known.
  absl::Status error;
  // Zero while no session is open.
  int64_t session_id = 0;
  // Measurements that are submitted and not yet answered.
  int64_t pending = 0;
  // Counts since the start. The dropped will never be answered.
  int64_t dropped = 0;
  int64_t refused = 0;
};

// Thread-safe, and only Close, Detach and the destructor wait.
//
// Through an outage it keeps what is submitted, and sends that when the link is back. If the
// session has expired by then, it opens a new one.
class BackgroundSession {
 public:
  static constexpr size_t kMaxRefusals = 256;

  // Returns at once. It fails only on bad arguments: what the server says comes out in link().
  static absl::StatusOr<BackgroundSession> Open(const std::string& addresses, v1::OpenSession open,
                                                BackgroundOptions options = {});

  BackgroundSession(BackgroundSession&& other) noexcept;
  BackgroundSession& operator=(BackgroundSession&& other) noexcept;
  // Closes it with a timeout of a second, or detaches it if it was opened with `rejoin`.
  ~BackgroundSession();

  void Submit(v1::Measurement measurement);
  // Declares a sensor for the measurements that are submitted from now on. AlreadyExists if the
  // name is taken.
  absl::Status AddSensor(const v1::Sensor& sensor);

  // The last estimate, carried forward to the last odometry. Nothing before the first reply.
  std::optional<LiveEstimate> Latest() const;
  // Those since the last call, or the newest kMaxRefusals of them. Refused parts count too.
  std::vector<v1::Refusal> TakeRefusals();
  Link link() const;

  // Sends what is waiting and ends the session. Gives the error that the session failed with, or
  // DeadlineExceeded if `timeout` was not enough. The thread has ended either way, which can take
  // 10 s more: gRPC lets go of a write that is stuck only when it gives the link up.
  absl::Status Close(absl::Duration timeout = absl::Seconds(5));
  // The same, but leaves the session open to be rejoined.
  absl::Status Detach(absl::Duration timeout = absl::Seconds(5));

 private:
  class Impl;

  explicit BackgroundSession(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

}  // namespace driftless::client
