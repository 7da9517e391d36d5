#include "client/cli/g2o_export.h"

#include <Eigen/Geometry>
#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_format.h"
#include "client/formats/messages.h"
#include "core/geometry/pose2.h"

namespace driftless {
namespace {

// An edge's line, with the upper triangle of its information.
template <int kSize>
void AppendG2oEdge(std::string& text, const char* tag, int64_t from, int64_t to,
                   const Pose2& measured, const Eigen::Matrix3d& information) {
  absl::StrAppendFormat(&text, "%s %d %d", tag, from, to);
  for (int i = 0; i < kSize; ++i) absl::StrAppendFormat(&text, " %.9f", measured.vector()[i]);
  for (int row = 0; row < kSize; ++row) {
    for (int column = row; column < kSize; ++column)
      absl::StrAppendFormat(&text, " %.17g", information(row, column));
  }
  text += '\n';
}

void AppendG2oEdge(std::string& text, const v1::GraphEdge& edge, bool from_point, bool to_point) {
  const Pose2 measured = PoseOf(edge.measured());
  const Eigen::Matrix3d information = MatrixOf(edge.information());
  if (to_point) {
    return AppendG2oEdge<2>(text, from_point ? "EDGE_POINTXY" : "EDGE_SE2_XY", edge.from_id(),
                            edge.to_id(), measured, information);
  }
  // The API's error lies along the first vertex's axes, and g2o's along those of the measured pose.
  const Eigen::Matrix3d axes(Eigen::AngleAxisd(measured.yaw, Eigen::Vector3d::UnitZ()));
  const Eigen::Matrix3d turned = axes.transpose() * information * axes;
  if (from_point) {
    return AppendG2oEdge<2>(text, "EDGE_SE2_XY", edge.to_id(), edge.from_id(), measured.inverse(),
                            turned);
  }
  AppendG2oEdge<3>(text, "EDGE_SE2", edge.from_id(), edge.to_id(), measured, turned);
}

}  // namespace

std::string GraphToG2o(const v1::ReadGraphResponse& graph) {
  const bool has_origin = std::ranges::any_of(
      graph.edges(), [](const v1::GraphEdge& edge) { return edge.from_id() == 0; });
  std::string text = has_origin ? "VERTEX_SE2 0 0 0 0\n" : "";
  absl::flat_hash_set<int64_t> points;
  for (const v1::GraphVertex& vertex : graph.vertices()) {
    const v1::Pose2& pose = vertex.pose();
    if (vertex.session_id() == 0) {
      points.insert(vertex.id());
      absl::StrAppendFormat(&text, "VERTEX_XY %d %.9f %.9f\n", vertex.id(), pose.x(), pose.y());
    } else {
      absl::StrAppendFormat(&text, "VERTEX_SE2 %d %.9f %.9f %.9f\n", vertex.id(), pose.x(),
                            pose.y(), pose.yaw());
    }
  }
  for (const v1::GraphEdge& edge : graph.edges())
    AppendG2oEdge(text, edge, points.contains(edge.from_id()), points.contains(edge.to_id()));
  // Last, because some readers stop at the first tag that they do not know.
  if (!graph.vertices().empty())
    absl::StrAppendFormat(&text, "FIX %d\n", has_origin ? 0 : graph.vertices(0).id());
  return text;
}

}  // namespace driftless
