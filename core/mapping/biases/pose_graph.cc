#include "core/mapping/biases/pose_graph.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "core/mapping/biases/bias_map.h"

namespace driftless {
namespace {

int VertexOf(VariableId variable) { return static_cast<int>(variable) + 1; }

Pose2 PoseOrPoint(const Value& value) {
  return {value[0], value[1], value.size() > 2 ? WrapAngle(value[2]) : 0};
}

PoseGraph::EdgeKind EdgeKindOf(ConstraintKind kind) {
  switch (kind) {
    case ConstraintKind::kScanMatch:
      return PoseGraph::EdgeKind::kScanMatch;
    case ConstraintKind::kLandmark:
      return PoseGraph::EdgeKind::kLandmark;
    case ConstraintKind::kFix:
    case ConstraintKind::kPrior:
      return PoseGraph::EdgeKind::kFix;
    case ConstraintKind::kSighting:
      return PoseGraph::EdgeKind::kSighting;
    case ConstraintKind::kRoad:
      return PoseGraph::EdgeKind::kRoad;
  }
  return PoseGraph::EdgeKind::kSummary;
}

// The factor, linearised, as a measurement of its last pose or point from the one before or else
// from the origin. Empty if it has none.
std::optional<PoseGraph::Edge> EdgeOf(const Graph& graph, const Factor& factor) {
  PoseGraph::Edge edge{.from = PoseGraph::kOrigin, .to = PoseGraph::kOrigin};
  Value residual;
  Jacobian jacobian;
  graph.Evaluate(factor, residual, jacobian);
  Pose2 from;
  Pose2 to;
  Eigen::Matrix3d information = Eigen::Matrix3d::Zero();
  Eigen::Vector3d gradient = Eigen::Vector3d::Zero();
  int column = 0;
  for (const VariableId id : factor.variables()) {
    const int size = graph.value(id).size();
    if (graph.variable(id).kind != VariableKind::kPlain) {
      edge.from = std::exchange(edge.to, VertexOf(id));
      from = std::exchange(to, PoseOrPoint(graph.value(id)));
      information.setZero();
      gradient.setZero();
      for (int row = 0; row < factor.rows(); ++row) {
        Eigen::Vector3d slope = Eigen::Vector3d::Zero();
        for (int i = 0; i < size; ++i) slope[i] = jacobian(row, column + i);
        information += slope * slope.transpose();
        gradient += slope * residual[row];
      }
    }
    column += size;
  }
  if (edge.to == PoseGraph::kOrigin) return std::nullopt;

  // The damping leaves a direction that was not measured where the solution has it.
  const Eigen::Matrix3d damped =
      information + 1e-12 * information.trace() * Eigen::Matrix3d::Identity();
  edge.measured = from.inverse() * Pose2::FromVector(to.vector() - damped.ldlt().solve(gradient));
  const Eigen::Matrix3d axes = ComposeJacobianRight(from);
  edge.information = axes.transpose() * information * axes;
  return edge;
}

}  // namespace

void PoseGraph::Append(PoseGraph other, const Pose2& this_from_other) {
  const int last = vertices.empty() ? 0 : std::ranges::max(vertices, {}, &Vertex::id).id;
  // Ids from a damaged record must not overflow.
  const auto renumber = [last](int& id) { id = static_cast<unsigned>(id) + last; };
  for (Vertex& vertex : other.vertices) {
    renumber(vertex.id);
    vertex.pose = this_from_other * vertex.pose;
    if (!vertex.anchor) vertex.pose.yaw = 0;
    vertices.push_back(vertex);
  }
  const Eigen::Matrix3d turn = ComposeJacobianRight(this_from_other);
  for (Edge& edge : other.edges) {
    renumber(edge.to);
    if (edge.from != kOrigin) {
      renumber(edge.from);
    } else {
      edge.measured = this_from_other * edge.measured;
      edge.information = turn * edge.information * turn.transpose();
    }
    edges.push_back(edge);
  }
}

PoseGraph ToPoseGraph(const BiasMap& map) {
  map.solver().CatchUpAll();
  const Graph& graph = map.solver().graph();
  std::vector<bool> shown(graph.variable_count() + 1);
  shown[PoseGraph::kOrigin] = true;
  for (const VariableId id : map.frames().Members(map.map_frame())) shown[VertexOf(id)] = true;

  PoseGraph result;
  const auto add_edge = [&](PoseGraph::EdgeKind kind, FactorId id) {
    if (graph.factor(id) == nullptr) return;
    std::optional<PoseGraph::Edge> edge = EdgeOf(graph, *graph.factor(id));
    if (!edge || !shown[edge->from] || !shown[edge->to]) return;
    edge->kind = kind;
    result.edges.push_back(*edge);
  };
  for (const SessionId session : map.chains().Sessions()) {
    for (AnchorId id{session, 0}; id.index < map.chains().anchor_count(session); ++id.index) {
      const Anchor& anchor = map.anchor(id);
      if (!shown[VertexOf(anchor.pose)]) continue;
      result.vertices.push_back(
          {VertexOf(anchor.pose), id, map.Pose(id), anchor.local_from_anchor});
      if (anchor.link) add_edge(PoseGraph::EdgeKind::kMotion, *anchor.link);
    }
  }
  for (size_t i = 0; i < graph.variable_count(); ++i) {
    const auto id = static_cast<VariableId>(i);
    if (!shown[VertexOf(id)] || graph.variable(id).kind != VariableKind::kPoint) continue;
    result.vertices.push_back({VertexOf(id), std::nullopt, PoseOrPoint(graph.value(id))});
  }
  for (const auto& [id, entry] : map.constraints().entries()) {
    for (const FactorId factor : entry.factors) add_edge(EdgeKindOf(entry.kind), factor);
  }
  for (const auto& [ends, summary] : map.retired().summaries())
    add_edge(PoseGraph::EdgeKind::kSummary, summary.factor);
  return result;
}

}  // namespace driftless
