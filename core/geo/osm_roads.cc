#include "core/geo/osm_roads.h"

#include <ogr_spatialref.h>

#include <algorithm>
#include <exception>
#include <osmium/io/bzip2_compression.hpp>
#include <osmium/io/gzip_compression.hpp>
#include <osmium/io/pbf_input.hpp>
#include <osmium/io/xml_input.hpp>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// Bounds the time that a highly compressed file can take.
constexpr int64_t kMaxOsmObjects = 100'000'000;

struct OsmWay {
  WayTags tags;
  std::vector<int64_t> nodes;
};

// Where the nodes that the ways use are. The ids are sorted.
struct OsmNodes {
  osmium::Location* Find(int64_t id) {
    const auto found = std::ranges::lower_bound(ids, id);
    return found != ids.end() && *found == id ? &locations[found - ids.begin()] : nullptr;
  }

  std::vector<int64_t> ids;
  std::vector<osmium::Location> locations;
};

// libosmium's name for the format, or empty.
std::string OsmFormat(const Upload& upload) {
  constexpr size_t kHeadBytes = 1024;
  const absl::string_view head = upload.bytes().substr(0, kHeadBytes);
  if (absl::EndsWith(upload.name(), ".osm.gz")) return "osm.gz";
  if (absl::EndsWith(upload.name(), ".osm.bz2")) return "osm.bz2";
  if (absl::StrContains(head, "OSMHeader")) return "pbf";
  return absl::StrContains(head, "<osm") || absl::EndsWith(upload.name(), ".osm") ? "osm" : "";
}

template <typename Object, typename Visitor>
absl::Status ForEachOsm(const Upload& upload, const Visitor& visit) {
  try {
    osmium::thread::Pool pool(1);
    osmium::io::Reader reader(
        osmium::io::File(upload.bytes().data(), upload.bytes().size(), OsmFormat(upload)), pool,
        osmium::osm_entity_bits::from_item_type(Object::itemtype));
    int64_t count = 0;
    while (const osmium::memory::Buffer buffer = reader.read()) {
      for (const Object& object : buffer.select<Object>()) {
        if (++count > kMaxOsmObjects) {
          return absl::ResourceExhaustedError(
              absl::StrFormat("it has over %d objects; cut it to the area in use", kMaxOsmObjects));
        }
        if (object.visible()) DRIFTLESS_RETURN_IF_ERROR(visit(object));
      }
    }
    reader.close();
  } catch (const std::exception& error) {
    return absl::InvalidArgumentError(
        absl::StrFormat("it cannot be read: %.300s", absl::CEscape(error.what())));
  }
  return absl::OkStatus();
}

// Adds the parts of `way` whose nodes are there. Counts it in `incomplete` if any is not.
absl::Status AddOsmWay(const OsmWay& way, OsmNodes& nodes, RoadShapes& shapes,
                       int64_t& incomplete) {
  std::vector<std::vector<Eigen::Vector2d>> parts(1);
  for (const int64_t id : way.nodes) {
    if (const osmium::Location location = *nodes.Find(id); location.is_defined()) {
      parts.back().emplace_back(location.lon_without_check(), location.lat_without_check());
    } else {
      parts.emplace_back();
    }
  }
  if (parts.size() > 1) ++incomplete;
  if (way.tags.area) return parts.size() == 1 ? shapes.AddRing(parts[0], false) : absl::OkStatus();
  for (auto& part : parts) DRIFTLESS_RETURN_IF_ERROR(shapes.AddLine(std::move(part), way.tags));
  return absl::OkStatus();
}

}  // namespace

bool IsOsm(const Upload& upload) { return !OsmFormat(upload).empty(); }

absl::Status ReadOsmRoads(const Upload& upload, RoadProfile profile, RoadShapes& shapes,
                          std::vector<std::string>& warnings) {
  // Ways first, so that only their nodes are kept: most nodes belong to buildings.
  std::vector<OsmWay> ways;
  OsmNodes nodes;
  int64_t left_out = 0;
  DRIFTLESS_RETURN_IF_ERROR(ForEachOsm<osmium::Way>(upload, [&](const osmium::Way& way) {
    if (way.nodes().empty() ||
        !(way.tags().has_key("highway") || way.tags().has_tag("amenity", "parking"))) {
      return absl::OkStatus();
    }
    const auto tags = ReadWayTags(
        [&](const char* key) { return std::string(way.tags().get_value_by_key(key, "")); },
        profile);
    left_out += !tags;
    if (!tags) return absl::OkStatus();
    ways.push_back({*tags, {}});
    for (const osmium::NodeRef& node : way.nodes()) {
      ways.back().nodes.push_back(node.ref());
      nodes.ids.push_back(node.ref());
    }
    return CheckRoadPoints(std::ssize(nodes.ids));
  }));

  std::ranges::sort(nodes.ids);
  nodes.locations.resize(nodes.ids.size());
  DRIFTLESS_RETURN_IF_ERROR(ForEachOsm<osmium::Node>(upload, [&](const osmium::Node& node) {
    if (osmium::Location* location = nodes.Find(node.id())) *location = node.location();
    return absl::OkStatus();
  }));

  int64_t incomplete = 0;
  for (const OsmWay& way : ways) {
    DRIFTLESS_RETURN_IF_ERROR(AddOsmWay(way, nodes, shapes, incomplete));
  }
  if (incomplete > 0) {
    const std::string missing =
        absl::StrFormat("nodes are missing from %d of its %d ways", incomplete, ways.size());
    if (shapes.geometry().lines.empty() && shapes.geometry().ground.empty()) {
      return absl::InvalidArgumentError(missing + "; export the ways with their nodes");
    }
    warnings.push_back(missing + ", which are cut there");
  }
  if (left_out > 0) warnings.push_back(LeftOutWarning("highways and car parks", left_out, profile));
  return shapes.Place(OGRSpatialReference::GetWGS84SRS());
}

}  // namespace driftless
