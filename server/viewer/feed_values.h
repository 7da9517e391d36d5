// What the feeds have in common. assets/api.js describes their JSON.
#pragma once

#include <cmath>
#include <nlohmann/json.hpp>

#include "core/geometry/pose2.h"
#include "server/viewer/maps_client.h"
#include "server/viewer/query.h"

namespace driftless::server {

using Json = nlohmann::json;
using Feed = absl::StatusOr<Json>;

// Millimetres keep the text short.
inline void AppendPoint(Json& coordinates, double x, double y) {
  for (const double metres : {x, y}) coordinates.push_back(std::round(metres * 1000) / 1000);
}

inline Json PointsToJson(const google::protobuf::RepeatedPtrField<v1::Point2>& points) {
  Json coordinates = Json::array();
  for (const v1::Point2& point : points) AppendPoint(coordinates, point.x(), point.y());
  return coordinates;
}

inline Json ToJson(const Pose2& pose) { return {{"x", pose.x}, {"y", pose.y}, {"yaw", pose.yaw}}; }

inline double UnixSeconds(const google::protobuf::Timestamp& time) {
  return time.seconds() + time.nanos() * 1e-9;
}

}  // namespace driftless::server
