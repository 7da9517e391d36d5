// The operators' calls about revisions. Each runs on its map's strand.
#pragma once

#include "absl/status/statusor.h"
#include "driftless/v1/maps.pb.h"
#include "server/maps/hosted_map.h"

namespace driftless::server {

// Of a page of a list.
absl::StatusOr<int> ReadPageSize(int asked);
// The number after which a page begins.
absl::StatusOr<int64_t> ReadPageToken(const std::string& token);

absl::Status Serve(HostedMap& map, const v1::PublishMapRequest& request, v1::Revision* out);
absl::Status Serve(HostedMap& map, const v1::ListRevisionsRequest& request,
                   v1::ListRevisionsResponse* out);
absl::Status Serve(HostedMap& map, const v1::CompareRevisionsRequest& request,
                   v1::RevisionDifference* out);
absl::Status Serve(HostedMap& map, const v1::RollBackMapRequest& request, v1::Revision* out);
absl::Status Serve(HostedMap& map, const v1::AlignMapRequest& request, v1::AlignMapResponse* out);

}  // namespace driftless::server
