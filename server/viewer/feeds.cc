#include "server/viewer/feeds.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"
#include "server/ops/limits.h"
#include "server/viewer/graph_sketch.h"
#include "server/viewer/grid_image.h"

namespace driftless::server {
namespace {

using Json = nlohmann::json;
using Feed = absl::StatusOr<Json>;
using Stub = MapsReader::Stub;

// What a browser is given of one map. docs/viewer.md lists these.
constexpr size_t kMaxListedMaps = 10'000;
constexpr int kMaxImageSide = 2'048;
constexpr size_t kMaxSketchPoints = 50'000;
constexpr int kMaxGraphItems = 2'000'000;
constexpr size_t kMaxShownLandmarks = 100'000;
constexpr size_t kMaxRoadPoints = 500'000;

template <typename Request>
Request RequestFor(const std::string& map) {
  Request request;
  request.set_map(map);
  return request;
}

// Millimetres keep the text short.
void AppendPoint(Json& coordinates, double x, double y) {
  for (const double metres : {x, y}) coordinates.push_back(std::round(metres * 1000) / 1000);
}

Json Flatten(const std::vector<Eigen::Vector2d>& points) {
  Json coordinates = Json::array();
  for (const Eigen::Vector2d& point : points) AppendPoint(coordinates, point.x(), point.y());
  return coordinates;
}

Json Flatten(const std::vector<GraphSketch::Link>& links) {
  std::vector<Eigen::Vector2d> ends;
  for (const GraphSketch::Link& link : links) ends.insert(ends.end(), link.begin(), link.end());
  return Flatten(ends);
}

Json Describe(const v1::Map& map) {
  const v1::MapStatistics& counts = map.statistics();
  return {{"name", map.name()},
          {"coordinateSystem", map.options().coordinate_system()},
          {"frozen", map.frozen()},
          {"revision", map.revision()},
          {"fault", map.fault()},
          {"sessions", map.session_count()},
          {"openSessions", map.open_session_count()},
          {"anchors", counts.anchors()},
          {"submaps", counts.submaps()},
          {"landmarks", counts.landmarks()},
          {"surveyedLandmarks", map.surveyed_landmark_count()},
          {"constraints", counts.constraints()},
          {"closures", counts.closures_accepted() - counts.closures_retracted()},
          {"roadLength", map.road_length()}};
}

Json Describe(const Pose2& pose) { return {{"x", pose.x}, {"y", pose.y}, {"yaw", pose.yaw}}; }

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
  return absl::AsciiStrToLower(
      absl::StripPrefix(v1::TrackingState_Name(session.estimate().state()), "TRACKING_STATE_"));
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
               {"epoch", session.estimate().frame_epoch()}};
  const v1::Estimate& estimate = session.estimate();
  if (session.has_station()) {
    json["pose"] = Describe(session.station().mean(), session.station().covariance());
  } else if (session.has_estimate() && estimate.state() != v1::TRACKING_STATE_LOCAL) {
    json["pose"] = Describe(estimate.map_from_body(), estimate.covariance());
    const Pose2 map_from_odom = PoseOf(estimate.map_from_odom());
    json["odometry"] = {
        {"mapFromOdom", Describe(map_from_odom)},
        {"odomFromBody", Describe(map_from_odom.inverse() * PoseOf(estimate.map_from_body()))}};
  }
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

Feed MapsFeed(const MapsReader& reader, const std::string& /*map*/) {
  Json list = Json::array();
  v1::ListMapsRequest request;
  do {
    DRIFTLESS_ASSIGN_OR_RETURN(const auto page, reader.Call(&Stub::ListMaps, request));
    for (const v1::Map& map : page.maps()) list.push_back(Describe(map));
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty() && list.size() < kMaxListedMaps);
  return list;
}

Feed SessionsFeed(const MapsReader& reader, const std::string& name) {
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Map map,
                             reader.Call(&Stub::GetMap, RequestFor<v1::GetMapRequest>(name)));
  // The newest page: sessions are numbered from one, and a token is the id to go on from.
  auto request = RequestFor<v1::ListSessionsRequest>(name);
  request.set_page_token(absl::StrCat(std::max<int64_t>(0, map.session_count() - kMaxPageSize)));
  DRIFTLESS_ASSIGN_OR_RETURN(const auto page, reader.Call(&Stub::ListSessions, request));
  return Describe(page.sessions());
}

Feed PosesFeed(const MapsReader& reader, const std::string& map) {
  Json list = Json::array();
  auto request = RequestFor<v1::WatchPosesRequest>(map);
  // The watch holds its place among the watchers until its next look.
  request.mutable_interval()->set_nanos(10'000'000);
  DRIFTLESS_RETURN_IF_ERROR(reader.Read(&Stub::WatchPoses, request, [&](const auto& first) {
    list = Describe(first.sessions());
    return false;
  }));
  return list;
}

