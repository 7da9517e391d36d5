// A vehicle's stream to the server.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "absl/status/statusor.h"
#include "core/geometry/status.h"
#include "driftless/v1/localization.pb.h"

namespace driftless::client {

class Connection;

// Made by Client::Open. It has no thread of its own, and is not thread-safe. Its calls wait for the
// link, so a control loop wants a BackgroundSession instead.
//
// It keeps what it has sent until that is durable. When the link or the server fails, the call in
// progress reconnects, resumes the session and sends that again, so each measurement is used once
// and answered once. After any other failure, or ClientOptions::retry_for, every call gives the
// error, once the replies that had already come have been taken.
//
// A measurement whose sequence number is zero is given the next one.
class Session {
 public:
  // Replies that may be waiting or on their way. Send fails with ResourceExhausted past this.
  static constexpr int kMaxPending = 65'536;

  Session(Session&& other) noexcept;
  Session& operator=(Session&& other) noexcept;
  // Asks the server to end the session, and waits a second at most.
  ~Session();

  int64_t id() const;
  // The highest that has been sent, counting those before a session was rejoined.
  int64_t last_sequence() const;
  // How often the session has been resumed on a new stream.
  int resumptions() const;

  // Sends one measurement and waits for its estimate. A refusal is InvalidArgument, and the session
  // goes on; FieldOf gives the field. FailedPrecondition if earlier replies are pending.
  absl::StatusOr<v1::Estimate> Localize(v1::Measurement measurement);

  // Sends without waiting for a reply. It blocks only while the server or the link is behind.
  absl::Status Send(v1::Measurement measurement);
  // The same for many. The batch is left empty, ready to be filled again.
  absl::Status Send(v1::MeasurementBatch* batch);

  // Measurements whose replies have not been taken.
  int pending() const;

  // Waits for the oldest pending reply. FailedPrecondition if none is pending.
  absl::StatusOr<v1::Reply> Receive();
  // The same without waiting, unless it has to reconnect: nothing if the reply has not come.
  absl::StatusOr<std::optional<v1::Reply>> Poll();

  // Declares sensors that were not known at Client::Open, by resuming the session.
  absl::Status AddSensors(std::span<const v1::Sensor> sensors);

  // Waits until the server has answered everything, ended the session and stored it. Pending
  // replies can still be taken afterwards.
  absl::Status Close();
  // Ends the stream at once, and leaves a resumable session open to be rejoined.
  void Detach();

 private:
  friend class BackgroundSession;
  friend class Client;
  class Impl;

  static absl::StatusOr<Session> Open(std::shared_ptr<Connection> connection,
                                      const v1::OpenSession& open);
  explicit Session(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

}  // namespace driftless::client
