// Roads from OpenStreetMap's own formats. libosmium reads them, because GDAL's driver drops a
// missing node without a word and draws the road straight across the gap.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/geo/road_shapes.h"
#include "core/geo/upload.h"

namespace driftless {

// Whether the upload is OpenStreetMap PBF or XML, the latter perhaps in gzip or bzip2.
bool IsOsm(const Upload& upload);

// Objects may come in any order. A way is cut where a node is missing, with a warning.
absl::Status ReadOsmRoads(const Upload& upload, RoadProfile profile, RoadShapes& shapes,
                          std::vector<std::string>& warnings);

}  // namespace driftless