Feed GraphFeed(const MapsReader& reader, const std::string& map) {
  v1::ReadGraphResponse graph;
  bool complete = true;
  DRIFTLESS_RETURN_IF_ERROR(
      reader.Read(&Stub::ReadGraph, RequestFor<v1::ReadGraphRequest>(map), [&](const auto& chunk) {
        graph.mutable_vertices()->MergeFrom(chunk.vertices());
        for (const v1::GraphEdge& edge : chunk.edges()) {
          v1::GraphEdge& ends = *graph.add_edges();
          ends.set_kind(edge.kind());
          ends.set_from_id(edge.from_id());
          ends.set_to_id(edge.to_id());
        }
        return complete = graph.vertices_size() + graph.edges_size() < kMaxGraphItems;
      }));
  const GraphSketch sketch = SketchGraph(graph, kMaxSketchPoints);
  Json paths = Json::array();
  for (const GraphSketch::Path& path : sketch.paths) {
    paths.push_back({{"session", path.session_id},
                     {"corrected", Flatten(path.corrected)},
                     {"raw", Flatten(path.raw)},
                     {"rawFromMap", Describe(path.raw_from_map)}});
  }
  return Json{{"paths", std::move(paths)},
              {"closures", Flatten(sketch.closures)},
              {"sightings", Flatten(sketch.sightings)},
              {"complete", complete}};
}

Feed OccupancyFeed(const MapsReader& reader, const std::string& map) {
  auto request = RequestFor<v1::ReadOccupancyRequest>(map);
  request.set_max_side(kMaxImageSide);
  v1::OccupancyGrid grid;
  std::string cells;
  DRIFTLESS_RETURN_IF_ERROR(reader.Read(&Stub::ReadOccupancy, request, [&](const auto& chunk) {
    grid = chunk.grid();
    cells += grid.cells();
    return true;
  }));
  if (cells.empty()) return Json();
  grid.set_cells(std::move(cells));
  DRIFTLESS_ASSIGN_OR_RETURN(const std::string png, GridToPng(grid));
  return Json{{"x", grid.origin().x()},
              {"y", grid.origin().y()},
              {"cellSize", grid.cell_size()},
              {"png", absl::Base64Escape(png)}};
}

Feed RoadsFeed(const MapsReader& reader, const std::string& map) {
  Json roads = Json::array();
  size_t count = 0;
  DRIFTLESS_RETURN_IF_ERROR(
      reader.Read(&Stub::ReadRoads, RequestFor<v1::ReadRoadsRequest>(map), [&](const auto& chunk) {
        for (const v1::Road& road : chunk.roads()) {
          Json points = Json::array();
          for (const v1::Point2& point : road.points()) AppendPoint(points, point.x(), point.y());
          count += road.points_size();
          roads.push_back({{"width", road.width()}, {"points", std::move(points)}});
        }
        return count < kMaxRoadPoints;
      }));
  return Json{{"roads", std::move(roads)}, {"complete", count < kMaxRoadPoints}};
}

Feed LandmarksFeed(const MapsReader& reader, const std::string& map) {
  Json points = Json::array();
  Json labels = Json::array();
  DRIFTLESS_RETURN_IF_ERROR(reader.Read(
      &Stub::ReadLandmarks, RequestFor<v1::ReadLandmarksRequest>(map), [&](const auto& chunk) {
        for (const v1::MapLandmark& landmark : chunk.landmarks()) {
          AppendPoint(points, landmark.position().mean().x(), landmark.position().mean().y());
          labels.push_back(landmark.id().empty() ? landmark.category() : landmark.id());
        }
        return labels.size() < kMaxShownLandmarks;
      }));
  const bool complete = labels.size() < kMaxShownLandmarks;
  return Json{{"points", std::move(points)}, {"labels", std::move(labels)}, {"complete", complete}};
}

constexpr std::pair<absl::string_view, Feed (*)(const MapsReader&, const std::string&)> kFeeds[] = {
    {"maps", MapsFeed},          {"sessions", SessionsFeed},   {"poses", PosesFeed},
    {"graph", GraphFeed},        {"occupancy", OccupancyFeed}, {"roads", RoadsFeed},
    {"landmarks", LandmarksFeed}};

}  // namespace

absl::StatusOr<std::string> ReadFeed(const MapsReader& reader, absl::string_view feed,
                                     const std::string& map) {
  for (const auto& [name, read] : kFeeds) {
    if (name != feed) continue;
    DRIFTLESS_ASSIGN_OR_RETURN(const Json json, read(reader, map));
    return json.dump(-1, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace);
  }
  return absl::NotFoundError("there is no such feed");
}

}  // namespace driftless::server
