#include "server/viewer/session_feeds.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "client/formats/enum_words.h"
#include "core/geometry/status.h"
#include "server/ops/limits.h"
#include "server/viewer/graph_sketch.h"

namespace driftless::server {
namespace {

Json Describe(const v1::Pose2& pose, const v1::PoseCovariance& covariance) {
  return {{"x", pose.x()},         {"y", pose.y()},         {"yaw", pose.yaw()},
          {"xx", covariance.xx()}, {"xy", covariance.xy()}, {"yy", covariance.yy()}};
}

std::string StateOf(const v1::Session& session) {
  if (session.dropped()) return "dropped";
  if (!session.open()) return "ended";
  if (!session.connected()) return "disconnected";
  if (session.has_station()) return "watching";
  if (!session.has_estimate()) return "waiting";
  return EnumWords(v1::TrackingState_Name(session.estimate().state()), "TRACKING_STATE_");
}

void AddDiagnosis(const v1::Session& session, Json& json) {
  const v1::Estimate& estimate = session.estimate();
  if (estimate.reason() != v1::STATE_REASON_UNSPECIFIED)
    json["reason"] = EnumWords(v1::StateReason_Name(estimate.reason()), "STATE_REASON_");
  json["findings"] = Json::array();
  for (const v1::Finding& finding : estimate.findings()) {
    const std::string kind = EnumWords(v1::FindingKind_Name(finding.kind()), "FINDING_KIND_");
    json["findings"].push_back(
        finding.value() == 0 ? kind : absl::StrFormat("%s %.3g", kind, finding.value()));
  }
  if (estimate.has_since_confirmed()) {
    json["unconfirmed"] = {{"seconds", estimate.since_confirmed().seconds()},
                           {"metres", estimate.since_confirmed().distance()}};
  }
  if (session.has_open_time()) json["opened"] = UnixSeconds(session.open_time());
  if (!session.has_last_heard_time()) return;
  json["heard"] = UnixSeconds(session.last_heard_time());
  // The browser's clock may be far out.
  json["age"] = absl::ToDoubleSeconds(absl::Now() - absl::UnixEpoch()) -
                UnixSeconds(session.last_heard_time());
}

Json Describe(const v1::Session& session) {
  Json json = {{"id", session.session_id()},
               {"vehicle", session.vehicle()},
               {"open", session.open()},
               {"state", StateOf(session)},
               {"station", session.has_station()},
               {"accepted", session.accepted_count()},
               {"refused", session.refused_count()},
               {"warning", session.warning()},
               {"level", session.estimate().level()},
               {"epoch", session.estimate().frame_epoch()}};
  const v1::Estimate& estimate = session.estimate();
  if (session.has_station()) {
    json["pose"] = Describe(session.station().mean(), session.station().covariance());
  } else if (session.has_estimate() && estimate.state() != v1::TRACKING_STATE_LOCAL) {
    json["pose"] = Describe(estimate.map_from_body(), estimate.covariance());
    const Pose2 map_from_odom = PoseOf(estimate.map_from_odom());
    json["odometry"] = {
        {"mapFromOdom", ToJson(map_from_odom)},
        {"odomFromBody", ToJson(map_from_odom.inverse() * PoseOf(estimate.map_from_body()))}};
  }
  AddDiagnosis(session, json);
  if (estimate.has_height()) json["height"] = estimate.height().z();
  if (estimate.has_geo_pose()) {
    const v1::LatLon& position = estimate.geo_pose().position();
    json["latLon"] = {position.latitude_degrees(), position.longitude_degrees()};
  }
  return json;
}

Json Describe(const google::protobuf::RepeatedPtrField<v1::Session>& sessions) {
  Json list = Json::array();
  for (const v1::Session& session : sessions) list.push_back(Describe(session));
  return list;
}

}  // namespace

Feed SessionsFeed(const MapsClient& client, const Query& query) {
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Map map,
                             client.Call(&Stub::GetMap, query.Request<v1::GetMapRequest>()));
  // The newest page: sessions are numbered from one, and a token is the id to go on from.
  auto request = query.Request<v1::ListSessionsRequest>();
  request.set_page_token(absl::StrCat(std::max<int64_t>(0, map.session_count() - kMaxPageSize)));
  DRIFTLESS_ASSIGN_OR_RETURN(const auto page, client.Call(&Stub::ListSessions, request));
  return Describe(page.sessions());
}

Feed PosesFeed(const MapsClient& client, const Query& query) {
  Json list = Json::array();
  auto request = query.Request<v1::WatchPosesRequest>();
  // The watch holds its place among the watchers until its next look.
  request.mutable_interval()->set_nanos(10'000'000);
  DRIFTLESS_RETURN_IF_ERROR(client.Read(&Stub::WatchPoses, request, [&](const auto& first) {
    list = Describe(first.sessions());
    return false;
  }));
  return list;
}

Feed ScanFeed(const MapsClient& client, const Query& query) {
  auto request = query.Request<v1::SampleScanRequest>();
  DRIFTLESS_ASSIGN_OR_RETURN(const int64_t session, query.Integer("session"));
  request.set_session_id(session);
  DRIFTLESS_ASSIGN_OR_RETURN(const auto sample, client.Call(&Stub::SampleScan, request));
  if (!sample.has_estimate()) return Json();
  Json json = {{"points", PointsToJson(sample.points())},
               {"sequence", sample.estimate().sequence()}};
  if (sample.estimate().state() != v1::TRACKING_STATE_LOCAL)
    json["pose"] = ToJson(PoseOf(sample.estimate().map_from_body()));
  return json;
}

}  // namespace driftless::server
