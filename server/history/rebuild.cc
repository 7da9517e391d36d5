#include "server/history/rebuild.h"

#include <algorithm>
#include <map>

#include "core/geometry/rigid_fit.h"
#include "core/revision/edits.h"
#include "server/history/journal.h"

namespace driftless::server {

Rebuild::Rebuild(const MapOptions& options, std::shared_ptr<const Revision> base, bool frozen,
                 std::vector<Segment> segments, const std::set<SessionId>& muted)
    : segments_(std::move(segments)),
      muted_(muted),
      has_base_(base && base->content().datum),
      changes_base_(segments_.size() > 1),
      position_(first().first_journal) {
  if (base) {
    // Its evidence is out of reach, so what those sessions made of it is all that can go.
    RevisionContent content = base->content();
    RemoveWorkOf(content, muted);
    if (content.submaps.size() + content.landmarks.size() <
        base->content().submaps.size() + base->content().landmarks.size()) {
      base = std::make_shared<Revision>(base->number(), std::move(content));
      changes_base_ = true;
    }
  }
  mapper_ = std::make_unique<Mapper>(options, base, base && frozen && !changes_base_);
  for (const SessionId id : muted) mapper_->Mute(id);
}

absl::Status Rebuild::PlayNext(RecordReader& reader) {
  const int64_t key = position_++;
  if (std::ranges::count(segments_, key, &Segment::first_journal) > 0) frozen_in_place_ = false;
  const auto play = [this](const MapEvent& event) {
    if (const auto* set = std::get_if<FrozenSet>(&event)) {
      frozen_in_place_ = set->frozen;
    } else if (!frozen_in_place_ ||
               !std::holds_alternative<std::shared_ptr<const Keyframe>>(event)) {
      Play(event, *mapper_);
    }
  };
  return ReadJournal(reader, key, key + 1, play).status();
}

void Rebuild::AlignWith(const PoseGraph& graph, const Datum& datum) {
  if (has_base_) return;
  // An anchor's number depends on its mapper, and its pose in the session's own frame does not.
  const auto identity = [](const PoseGraph::Vertex& vertex) {
    const Pose2& local = vertex.local_from_anchor;
    return std::tuple(vertex.anchor->session, local.x, local.y, local.yaw);
  };
  std::map<std::tuple<SessionId, double, double, double>, Pose2> before;
  for (const PoseGraph::Vertex& vertex : graph.vertices) {
    if (vertex.anchor && !muted_.contains(vertex.anchor->session))
      before[identity(vertex)] = vertex.pose;
  }
  std::vector<Eigen::Vector2d> from;
  std::vector<Eigen::Vector2d> to;
  for (const PoseGraph::Vertex& vertex : mapper_->ToPoseGraph().vertices) {
    const auto found = vertex.anchor ? before.find(identity(vertex)) : before.end();
    if (found == before.end()) continue;
    for (const Eigen::Vector2d& point : {Eigen::Vector2d(0, 0), Eigen::Vector2d(1, 0)}) {
      from.push_back(vertex.pose * point);
      to.push_back(found->second * point);
    }
  }
  const Pose2 map_from_rebuilt = from.empty() ? Pose2{} : FitRigid(from, to);
  mapper_->set_datum({datum.origin, map_from_rebuilt.inverse() * datum.map_from_origin});
}

}  // namespace driftless::server
