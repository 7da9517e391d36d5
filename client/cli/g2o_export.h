// A pose graph in g2o's text format, for g2o, GTSAM and other optimisers.
#pragma once

#include <string>

#include "driftless/v1/maps.pb.h"

namespace driftless {

// Anchors are VERTEX_SE2 and landmarks VERTEX_XY. One vertex is fixed: number 0, the origin of the
// map's frame, if anything was measured from there, and otherwise the first.
std::string GraphToG2o(const v1::ReadGraphResponse& graph);

}  // namespace driftless
