// The ways in which a bias map leaves the process: whole, and as a pose graph.
#include <Eigen/Cholesky>

#include "core/archive/archive.h"
#include "core/graph/factors.h"
#include "core/mapping/biases/bias_map.h"
#include "core/mapping/biases/fix_factor.h"

namespace driftless {
namespace {

FactorPtr MakeAnyBlankFactor(FactorKind kind) {
  if (kind != FactorKind::kFix) return MakeBlankFactor(kind);
  return std::make_shared<FixFactor>(VariableId{}, VariableId{}, Fix{});
}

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

void BiasMap::Fields(Archive& archive) {
  CatchUpAll();
  graph_.Transfer(archive, MakeAnyBlankFactor);
  archive(dense_, frames_, frames_stale_, absolute_required_, frozen_, fixed_, chains_,
          first_anchor_, constraints_, constraint_of_, next_constraint_, rejected_, retired_,
          summaries_, revision_, revisions_, counts_, doubted_ties_);
  if (!archive.reading() || !archive.ok()) return;
  estimator_ = dense_ ? MakeDenseEkf(&graph_) : MakeSparseEstimator(&graph_, /*solved=*/true);
}

PoseGraph BiasMap::ToPoseGraph() const {
  CatchUpAll();
  std::vector<bool> shown(graph_.variable_count() + 1);
  shown[PoseGraph::kOrigin] = true;
  for (const VariableId id : frames_.Members(map_frame())) shown[VertexOf(id)] = true;

  PoseGraph result;
  const auto add_edge = [&](PoseGraph::EdgeKind kind, FactorId id) {
    if (graph_.factor(id) == nullptr) return;
    std::optional<PoseGraph::Edge> edge = EdgeOf(graph_, *graph_.factor(id));
    if (!edge || !shown[edge->from] || !shown[edge->to]) return;
    edge->kind = kind;
    result.edges.push_back(*edge);
  };
  for (const auto& [session, chain] : chains_) {
    for (AnchorId id{session, 0}; id.index < std::ssize(chain.anchors); ++id.index) {
      const Anchor& held = anchor(id);
      if (!shown[VertexOf(held.pose)]) continue;
      result.vertices.push_back({VertexOf(held.pose), id, Pose(id), held.local_from_anchor});
      if (held.link) add_edge(PoseGraph::EdgeKind::kMotion, *held.link);
    }
  }
  for (size_t i = 0; i < graph_.variable_count(); ++i) {
    const auto id = static_cast<VariableId>(i);
    if (!shown[VertexOf(id)] || graph_.variable(id).kind != VariableKind::kPoint) continue;
    result.vertices.push_back({VertexOf(id), std::nullopt, PoseOrPoint(graph_.value(id))});
  }
  for (const auto& [id, held] : constraints_) {
    for (const FactorId factor : held.factors) add_edge(EdgeKindOf(held.kind), factor);
  }
  for (const auto& [ends, summary] : summaries_)
    add_edge(PoseGraph::EdgeKind::kSummary, summary.factor);
  return result;
}

}  // namespace driftless
