#include "server/rpc/session_calls.h"

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/rpc/fields.h"
#include "server/rpc/revision_calls.h"
#include "server/rpc/to_proto.h"

namespace driftless::server {

absl::StatusOr<SessionPtr> FindSession(const HostedMap& map, int64_t id, v1::Session* out) {
  DRIFTLESS_RETURN_IF_ERROR(map.retirement());
  SessionPtr session = map.sessions().Find(SessionId{id});
  if (session == nullptr) return NoSuchSession(map.name(), SessionId{id});
  ToProto(*session, map.status().projection.get(), out);
  return session;
}

absl::Status Serve(const HostedMap& map, const v1::GetSessionRequest& request, v1::Session* out) {
  return FindSession(map, request.session_id(), out).status();
}

absl::Status Serve(const HostedMap& map, const v1::ListSessionsRequest& request,
                   v1::ListSessionsResponse* out) {
  DRIFTLESS_RETURN_IF_ERROR(map.retirement());
  DRIFTLESS_ASSIGN_OR_RETURN(const int size, ReadPageSize(request.page_size()));
  DRIFTLESS_ASSIGN_OR_RETURN(const int64_t after, ReadPageToken(request.page_token()));
  const std::shared_ptr<const Projection> projection = map.status().projection;
  for (const auto& session : map.sessions().After(after, size + 1)) {
    if (out->sessions_size() < size) {
      ToProto(*session, projection.get(), out->add_sessions());
    } else {
      out->set_next_page_token(absl::StrCat(out->sessions(size - 1).session_id()));
    }
  }
  return absl::OkStatus();
}

absl::Status Serve(const HostedMap& map, const v1::SampleScanRequest& request,
                   v1::ScanSample* out) {
  v1::Session described;
  DRIFTLESS_ASSIGN_OR_RETURN(const SessionPtr session,
                             FindSession(map, request.session_id(), &described));
  const std::shared_ptr<const ScanSample> sample = session->scan_sample();
  session->Tell({.wants_scan = true});
  if (sample == nullptr) return absl::OkStatus();
  ToProto(sample->reply, map.status().projection.get(), out->mutable_estimate());
  for (size_t i = 0; i < sample->points.size(); ++i)
    ToProto(Eigen::Vector2d(sample->points.x[i], sample->points.y[i]), out->add_points());
  return absl::OkStatus();
}

absl::Status Serve(HostedMap& map, const v1::EndSessionRequest& request, v1::Session* out) {
  DRIFTLESS_ASSIGN_OR_RETURN(const auto session, FindSession(map, request.session_id(), out));
  session->Dismiss(absl::AbortedError("an operator ended the session"));
  out->set_open(false);
  out->set_connected(false);
  return absl::OkStatus();
}

absl::Status Serve(HostedMap& map, const v1::HintSessionRequest& request, v1::Session* out) {
  if (request.session_case() == v1::HintSessionRequest::SESSION_NOT_SET)
    return absl::InvalidArgumentError("a hint needs `session_id` or `vehicle`");
  DRIFTLESS_ASSIGN_OR_RETURN(const UncertainPose hint,
                             ReadPose("map_from_body", request.map_from_body(), kMaxCoordinate));
  DRIFTLESS_ASSIGN_OR_RETURN(const int level, ReadLevel("level", request.level()));
  int64_t id = request.session_id();
  if (request.has_vehicle()) {
    DRIFTLESS_RETURN_IF_ERROR(CheckName("vehicle", request.vehicle(), kMaxNameBytes));
    const SessionPtr open = map.sessions().NewestOf(request.vehicle());
    if (open == nullptr) {
      return absl::NotFoundError(absl::StrCat("map \"", map.name(), "\" has no open session of \"",
                                              request.vehicle(), "\""));
    }
    id = static_cast<int64_t>(open->info().id);
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const SessionPtr session, FindSession(map, id, out));
  if (out->has_station() || !out->connected()) {
    return absl::FailedPreconditionError(absl::StrCat(
        "session ", id, out->has_station() ? " is a roadside sensor's" : " is not connected"));
  }
  session->Tell(
      {.hint = OperatorHint{hint, request.has_level() ? std::optional(level) : std::nullopt}});
  return absl::OkStatus();
}

}  // namespace driftless::server
