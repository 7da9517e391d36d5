// A vehicle's stream to the server.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "driftless/v1/localization.pb.h"

namespace grpc {
class Channel;
}

namespace driftless::client {

// Made by Client::Open. It has no thread of its own, and is not thread-safe. Once the stream has
// failed, every call gives its error, after any replies that had already come.
//
// A measurement whose sequence number is zero is given the next one.
class Session {
 public:
  // Replies that may be waiting or on their way. Send fails with ResourceExhausted past this.
  static constexpr int kMaxPending = 65'536;

  Session(Session&& other) noexcept;
  Session& operator=(Session&& other) noexcept;
  // Cancels the stream unless it was closed. What the server has answered stays in the map.
  ~Session();

  int64_t id() const { return id_; }

  // Sends one measurement and waits for its estimate. A refusal is InvalidArgument, and the session
  // goes on; FieldOf gives the field. FailedPrecondition if earlier replies are pending.
  absl::StatusOr<v1::Estimate> Localize(v1::Measurement measurement);

  // Sends without waiting for a reply. It blocks only while the server or the link is behind.
  absl::Status Send(v1::Measurement measurement);
  // The same for many. The batch is left empty, ready to be filled again.
  absl::Status Send(v1::MeasurementBatch* batch);

  // Measurements whose replies have not been taken.
  int pending() const { return pending_; }

  // Waits for the oldest pending reply. FailedPrecondition if none is pending.
  absl::StatusOr<v1::Reply> Receive();
  // The same without waiting: nothing if it has not come.
  absl::StatusOr<std::optional<v1::Reply>> Poll();

  // Waits until the server has answered everything and ended the session. Pending replies can still
  // be taken afterwards.
  absl::Status Close();

 private:
  friend class Client;
  class Stream;

  static absl::StatusOr<Session> Open(const std::shared_ptr<grpc::Channel>& channel,
                                      const v1::OpenSession& open, absl::Duration timeout);
  explicit Session(std::unique_ptr<Stream> stream);

  void Number(v1::Measurement& measurement);
  absl::Status Write(const v1::LocalizeRequest& request, int measurements);

  std::unique_ptr<Stream> stream_;
  int64_t id_ = 0;
  int64_t last_sequence_ = 0;
  int pending_ = 0;
};

}  // namespace driftless::client
