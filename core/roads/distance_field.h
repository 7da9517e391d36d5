// The truncated distance to the nearest road (Navard and Yilmaz), in tiles that are made on demand.
//
// Distances are in road widths: from 0 on a centreline to 1 at a road's width from it and beyond.
// For an area they are measured from its outline in default widths, and are negative inside.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <memory>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "core/roads/road_network.h"

namespace driftless {

struct FieldSample {
  double value = 0;
  // Per metre.
  Eigen::Vector2d gradient = Eigen::Vector2d::Zero();
};

// Not thread-safe.
class DistanceField {
 public:
  // Metres between samples, and samples along a tile's side.
  static constexpr double kResolution = 0.5;
  static constexpr int kTileCells = 64;
  // 17 MB, which covers a square kilometre.
  static constexpr int kDefaultMaxTiles = 1024;

  // `network` must outlive the field. Past `max_tiles`, the least recently used tile is dropped.
  explicit DistanceField(const RoadNetwork* network, int max_tiles = kDefaultMaxTiles)
      : network_(network), max_tiles_(max_tiles) {}

  // Interpolates bilinearly.
  FieldSample Sample(const Eigen::Vector2d& point);

  const RoadNetwork& network() const { return *network_; }
  int tile_count() const { return tiles_.size(); }

 private:
  using Key = std::pair<int64_t, int64_t>;
  // Neighbours share an edge, so that one tile serves any sample. Indexed by x, then y.
  using Values = Eigen::Array<float, kTileCells + 1, kTileCells + 1>;
  struct Tile {
    Values values;
    int64_t last_use = 0;
  };

  const Values& TileAt(const Key& key);
  void DrawLines(const Eigen::Vector2d& origin, Values& values) const;
  void DrawGround(const Eigen::Vector2d& origin, Values& values) const;

  const RoadNetwork* network_;
  int max_tiles_;
  int64_t uses_ = 0;
  absl::flat_hash_map<Key, std::unique_ptr<Tile>> tiles_;
};

}  // namespace driftless
