// The kinds of tile, to their stored form and back. proto/driftless/storage/v2/revision.proto is
// the schema. What is decoded has been checked: a tile that is not sound gives nothing.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/revision/revision_content.h"

namespace driftless::server {

// It is the tile's key in the store, and is never negative.
int64_t NameOfTile(absl::string_view tile);

// By name.
using TileSizes = std::map<int64_t, int64_t>;

struct Manifest {
  std::optional<Datum> datum;
  std::string coordinate_system;
  // In the order in which their content is listed.
  std::vector<int64_t> areas;
  std::optional<int64_t> roads;
  // Of all those, and of the submaps' bodies.
  TileSizes tiles;
};
std::string EncodeTile(const Manifest& manifest);
std::optional<Manifest> DecodeManifest(absl::string_view tile);

struct Area {
  // Their bodies are left out, and named instead.
  std::vector<PublishedSubmap> submaps;
  std::vector<int64_t> bodies;
  std::vector<PublishedLandmark> landmarks;
  std::vector<UncertainPose> errors;
  std::vector<SpotHeight> heights;
};
std::string EncodeTile(const Area& area);
std::optional<Area> DecodeArea(absl::string_view tile);

// It is rounded to a small part of a cell. Encoding what was decoded rounds it no further.
std::string EncodeTile(const Submap& submap);
std::shared_ptr<const Submap> DecodeSubmap(absl::string_view tile);

struct RoadTile {
  std::shared_ptr<const RoadNetwork> network;
  RoadOptions options;
};
std::string EncodeTile(const RoadTile& roads);
std::optional<RoadTile> DecodeRoads(absl::string_view tile);

}  // namespace driftless::server
