#include "server/viewer/graph_sketch.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/container/flat_hash_map.h"

namespace driftless::server {
namespace {

// Matches with what a vehicle has just passed are only tracking. It has come back to a place if the
// way that it took is this many metres longer than the straight line, and over twice as long.
constexpr double kMinDetour = 20;

struct Place {
  int64_t session_id = 0;
  Pose2 pose;
  Pose2 uncorrected;
  // Metres along the session's path.
  double travelled = 0;
  // To the anchor before it.
  bool joined = false;
};

std::vector<Place> PlacesOf(const v1::ReadGraphResponse& graph) {
  std::vector<Place> places;
  for (const v1::GraphVertex& vertex : graph.vertices()) {
    Place place{vertex.session_id(), PoseOf(vertex.pose()), PoseOf(vertex.uncorrected())};
    if (!places.empty() && places.back().session_id == place.session_id) {
      const Place& last = places.back();
      place.travelled = last.travelled + (place.pose.position() - last.pose.position()).norm();
    }
    places.push_back(place);
  }
  return places;
}

bool AreSeparatePasses(const Place& a, const Place& b) {
  const double straight = (a.pose.position() - b.pose.position()).norm();
  const double detour = std::abs(a.travelled - b.travelled) - straight;
  return a.session_id != b.session_id || detour > std::max(kMinDetour, straight);
}

// `views` pairs landmarks with the anchors that saw them. Each pass but the first closes a loop.
void AddLandmarkClosures(const std::vector<Place>& places, std::vector<std::pair<int, int>> views,
                         GraphSketch& sketch) {
  std::ranges::sort(views);
  for (size_t i = 1; i < views.size(); ++i) {
    const auto [landmark, anchor] = views[i];
    if (landmark == views[i - 1].first &&
        AreSeparatePasses(places[anchor], places[views[i - 1].second]))
      sketch.closures.push_back({places[anchor].pose.position(), places[landmark].pose.position()});
  }
}

std::vector<GraphSketch::Path> PathsOf(const std::vector<Place>& places, size_t stride) {
  std::vector<GraphSketch::Path> paths;
  Pose2 map_from_odom;
  for (size_t i = 0; i < places.size(); ++i) {
    const Place& place = places[i];
    const bool last = i + 1 == places.size() || !places[i + 1].joined;
    if (place.session_id == 0 || (last && !place.joined)) continue;
    if (!place.joined) {
      paths.push_back({place.session_id});
      map_from_odom = place.pose * place.uncorrected.inverse();
    } else if (!last && i % stride != 0) {
      continue;
    }
    const Pose2 raw = map_from_odom * place.uncorrected;
    paths.back().corrected.push_back(place.pose.position());
    paths.back().raw.push_back(raw.position());
    paths.back().raw_from_map = raw * place.pose.inverse();
  }
  return paths;
}

void ThinLinks(std::vector<GraphSketch::Link>& links, size_t max_count) {
  const size_t stride = links.size() / max_count + 1;
  size_t kept = 0;
  for (size_t i = 0; i < links.size(); i += stride) links[kept++] = links[i];
  links.resize(kept);
}

}  // namespace

GraphSketch SketchGraph(const v1::ReadGraphResponse& graph, size_t max_points) {
  std::vector<Place> places = PlacesOf(graph);
  absl::flat_hash_map<int64_t, int> index;
  for (int i = 0; i < graph.vertices_size(); ++i) index[graph.vertices(i).id()] = i;

  GraphSketch sketch;
  std::vector<std::pair<int, int>> views;
  for (const v1::GraphEdge& edge : graph.edges()) {
    const auto from = index.find(edge.from_id());
    const auto to = index.find(edge.to_id());
    if (from == index.end() || to == index.end()) continue;
    // A session's anchors are listed in order, and the landmarks last.
    const auto [first, second] = std::minmax(from->second, to->second);
    const Place& a = places[first];
    Place& b = places[second];
    const GraphSketch::Link link = {a.pose.position(), b.pose.position()};
    switch (edge.kind()) {
      case v1::EDGE_KIND_MOTION:
      case v1::EDGE_KIND_SUMMARY:
        b.joined |= second == first + 1 && a.session_id == b.session_id;
        break;
      case v1::EDGE_KIND_SCAN_MATCH:
        if (AreSeparatePasses(a, b)) sketch.closures.push_back(link);
        break;
      case v1::EDGE_KIND_LANDMARK:
        if (a.session_id != 0 && b.session_id == 0) views.emplace_back(second, first);
        break;
      case v1::EDGE_KIND_SIGHTING:
        sketch.sightings.push_back(link);
        break;
      default:
        break;
    }
  }
  AddLandmarkClosures(places, std::move(views), sketch);
  sketch.paths = PathsOf(places, places.size() / max_points + 1);
  ThinLinks(sketch.closures, max_points);
  ThinLinks(sketch.sightings, max_points);
  return sketch;
}

}  // namespace driftless::server
