#include "core/mapping/biases/frames.h"

#include <algorithm>

#include "core/graph/factors.h"
#include "core/seam/correction.h"

namespace driftless {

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

void Frames::Merge(int64_t frame, int64_t into, const Pose2& into_from_frame) {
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
}

bool Frames::Reconnect(std::span<const VariableId> absolute) {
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

  has_absolute_ = label({absolute.begin(), absolute.end()}, kAbsoluteFrame);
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
  return changed;
}

}  // namespace driftless
