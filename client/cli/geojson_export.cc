#include "client/cli/geojson_export.h"

#include <nlohmann/json.hpp>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// Without it, a reader would take metres for degrees.
constexpr char kLocalSystem[] = R"(LOCAL_CS["Driftless map",UNIT["metre",1]])";

absl::StatusOr<nlohmann::json> GeoJsonPosition(double x, double y, const Projection* projection) {
  if (projection == nullptr) return nlohmann::json{x, y};
  DRIFTLESS_ASSIGN_OR_RETURN(const GeoPoint point, projection->FromMap({x, y}));
  return nlohmann::json{point.position.longitude, point.position.latitude};
}

std::string GeoJsonFeature(const char* type, nlohmann::json coordinates,
                           const nlohmann::json& properties) {
  const nlohmann::json geometry = {{"type", type}, {"coordinates", std::move(coordinates)}};
  return absl::StrCat(R"({"type":"Feature","properties":)",
                      properties.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace),
                      R"(,"geometry":)", geometry.dump(), "}");
}

std::string GeoJsonCollection(const std::vector<std::string>& features,
                              const Projection* projection) {
  std::string text = R"({"type":"FeatureCollection",)";
  if (projection == nullptr) {
    absl::StrAppend(&text, R"("crs":{"type":"name","properties":{"name":)",
                    nlohmann::json(kLocalSystem).dump(), "}},");
  }
  return absl::StrCat(text, "\"features\":[\n", absl::StrJoin(features, ",\n"), "\n]}\n");
}

}  // namespace

absl::StatusOr<std::string> TrajectoryToGeoJson(const v1::Session& session,
                                                const std::vector<v1::TrajectoryPose>& poses,
                                                const Projection* projection) {
  std::vector<std::string> features;
  for (auto pose = poses.begin(); pose != poses.end();) {
    nlohmann::json line;
    nlohmann::json times;
    for (; pose != poses.end() && pose->in_map_frame(); ++pose) {
      const v1::Pose2& mean = pose->map_from_body();
      DRIFTLESS_ASSIGN_OR_RETURN(auto position, GeoJsonPosition(mean.x(), mean.y(), projection));
      if (pose->has_height()) position.push_back(pose->height().z());
      line.push_back(std::move(position));
      times.push_back(ToSeconds(pose->time()));
    }
    if (line.empty()) {
      ++pose;
      continue;
    }
    const nlohmann::json properties = {
        {"vehicle", session.vehicle()}, {"session", session.session_id()}, {"times", times}};
    // A LineString needs two positions.
    features.push_back(line.size() == 1 ? GeoJsonFeature("Point", line[0], properties)
                                        : GeoJsonFeature("LineString", line, properties));
  }
  if (features.empty()) {
    return absl::FailedPreconditionError(
        absl::StrCat("session ", session.session_id(), " has no poses in the map's frame"));
  }
  return GeoJsonCollection(features, projection);
}

absl::StatusOr<std::string> LandmarksToGeoJson(const std::vector<v1::MapLandmark>& landmarks,
                                               const Projection* projection) {
  std::vector<std::string> features;
  for (const v1::MapLandmark& landmark : landmarks) {
    const v1::Point2& mean = landmark.position().mean();
    const v1::PointCovariance& covariance = landmark.position().covariance();
    DRIFTLESS_ASSIGN_OR_RETURN(auto position, GeoJsonPosition(mean.x(), mean.y(), projection));
    features.push_back(GeoJsonFeature("Point", std::move(position),
                                      {{"id", landmark.id()},
                                       {"category", landmark.category()},
                                       {"level", landmark.level()},
                                       {"cov_xx", covariance.xx()},
                                       {"cov_xy", covariance.xy()},
                                       {"cov_yy", covariance.yy()}}));
  }
  return GeoJsonCollection(features, projection);
}

}  // namespace driftless
