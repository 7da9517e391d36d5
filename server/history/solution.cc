#include "server/history/solution.h"

#include "absl/time/clock.h"
#include "core/geometry/status.h"
#include "core/revision/area_edits.h"
#include "server/history/segments.h"
#include "server/history/stored_trajectories.h"

namespace driftless::server {

Segment Solution::End(MapHead& head) const {
  head.closures_accepted += statistics.closures_accepted;
  head.closures_retracted += statistics.closures_retracted;
  Segment ended = head.live;
  ended.ended = absl::Now();
  ended.bytes += graph.size();
  ended.anchors = statistics.anchors;
  ended.constraints = statistics.constraints;
  ended.has_graph = !graph.empty();
  return ended;
}

absl::StatusOr<RevisionContent> ContentOf(Mapper& mapper, const MapHead& head,
                                          const Revision* base) {
  RevisionContent content = mapper.Publish(FirstLearntId(head.live.number));
  content.coordinate_system = head.coordinate_system;
  if (base != nullptr && !head.scope.area.corners.empty())
    DRIFTLESS_RETURN_IF_ERROR(KeepLearningWithin(head.scope.area, base->content(), content));
  return content;
}

absl::StatusOr<Solution> SolutionOf(Mapper& mapper, const MapHead& head, const Revision* base) {
  DRIFTLESS_ASSIGN_OR_RETURN(RevisionContent content, ContentOf(mapper, head, base));
  Solution solution{.content = std::move(content), .statistics = mapper.statistics()};
  for (const SessionInfo& session : mapper.Sessions()) {
    DRIFTLESS_ASSIGN_OR_RETURN(const TrajectoryPiece trajectory,
                               mapper.Trajectory(session.id, /*with_covariance=*/true));
    for (std::string& piece : EncodePieces(trajectory))
      solution.pieces.emplace_back(session.id, std::move(piece));
  }
  const PoseGraph graph = mapper.ToPoseGraph();
  if (!graph.vertices.empty()) solution.graph = EncodeGraph(graph, mapper.datum());
  return solution;
}

Segment NextSegment(const MapHead& head, int64_t base) {
  return {.number = head.live.number + 1,
          .parent = head.live.number,
          .base = base,
          .first_journal = head.journal_length,
          .first_piece = head.pieces,
          .began = absl::Now()};
}

}  // namespace driftless::server
