#include "server/rpc/revision_calls.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/fleet/alignment.h"
#include "server/rpc/fields.h"
#include "server/rpc/to_proto.h"

namespace driftless::server {
namespace {

absl::StatusOr<AlignmentRequest::ControlPoint> ReadControlPoint(const v1::ControlPoint& point) {
  if (!point.has_present() || point.wanted_case() == v1::ControlPoint::WANTED_NOT_SET)
    return BadField("", "needs `present`, and `position` or `lat_lon`");
  AlignmentRequest::ControlPoint read;
  DRIFTLESS_ASSIGN_OR_RETURN(read.present, ReadPoint("present", point.present(), kMaxCoordinate));
  if (point.has_position()) {
    DRIFTLESS_ASSIGN_OR_RETURN(read.wanted,
                               ReadPoint("position", point.position(), kMaxCoordinate));
    return read;
  }
  const LatLon lat_lon{point.lat_lon().latitude_degrees(), point.lat_lon().longitude_degrees()};
  DRIFTLESS_RETURN_IF_ERROR(Within("lat_lon", CheckLatLon(lat_lon)));
  read.wanted = lat_lon;
  return read;
}

absl::StatusOr<AlignmentRequest> ReadAlignment(const v1::AlignMapRequest& request) {
  const bool has_points = !request.control_points().empty();
  if (has_points ? request.has_new_from_old()
                 : !request.has_new_from_old() && request.coordinate_system().empty()) {
    return absl::InvalidArgumentError(
        "an alignment needs control points or a motion, but not both, or else a coordinate system");
  }
  AlignmentRequest read;
  DRIFTLESS_RETURN_IF_ERROR(
      CheckCount("control_points", request.control_points_size(), kMaxControlPoints));
  for (const v1::ControlPoint& point : request.control_points()) {
    const std::string field = absl::StrCat("control_points[", read.control_points.size(), "]");
    DRIFTLESS_ASSIGN_OR_RETURN(read.control_points.emplace_back(),
                               Within(field, ReadControlPoint(point)));
  }
  if (request.has_new_from_old()) {
    DRIFTLESS_ASSIGN_OR_RETURN(read.new_from_old,
                               ReadPose("new_from_old", request.new_from_old(), kMaxCoordinate));
  }
  if (const std::string& system = request.coordinate_system(); !system.empty()) {
    DRIFTLESS_RETURN_IF_ERROR(CheckName("coordinate_system", system, kMaxNameBytes));
    DRIFTLESS_ASSIGN_OR_RETURN(read.projection,
                               Within("coordinate_system", Projection::Named(system)));
  }
  if (request.max_residual() != 0) read.max_residual = request.max_residual();
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("max_residual", read.max_residual, kMinSigma, kMaxSigma));
  return read;
}

absl::Status Describe(const absl::StatusOr<RevisionEntry>& entry, v1::Revision* out) {
  if (entry.ok()) ToProto(*entry, out);
  return entry.status();
}

}  // namespace

absl::StatusOr<int> ReadPageSize(int asked) {
  if (asked < 0) return BadField("page_size", "must be zero or more");
  return asked == 0 ? kMaxPageSize : std::min(asked, kMaxPageSize);
}

absl::StatusOr<int64_t> ReadPageToken(const std::string& token) {
  int64_t after = 0;
  if (token.empty() || absl::SimpleAtoi(token, &after)) return after;
  return BadField("page_token", "did not come from this call");
}

absl::Status Serve(HostedMap& map, const v1::PublishMapRequest& /*request*/, v1::Revision* out) {
  return Describe(map.publisher().SettleAndFold({RevisionCause::kOperator}), out);
}

absl::Status Serve(HostedMap& map, const v1::ListRevisionsRequest& request,
                   v1::ListRevisionsResponse* out) {
  DRIFTLESS_ASSIGN_OR_RETURN(const int size, ReadPageSize(request.page_size()));
  DRIFTLESS_ASSIGN_OR_RETURN(const int64_t after, ReadPageToken(request.page_token()));
  const auto& entries = map.context().storage.revisions.entries();
  // One that is not durable might yet be lost, and its number given to another.
  const auto end = entries.upper_bound(std::max(after, map.status().edition.revision));
  auto next = entries.upper_bound(after);
  for (; next != end && out->revisions_size() < size; ++next)
    ToProto(next->second, out->add_revisions());
  if (next != end) out->set_next_page_token(absl::StrCat(out->revisions(size - 1).number()));
  return absl::OkStatus();
}

absl::Status Serve(HostedMap& map, const v1::CompareRevisionsRequest& request,
                   v1::RevisionDifference* out) {
  const RevisionCatalog& revisions = map.context().storage.revisions;
  const auto open = [&](int64_t number) -> absl::StatusOr<std::shared_ptr<const Revision>> {
    DRIFTLESS_ASSIGN_OR_RETURN(const RevisionEntry entry, revisions.Find(number));
    return revisions.Open(entry);
  };
  DRIFTLESS_ASSIGN_OR_RETURN(const auto older, open(request.old_number()));
  DRIFTLESS_ASSIGN_OR_RETURN(
      const auto newer,
      open(request.new_number() == 0 ? revisions.latest().number : request.new_number()));
  ToProto(Compare(older->content(), newer->content()), out);
  return absl::OkStatus();
}

absl::Status Serve(HostedMap& map, const v1::RollBackMapRequest& request, v1::Revision* out) {
  return Describe(map.publisher().RollBack(request.number()), out);
}

absl::Status Serve(HostedMap& map, const v1::AlignMapRequest& request, v1::AlignMapResponse* out) {
  DRIFTLESS_ASSIGN_OR_RETURN(const AlignmentRequest wanted, ReadAlignment(request));
  const auto align = [&](RevisionContent& content) -> absl::Status {
    DRIFTLESS_ASSIGN_OR_RETURN(const Alignment alignment,
                               Align(wanted, map.context().host.projections, content));
    ToProto(alignment.new_from_old, out->mutable_new_from_old());
    out->set_largest_residual(alignment.largest_residual);
    return absl::OkStatus();
  };
  return Describe(
      map.publisher().SettleAndFold({.cause = RevisionCause::kAlignment, .edit = align}),
      out->mutable_revision());
}

}  // namespace driftless::server
