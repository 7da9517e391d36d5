// Reads uploaded geographic data into a map's frame. No upload can make these functions read a
// local file or the network. They may run on several threads at once.
//
// `projection` is the map's, or null if it has none yet: geographic data then picks its own UTM
// zone. Data that names no coordinate system is taken to be in the map's frame already, unless it
// cannot be. Warnings tell of all that was left out, assumed or converted. A refusal is
// InvalidArgument, or ResourceExhausted past a bound, and names the file and the cause.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/geo/projection.h"
#include "core/landmarks/landmark.h"
#include "core/roads/road_network.h"
#include "core/roads/road_options.h"

namespace driftless {

// Bounds on one layer. Those on files and bytes also hold for the contents of a zip archive.
inline constexpr int kMaxLayerFiles = 64;
inline constexpr int kMaxColumnHints = 64;
inline constexpr int64_t kMaxLayerBytes = int64_t{512} << 20;
inline constexpr int64_t kMaxSurveyedLandmarks = 1'000'000;
inline constexpr int64_t kMaxRoadPoints = 8'000'000;
// Segments of line in one square of 64 m.
inline constexpr int kMaxRoadDensity = 10'000;
inline constexpr int64_t kMaxMaskPixels = 1'000'000'000;
// Of all lines and outlines together, in metres.
inline constexpr double kMaxRoadLength = 1e8;

// Of a surveyed landmark that states none, in metres.
inline constexpr double kDefaultSurveySigma = 0.1;

// What a user has said of a file that can be read in more than one way.
struct LayerHints {
  // As for ParseColumnChoices.
  std::vector<std::string> columns;
  // That of its x and y, in place of any that it names: a code such as "EPSG:2227", or "map".
  std::string coordinate_system;
};

// One file of an upload: the data, a companion such as a Shapefile's .dbf, or a zip of them.
struct LayerFile {
  // Its extension helps to tell the format. It is never used as a path.
  std::string name;
  std::string bytes;
  // Those of the data file count, or of the archive that holds it.
  LayerHints hints;
};

struct LandmarkLayer {
  std::vector<Landmark> landmarks;
  // The one given, or else the one chosen. Null if neither the map nor the data is geographic.
  std::shared_ptr<const Projection> projection;
  std::vector<std::string> warnings;
};

struct RoadLayer {
  std::shared_ptr<const RoadNetwork> network;
  // As in LandmarkLayer.
  std::shared_ptr<const Projection> projection;
  std::vector<std::string> warnings;
};

// Points from CSV, GeoJSON, GeoPackage, Shapefile, FlatGeobuf, KML or GPX, with the optional
// attributes `id`, `category`, and `sigma` or else `cov_xx`, `cov_xy` and `cov_yy` along the map's
// axes.
absl::StatusOr<LandmarkLayer> ReadLandmarkLayer(std::span<const LayerFile> files,
                                                std::shared_ptr<const Projection> projection);

// OpenStreetMap XML or PBF, lines or polygons in one of the vector formats above, or a GeoTIFF or
// PNG mask whose nonzero pixels are traversable ground.
absl::StatusOr<RoadLayer> ReadRoadLayer(std::span<const LayerFile> files, RoadProfile profile,
                                        std::shared_ptr<const Projection> projection);

}  // namespace driftless
