#include "core/mapping/biases/frames.h"

#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "core/graph/factors.h"
#include "core/seam/correction.h"

namespace driftless {
namespace {

// A connection is sought among so many variables, before all frames are found afresh.
constexpr size_t kMostSearchedForConnection = 512;

}  // namespace

void Frames::Found(AnchorId anchor, VariableId pose) {
  Extend(anchor, pose, pose);
  frame_of_[Index(pose)] = FrameFoundedBy(anchor);
  Pin(FrameFoundedBy(anchor), pose);
}

void Frames::Extend(AnchorId anchor, VariableId pose, VariableId previous) {
  anchors_.emplace_back(anchor, pose);
  frame_of_.resize(graph_->variable_count());
  frame_of_[Index(pose)] = Of(previous);
}

void Frames::Pin(int64_t frame, VariableId pose) {
  const FactorPtr prior = MakePosePrior(pose, FrameOrigin(AsPose(graph_->value(pose))));
  gauges_[frame] = {pose, graph_->AddFactor(prior)};
}

bool Frames::IsOlder(int64_t a, int64_t b) const {
  if (a == kAbsoluteFrame || b == kAbsoluteFrame) return b != kAbsoluteFrame;
  return gauges_.at(a).pose < gauges_.at(b).pose;
}

void Frames::Flood(std::vector<VariableId>& members, size_t next, std::vector<bool>& seen) const {
  for (size_t i = next; i < members.size(); ++i) seen[Index(members[i])] = true;
  for (; next < members.size(); ++next) {
    graph_->ForEachNeighbour(members[next], [&](VariableId id) {
      if (seen[Index(id)] || !graph_->variable(id).has_place()) return;
      seen[Index(id)] = true;
      members.push_back(id);
    });
  }
}

std::vector<VariableId> Frames::Members(int64_t frame) const {
  std::vector<VariableId> members;
  for (const auto& [anchor, pose] : anchors_) {
    if (Of(pose) == frame && !graph_->variable(pose).removed) members.push_back(pose);
  }
  // An anchor that has been revived is listed twice.
  std::ranges::sort(members);
  members.erase(std::unique(members.begin(), members.end()), members.end());
  std::vector<bool> seen(graph_->variable_count());
  Flood(members, 0, seen);
  return members;
}

void Frames::Merge(int64_t frame, int64_t into, const Pose2& into_from_frame,
                   const Connection& reason) {
  graph_->RemoveFactor(gauges_.extract(frame).mapped().prior);
  for (const VariableId id : Members(frame)) {
    const Value& value = graph_->value(id);
    if (graph_->variable(id).kind == VariableKind::kPose) {
      graph_->Reset(id, (into_from_frame * AsPose(value)).vector());
    } else {
      graph_->Reset(id, into_from_frame * Eigen::Vector2d(value.head<2>()));
    }
  }
  for (const auto& [anchor, pose] : anchors_) {
    if (Of(pose) == frame) frame_of_[Index(pose)] = into;
  }
  has_absolute_ |= into == kAbsoluteFrame;
  doubted_.push_back(reason);
  solver_->NoteMove(VariableId{});
}

std::vector<VariableId> Frames::AbsoluteVariables() const {
  std::vector<VariableId> absolute;
  for (size_t i = 0; i < graph_->variable_count(); ++i) {
    const auto id = static_cast<VariableId>(i);
    if (graph_->variable(id).fixed && !graph_->variable(id).removed) absolute.push_back(id);
  }
  for (const auto& [id, entry] : constraints_->entries()) {
    if (!entry.absolute) continue;
    for (const FactorId factor : entry.factors) {
      std::ranges::copy_if(graph_->factor(factor)->variables(), std::back_inserter(absolute),
                           [&](VariableId end) { return graph_->variable(end).has_place(); });
    }
  }
  return absolute;
}

void Frames::Reconnect() {
  std::erase_if(anchors_,
                [&](const auto& entry) { return graph_->variable(entry.second).removed; });
  frame_of_.resize(graph_->variable_count());
  bool changed = false;
  std::vector<bool> seen(graph_->variable_count());
  const auto label = [&](std::vector<VariableId> members, int64_t frame) {
    Flood(members, 0, seen);
    bool has_anchor = false;
    for (const VariableId id : members) {
      if (graph_->variable(id).kind != VariableKind::kPose) continue;
      changed |= std::exchange(frame_of_[Index(id)], frame) != frame;
      has_anchor = true;
    }
    return has_anchor;
  };

  has_absolute_ = label(AbsoluteVariables(), kAbsoluteFrame);
  std::map<int64_t, Gauge> old_gauges = std::exchange(gauges_, {});
  for (const auto& [anchor, pose] : anchors_) {
    if (seen[Index(pose)]) continue;
    const int64_t frame = FrameFoundedBy(anchor);
    label({pose}, frame);
    if (auto gauge = old_gauges.extract(frame)) {
      gauges_.insert(std::move(gauge));
    } else {
      Pin(frame, pose);
    }
  }
  for (const auto& [frame, gauge] : old_gauges) graph_->RemoveFactor(gauge.prior);
  if (changed) solver_->NoteMove(VariableId{});
  stale_ = false;
  doubted_.clear();
  constraints_->TakeRetractedConnections();
}

bool Frames::HoldsNearby(const Connection& connection) const {
  const auto places = [this](FactorId factor) {
    const Constraints::Entry* owner = constraints_->OwnerOf(factor);
    return owner != nullptr && owner->absolute;
  };
  std::vector<VariableId> reached = {connection.from};
  absl::flat_hash_set<VariableId> known = {connection.from};
  for (size_t next = 0; next < reached.size() && next < kMostSearchedForConnection; ++next) {
    const Graph::Variable& variable = graph_->variable(reached[next]);
    if (variable.removed) return false;
    if (connection.to ? reached[next] == connection.to
                      : variable.fixed || std::ranges::any_of(variable.factors, places))
      return true;
    graph_->ForEachNeighbour(reached[next], [&](VariableId id) {
      if (graph_->variable(id).has_place() && known.insert(id).second) reached.push_back(id);
    });
  }
  return false;
}

void Frames::Check() {
  std::ranges::copy(constraints_->TakeRetractedConnections(), std::back_inserter(doubted_));
  const auto holds = [this](const Connection& connection) { return HoldsNearby(connection); };
  if (stale_ || !std::ranges::all_of(doubted_, holds)) Reconnect();
  doubted_.clear();
}

}  // namespace driftless
