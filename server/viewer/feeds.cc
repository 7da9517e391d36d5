#include "server/viewer/feeds.h"

#include <utility>

#include "absl/strings/escaping.h"
#include "core/geometry/status.h"
#include "server/viewer/graph_sketch.h"
#include "server/viewer/grid_image.h"
#include "server/viewer/session_feeds.h"
#include "server/viewer/upkeep_feeds.h"

namespace driftless::server {
namespace {

// What a browser is given of one map. docs/viewer.md lists these.
constexpr size_t kMaxListedMaps = 10'000;
constexpr int kMaxImageSide = 2'048;
constexpr size_t kMaxSketchPoints = 50'000;
constexpr int kMaxGraphItems = 2'000'000;
constexpr size_t kMaxShownLandmarks = 100'000;
constexpr size_t kMaxRoadPoints = 500'000;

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
          {"fixed", map.coordinates_fixed()},
          {"lostSigma", map.options().lost_sigma()},
          {"learningVehicle", map.learning_scope().vehicle()},
          {"learningArea", PointsToJson(map.learning_scope().area().corners())},
          {"mayChange", map.may_administer()},
          {"fault", map.fault()},
          {"sessions", map.session_count()},
          {"openSessions", map.open_session_count()},
          {"anchors", counts.anchors()},
          {"submaps", counts.submaps()},
          {"landmarks", counts.landmarks()},
          {"surveyedLandmarks", map.surveyed_landmark_count()},
          {"constraints", counts.constraints()},
          {"closures", counts.closures_accepted() - counts.closures_retracted()},
          {"roadLength", map.road_length()},
          {"levels", std::vector<int>(map.levels().begin(), map.levels().end())}};
}

Feed MapsFeed(const MapsClient& client, const Query& /*query*/) {
  Json list = Json::array();
  v1::ListMapsRequest request;
  do {
    DRIFTLESS_ASSIGN_OR_RETURN(const auto page, client.Call(&Stub::ListMaps, request));
    for (const v1::Map& map : page.maps()) list.push_back(Describe(map));
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty() && list.size() < kMaxListedMaps);
  return list;
}

Feed GraphFeed(const MapsClient& client, const Query& query) {
  v1::ReadGraphResponse graph;
  bool complete = true;
  DRIFTLESS_RETURN_IF_ERROR(
      client.Read(&Stub::ReadGraph, query.Request<v1::ReadGraphRequest>(), [&](const auto& chunk) {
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
                     {"rawFromMap", ToJson(path.raw_from_map)}});
  }
  return Json{{"paths", std::move(paths)},
              {"closures", Flatten(sketch.closures)},
              {"sightings", Flatten(sketch.sightings)},
              {"complete", complete}};
}

Feed OccupancyFeed(const MapsClient& client, const Query& query) {
  auto request = query.Request<v1::ReadOccupancyRequest>();
  request.set_max_side(kMaxImageSide);
  DRIFTLESS_ASSIGN_OR_RETURN(const int level, query.Level());
  request.set_level(level);
  v1::OccupancyGrid grid;
  std::string cells;
  DRIFTLESS_RETURN_IF_ERROR(client.Read(&Stub::ReadOccupancy, request, [&](const auto& chunk) {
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

Feed RoadsFeed(const MapsClient& client, const Query& query) {
  Json roads = Json::array();
  size_t count = 0;
  DRIFTLESS_RETURN_IF_ERROR(
      client.Read(&Stub::ReadRoads, query.Request<v1::ReadRoadsRequest>(), [&](const auto& chunk) {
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

Feed LandmarksFeed(const MapsClient& client, const Query& query) {
  Json points = Json::array();
  Json labels = Json::array();
  DRIFTLESS_ASSIGN_OR_RETURN(const int level, query.Level());
  DRIFTLESS_RETURN_IF_ERROR(client.Read(
      &Stub::ReadLandmarks, query.Request<v1::ReadLandmarksRequest>(), [&](const auto& chunk) {
        for (const v1::MapLandmark& landmark : chunk.landmarks()) {
          if (landmark.level() != level) continue;
          AppendPoint(points, landmark.position().mean().x(), landmark.position().mean().y());
          labels.push_back(landmark.id().empty() ? landmark.category() : landmark.id());
        }
        return labels.size() < kMaxShownLandmarks;
      }));
  const bool complete = labels.size() < kMaxShownLandmarks;
  return Json{{"points", std::move(points)}, {"labels", std::move(labels)}, {"complete", complete}};
}

constexpr std::pair<absl::string_view, Feed (*)(const MapsClient&, const Query&)> kFeeds[] = {
    {"maps", MapsFeed},           {"sessions", SessionsFeed},   {"poses", PosesFeed},
    {"graph", GraphFeed},         {"occupancy", OccupancyFeed}, {"roads", RoadsFeed},
    {"landmarks", LandmarksFeed}, {"scan", ScanFeed},           {"revisions", RevisionsFeed},
    {"changes", ChangesFeed}};

}  // namespace

absl::StatusOr<std::string> ReadFeed(const MapsClient& client, absl::string_view feed,
                                     const Query& query) {
  for (const auto& [name, read] : kFeeds) {
    if (name != feed) continue;
    DRIFTLESS_ASSIGN_OR_RETURN(const Json json, read(client, query));
    return json.dump(-1, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace);
  }
  return absl::NotFoundError("there is no such feed");
}

}  // namespace driftless::server
