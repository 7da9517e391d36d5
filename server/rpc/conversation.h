// What one vehicle's stream means: requests in, responses out, with no thought of the transport.
#pragma once

#include <functional>
#include <memory>

#include "absl/status/status.h"
#include "driftless/v1/localization.pb.h"
#include "server/fleet/fleet.h"
#include "server/rpc/read_session.h"

namespace driftless::server {

// Its calls run on workers, one at a time.
class Conversation {
 public:
  // An error ends the stream.
  using Done = std::function<void(const absl::Status&)>;

  Conversation(Fleet* fleet, Interrupt interrupt);

  // Calls `done` once: before it returns, or later if it has to wait for the map. Until then the
  // messages must stay as they are, and no other call may be made.
  void Answer(const v1::LocalizeRequest& request, v1::LocalizeResponse* response, Done done);

  // Ends the session, if one was opened.
  void Close(const absl::Status& why);

 private:
  absl::Status Open(const v1::OpenSession& open, v1::SessionOpened* opened);
  absl::Status CheckBatch(const v1::MeasurementBatch& batch) const;
  void AnswerBatch(const v1::MeasurementBatch& batch, int settled, v1::ReplyBatch* replies,
                   Done done);
  template <typename Reply>
  void AnswerMeasurement(const v1::Measurement& measurement, Reply* reply);
  absl::StatusOr<StampedEstimate> Process(const v1::Measurement& measurement);
  void CheckRoadsCover(const Fix& fix);
  void HandOver(Done done);
  void Log(LogLevel level, absl::string_view event, absl::string_view detail) const;

  Fleet& fleet_;
  Interrupt interrupt_;
  // Null until the session is open.
  std::shared_ptr<HostedMap> map_;
  std::shared_ptr<HostedSession> session_;
  Mounts mounts_;
  // The map's, as of the latest measurement.
  std::shared_ptr<const Projection> projection_;
  bool checked_roads_ = false;
  bool logged_refusal_ = false;
};

}  // namespace driftless::server
