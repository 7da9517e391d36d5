#include "core/mapping/confirmations.h"

#include <algorithm>

namespace driftless {
namespace {

// Evidence is seldom matched to an anchor that is further back than this. What the last so many
// anchors have put into the map themselves confirms nothing.
constexpr int kRecentAnchors = 8;

}  // namespace

std::optional<FactorId> Confirmations::NewestTie(AnchorId id) const {
  const Graph& graph = map_->solver().graph();
  const VariableId pose = map_->anchor(id).pose;
  const VariableId recent = map_->anchor({id.session, std::max(0, id.index - kRecentAnchors)}).pose;
  const auto is_old = [&](VariableId end) {
    return end < recent && graph.variable(end).has_place();
  };
  std::optional<FactorId> newest;
  for (const FactorId factor : graph.variable(pose).factors) {
    const Constraints::Entry* owner = map_->constraints().OwnerOf(factor);
    // What starts a chain is a belief that was handed over, or a hint.
    if (owner == nullptr || owner->kind == ConstraintKind::kPrior) continue;
    if (owner->absolute || owner->kind != ConstraintKind::kLandmark ||
        std::ranges::any_of(graph.factor(factor)->variables(), is_old))
      newest = std::max(newest.value_or(factor), factor);
  }
  return newest;
}

std::optional<Confirmation> Confirmations::Latest(AnchorId head, absl::Time time) {
  auto record = latest_.find(head.session);
  const int oldest =
      std::max(record == latest_.end() ? 0 : record->second.anchor, head.index - kRecentAnchors);
  for (AnchorId id = head; id.index >= oldest && map_->Frame(id) == map_->map_frame(); --id.index) {
    const std::optional<FactorId> tie = NewestTie(id);
    if (!tie) continue;
    if (record == latest_.end() || record->second.factor != *tie) {
      record =
          latest_
              .insert_or_assign(head.session,
                                Record{id.index, *tie, id == head ? time : map_->anchor(id).time})
              .first;
    }
    break;
  }
  if (record == latest_.end()) return std::nullopt;
  return Confirmation{
      record->second.time,
      map_->anchor(head).distance - map_->anchor({head.session, record->second.anchor}).distance};
}

}  // namespace driftless
