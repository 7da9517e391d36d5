// What one vehicle's stream means: requests in, responses out, with no thought of the transport.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "driftless/v1/localization.pb.h"
#include "server/fleet/fleet.h"
#include "server/ops/gate.h"
#include "server/rpc/read_measurement.h"
#include "server/rpc/read_session.h"

namespace driftless::server {

// Its calls come one at a time. Each calls `done` once: before it returns, or later if
// it has to wait for the map. Until then the messages must stay as they are.
class Conversation {
 public:
  // An error ends the stream.
  using Done = std::function<void(const absl::Status&)>;

  Conversation(Fleet* fleet, Caller caller, Interrupt interrupt);

  // Whether the answer takes microseconds and waits for nothing, so that any thread may give it.
  bool IsLight(const v1::LocalizeRequest& request) const;
  void Answer(const v1::LocalizeRequest& request, v1::LocalizeResponse* response, Done done);

  // The stream is over for the reason `why`. `done` gets the status to end it with.
  void End(const absl::Status& why, bool close_asked, Done done);

 private:
  absl::StatusOr<Attachment> ReadOpen(const v1::OpenSession& open);
  void Open(const v1::OpenSession& open, v1::SessionOpened* opened, Done done);
  absl::Status CheckBatch(const v1::MeasurementBatch& batch) const;
  absl::Status CheckRate(int measurements);
  void AnswerBatch(const v1::LocalizeRequest& request, int settled, v1::ReplyBatch* replies,
                   Done done);
  template <typename Reply>
  absl::Status AnswerMeasurement(const v1::Measurement& measurement, Reply* reply);
  // Fails if no part may be used.
  absl::StatusOr<CheckedMeasurement> Read(const v1::Measurement& measurement);
  SessionState::Reply Process(int64_t sequence, const absl::StatusOr<CheckedMeasurement>& read);
  void NoteRefusal(const absl::Status& why);
  void Log(LogLevel level, absl::string_view event, absl::string_view detail) const;

  const Host& host_;
  const Caller caller_;
  const std::shared_ptr<LiveSession> session_;
  bool open_ = false;
  bool keep_good_parts_ = false;
  bool has_scans_ = false;
  Mounts mounts_;
  LiveSession::Georeference georeference_;
  // That of the last geographic fix, while the map has no coordinate system.
  std::string proposed_zone_;
  bool warned_of_fixes_ = false;
  std::vector<float> unpacked_;
  // The time at which the session will have earned the measurements that it has sent.
  absl::Time earned_ = absl::InfinitePast();
  bool logged_refusal_ = false;
};

}  // namespace driftless::server
