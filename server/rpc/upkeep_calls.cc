#include "server/rpc/upkeep_calls.h"

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "core/revision/area_edits.h"
#include "server/rpc/fields.h"
#include "server/rpc/to_proto.h"

namespace driftless::server {
namespace {

absl::StatusOr<Polygon> ReadArea(const v1::Area& area) {
  DRIFTLESS_RETURN_IF_ERROR(CheckCount("corners", area.corners_size(), kMaxAreaCorners));
  Polygon polygon;
  double spread = 0;
  for (const v1::Point2& given : area.corners()) {
    const std::string field = absl::StrCat("corners[", polygon.corners.size(), "]");
    DRIFTLESS_ASSIGN_OR_RETURN(const Eigen::Vector2d corner,
                               ReadPoint(field, given, kMaxCoordinate));
    if (polygon.corners.size() >= 2) {
      const Eigen::Vector2d last = polygon.corners.back() - polygon.corners.front();
      const Eigen::Vector2d next = corner - polygon.corners.front();
      spread += std::abs(last.x() * next.y() - last.y() * next.x());
    }
    polygon.corners.push_back(corner);
  }
  if (spread == 0) return BadField("corners", "must be three or more, and not all on one line");
  return polygon;
}

absl::Status CheckPinned(const HostedMap& map) {
  if (map.status().pinned) return absl::OkStatus();
  return absl::FailedPreconditionError(
      "the map's coordinates are not fixed yet; freeze or publish it first");
}

void LogFrozen(HostedMap& map, absl::string_view event) {
  map.context().host.telemetry.log.Write(LogLevel::kInfo, event, {{"map", map.name()}});
}

}  // namespace

absl::Status Serve(const HostedMap& map, const v1::ListChangedPlacesRequest& /*request*/,
                   v1::ListChangedPlacesResponse* out) {
  DRIFTLESS_RETURN_IF_ERROR(map.retirement());
  for (const ChangedPlace& place : map.ChangedPlaces()) {
    if (out->places_size() == kMaxPageSize) break;
    v1::ChangedPlace& written = *out->add_places();
    using Box = Eigen::AlignedBox2d;
    for (const auto corner : {Box::BottomLeft, Box::BottomRight, Box::TopRight, Box::TopLeft})
      ToProto(place.box.corner(corner), written.mutable_area()->add_corners());
    for (const Eigen::Vector2d& centre : place.appeared) ToProto(centre, written.add_appeared());
    for (const Eigen::Vector2d& centre : place.vanished) ToProto(centre, written.add_vanished());
    written.set_level(place.level);
    written.set_scan_count(place.scans);
    written.mutable_last_seen_time()->set_seconds(absl::ToUnixSeconds(place.last_seen));
  }
  return absl::OkStatus();
}

absl::Status Serve(HostedMap& map, const v1::FreezeMapRequest& /*request*/, v1::Map* /*out*/) {
  DRIFTLESS_RETURN_IF_ERROR(map.publisher().SetFrozen(true));
  LogFrozen(map, "map frozen");
  return absl::OkStatus();
}

absl::Status Serve(HostedMap& map, const v1::UnfreezeMapRequest& request, v1::Map* /*out*/) {
  LearningScope scope{.vehicle = request.scope().vehicle()};
  DRIFTLESS_RETURN_IF_ERROR(CheckName("scope.vehicle", scope.vehicle, kMaxNameBytes));
  if (request.scope().has_area()) {
    DRIFTLESS_ASSIGN_OR_RETURN(scope.area, Within("scope.area", ReadArea(request.scope().area())));
  }
  if (scope.is_limited()) DRIFTLESS_RETURN_IF_ERROR(CheckPinned(map));
  DRIFTLESS_RETURN_IF_ERROR(map.publisher().SetFrozen(false, scope));
  LogFrozen(map, "map unfrozen");
  return absl::OkStatus();
}

absl::Status Serve(HostedMap& map, const v1::EraseAreaRequest& request, v1::Revision* out) {
  DRIFTLESS_ASSIGN_OR_RETURN(const Polygon area, Within("area", ReadArea(request.area())));
  DRIFTLESS_RETURN_IF_ERROR(CheckPinned(map));
  const auto erase = [&](RevisionContent& content) {
    return Erase(content, area, request.level());
  };
  DRIFTLESS_ASSIGN_OR_RETURN(
      const RevisionEntry entry,
      map.publisher().SettleAndFold({.cause = RevisionCause::kErasure, .edit = erase}));
  ToProto(entry, out);
  return absl::OkStatus();
}

}  // namespace driftless::server
