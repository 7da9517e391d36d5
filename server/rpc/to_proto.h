// Writes the core's and the fleet's values into messages.
#pragma once

#include <string>

#include "core/geo/projection.h"
#include "core/revision/difference.h"
#include "driftless/v1/graph.pb.h"
#include "driftless/v1/layer.pb.h"
#include "driftless/v1/localization.pb.h"
#include "driftless/v1/map.pb.h"
#include "driftless/v1/revision.pb.h"
#include "server/maps/hosted_map.h"
#include "server/maps/hosted_session.h"

namespace driftless::server {

// Text from an uploaded file may be in any encoding, and a message that is not UTF-8 cannot be
// parsed. Each stray byte becomes '?'.
std::string ValidUtf8(std::string text);

void ToProto(const Eigen::Vector2d& point, v1::Point2* out);
void ToProto(const Pose2& pose, v1::Pose2* out);
void ToProto(const RevisionEntry& entry, v1::Revision* out);
void ToProto(const RevisionDifference& difference, v1::RevisionDifference* out);
void ToProto(const Landmark& landmark, v1::MapLandmark* out);
void ToProto(const TrajectoryPose& pose, bool with_covariance, v1::TrajectoryPose* out);
void ToProto(const PoseGraph::Vertex& vertex, v1::GraphVertex* out);
void ToProto(const PoseGraph::Edge& edge, v1::GraphEdge* out);
void ToProto(const HostedMap& map, const std::string& owner, v1::Map* out);

// `projection` is the map's, and may be null.
void ToProto(const StampedEstimate& stamped, const Projection* projection, v1::Estimate* out);
void ToProto(const HostedSession& session, const Projection* projection, v1::Session* out);

}  // namespace driftless::server
