#include "server/viewer/actions.h"

#include "core/geometry/status.h"

namespace driftless::server {
namespace {

absl::Status ReadAreaParameter(const Query& query, v1::Area& area) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<double> numbers, query.Numbers("area"));
  if (numbers.size() % 2 != 0) return absl::InvalidArgumentError("area must be pairs of x and y");
  for (size_t i = 0; i < numbers.size(); i += 2) {
    v1::Point2& corner = *area.add_corners();
    corner.set_x(numbers[i]);
    corner.set_y(numbers[i + 1]);
  }
  return absl::OkStatus();
}

absl::Status HintAction(const MapsClient& client, const Query& query) {
  auto request = query.Request<v1::HintSessionRequest>();
  DRIFTLESS_ASSIGN_OR_RETURN(const int64_t session, query.Integer("session"));
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<double> pose, query.Numbers("pose"));
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<double> sigmas, query.Numbers("sigmas"));
  if (pose.size() != 3 || sigmas.size() != 2)
    return absl::InvalidArgumentError("a hint needs pose=X,Y,YAW and sigmas=METRES,RADIANS");
  request.set_session_id(session);
  if (!query.Text("level").empty()) {
    DRIFTLESS_ASSIGN_OR_RETURN(const int level, query.Level());
    request.set_level(level);
  }
  v1::Pose2& mean = *request.mutable_map_from_body()->mutable_mean();
  mean.set_x(pose[0]);
  mean.set_y(pose[1]);
  mean.set_yaw(pose[2]);
  v1::PoseCovariance& covariance = *request.mutable_map_from_body()->mutable_covariance();
  covariance.set_xx(sigmas[0] * sigmas[0]);
  covariance.set_yy(sigmas[0] * sigmas[0]);
  covariance.set_yawyaw(sigmas[1] * sigmas[1]);
  return client.Call(&Stub::HintSession, request).status();
}

absl::Status RollBackAction(const MapsClient& client, const Query& query) {
  auto request = query.Request<v1::RollBackMapRequest>();
  DRIFTLESS_ASSIGN_OR_RETURN(const int64_t number, query.Integer("revision"));
  request.set_number(number);
  return client.Call(&Stub::RollBackMap, request).status();
}

absl::Status LearnAction(const MapsClient& client, const Query& query) {
  auto request = query.Request<v1::UnfreezeMapRequest>();
  v1::LearningScope& scope = *request.mutable_scope();
  if (!query.Text("area").empty())
    DRIFTLESS_RETURN_IF_ERROR(ReadAreaParameter(query, *scope.mutable_area()));
  if (!query.Text("session").empty()) {
    auto asked = query.Request<v1::GetSessionRequest>();
    DRIFTLESS_ASSIGN_OR_RETURN(const int64_t id, query.Integer("session"));
    asked.set_session_id(id);
    DRIFTLESS_ASSIGN_OR_RETURN(const v1::Session session, client.Call(&Stub::GetSession, asked));
    scope.set_vehicle(session.vehicle());
  }
  return client.Call(&Stub::UnfreezeMap, request).status();
}

absl::Status EraseAction(const MapsClient& client, const Query& query) {
  auto request = query.Request<v1::EraseAreaRequest>();
  DRIFTLESS_RETURN_IF_ERROR(ReadAreaParameter(query, *request.mutable_area()));
  DRIFTLESS_ASSIGN_OR_RETURN(const int level, query.Level());
  request.set_level(level);
  return client.Call(&Stub::EraseArea, request).status();
}

}  // namespace

absl::Status Act(const MapsClient& client, absl::string_view action, const Query& query) {
  if (action == "hint") return HintAction(client, query);
  if (action == "rollback") return RollBackAction(client, query);
  if (action == "learn") return LearnAction(client, query);
  if (action == "erase") return EraseAction(client, query);
  if (action == "publish")
    return client.Call(&Stub::PublishMap, query.Request<v1::PublishMapRequest>()).status();
  if (action == "freeze")
    return client.Call(&Stub::FreezeMap, query.Request<v1::FreezeMapRequest>()).status();
  return absl::NotFoundError("there is no such action");
}

}  // namespace driftless::server
