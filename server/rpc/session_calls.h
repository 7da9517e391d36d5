// The operators' calls about sessions.
#pragma once

#include "driftless/v1/maps.pb.h"
#include "server/maps/hosted_map.h"

namespace driftless::server {

// For any thread. The first also describes the session.
absl::StatusOr<SessionPtr> FindSession(const HostedMap& map, int64_t id, v1::Session* out);
absl::Status Serve(const HostedMap& map, const v1::GetSessionRequest& request, v1::Session* out);
absl::Status Serve(const HostedMap& map, const v1::ListSessionsRequest& request,
                   v1::ListSessionsResponse* out);
absl::Status Serve(const HostedMap& map, const v1::SampleScanRequest& request, v1::ScanSample* out);

// For the map's strand.
absl::Status Serve(HostedMap& map, const v1::EndSessionRequest& request, v1::Session* out);
absl::Status Serve(HostedMap& map, const v1::HintSessionRequest& request, v1::Session* out);

}  // namespace driftless::server
