// How the frames of a bias map are joined, and parted again.
#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "core/mapping/biases/bias_map.h"

namespace driftless {
namespace {

// A tie is sought among so many variables, before all frames are found afresh.
constexpr size_t kMostSearchedForTie = 512;

}  // namespace

int64_t BiasMap::Frame(AnchorId id) const {
  const Retirement* retired = RetirementOf(id);
  if (retired == nullptr) return frames_.Of(anchor(id).pose);
  return retired->host ? Frame(*retired->host) : retired->frame;
}

int64_t BiasMap::map_frame() const {
  const bool absolute = absolute_required_ || frames_.has_absolute() || !first_anchor_;
  return absolute ? kAbsoluteFrame : Frame(*first_anchor_);
}

void BiasMap::Join(AnchorId a, AnchorId b, const Pose2& a_from_b) {
  if (Frame(a) == Frame(b)) return;
  Revive(anchor(a).pose);
  Revive(anchor(b).pose);
  if (frames_.IsOlder(Frame(b), Frame(a))) return Join(b, a, a_from_b.inverse());
  frames_.Merge(Frame(b), Frame(a), Pose(a) * a_from_b * Pose(b).inverse());
  doubted_ties_.push_back({anchor(b).pose, anchor(a).pose});
  Revise(VariableId{});
}

void BiasMap::Place(AnchorId id, const Pose2& map_from_anchor) {
  if (Frame(id) == kAbsoluteFrame) return;
  Revive(anchor(id).pose);
  frames_.Merge(Frame(id), kAbsoluteFrame, map_from_anchor * Pose(id).inverse());
  doubted_ties_.push_back({anchor(id).pose});
  Revise(VariableId{});
}

void BiasMap::Reconnect() {
  std::vector<VariableId> absolute = fixed_;
  for (const auto& [id, held] : constraints_) {
    if (!held.absolute) continue;
    for (const FactorId factor : held.factors) {
      std::ranges::copy_if(graph_.factor(factor)->variables(), std::back_inserter(absolute),
                           [&](VariableId v) { return graph_.variable(v).has_place(); });
    }
  }
  if (frames_.Reconnect(absolute)) Revise(VariableId{});
  frames_stale_ = false;
  doubted_ties_.clear();
}

void BiasMap::SetFrozen(bool frozen) {
  if (frozen == frozen_) return;
  Solve();
  CatchUpAll();
  counts_ = counts();
  frozen_ = frozen;
  if (frozen) fixed_ = frames_.Members(map_frame());
  for (const VariableId id : fixed_) graph_.SetFixed(id, frozen);
  if (!frozen) fixed_.clear();
  Reconnect();
}

bool BiasMap::Connects(const Held& held) const {
  const auto has_frame = [&](VariableId id) { return graph_.variable(id).has_place(); };
  return held.absolute || std::ranges::any_of(held.factors, [&](FactorId factor) {
           return std::ranges::count_if(graph_.factor(factor)->variables(), has_frame) > 1;
         });
}

void BiasMap::DoubtTies(const Held& held) {
  for (const FactorId factor : held.factors) {
    std::optional<VariableId> last;
    for (const VariableId id : graph_.factor(factor)->variables()) {
      if (!graph_.variable(id).has_place()) continue;
      if (last || held.absolute) doubted_ties_.push_back({id, last});
      last = id;
    }
  }
}

bool BiasMap::HoldsNearby(const Tie& tie) const {
  const auto places = [this](FactorId factor) {
    const auto owner = constraint_of_.find(factor);
    return owner != constraint_of_.end() && constraints_.at(owner->second).absolute;
  };
  std::vector<VariableId> reached = {tie.from};
  absl::flat_hash_set<VariableId> known = {tie.from};
  for (size_t next = 0; next < reached.size() && next < kMostSearchedForTie; ++next) {
    const Graph::Variable& variable = graph_.variable(reached[next]);
    if (variable.removed) return false;
    if (tie.to ? reached[next] == tie.to
               : variable.fixed || std::ranges::any_of(variable.factors, places))
      return true;
    graph_.ForEachNeighbour(reached[next], [&](VariableId id) {
      if (graph_.variable(id).has_place() && known.insert(id).second) reached.push_back(id);
    });
  }
  return false;
}

void BiasMap::CheckFrames() {
  const auto holds = [this](const Tie& tie) { return HoldsNearby(tie); };
  if (frames_stale_ || !std::ranges::all_of(doubted_ties_, holds)) Reconnect();
  doubted_ties_.clear();
}

}  // namespace driftless
