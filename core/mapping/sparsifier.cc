#include "core/mapping/sparsifier.h"

#include <algorithm>

namespace driftless {
namespace {

// A probation lasts for this much of the session's path and this many of its anchors, or for that
// many anchors of other sessions once it has ended.
constexpr double kProbationDistance = 100;
constexpr int kRetirementProbationAnchors = 64;
// The passes of a place that keep their anchors.
constexpr size_t kKeptPasses = 3;
// A place is as wide as the anchors are apart, and at least this many metres.
constexpr double kLeastPlaceRadius = 1;
// An anchor is tied to a place if it is known to within this share of the place's radius.
constexpr double kTiedShare = 0.3;
// Retiring disturbs old parts of the graph, so it is done for this many anchors at a time.
constexpr int kRetirementBatch = 16;

bool HasAbsoluteEvidence(const BiasMap& map, AnchorId id) {
  return std::ranges::any_of(map.solver().graph().variable(map.anchor(id).pose).factors,
                             [&](FactorId factor) { return map.constraints().IsAbsolute(factor); });
}

}  // namespace

void Sparsifier::Add(AnchorId anchor) {
  cursors_.try_emplace(anchor.session);
  ++added_;
}

void Sparsifier::EndSession(SessionId session) {
  if (!cursors_.contains(session)) return;
  cursors_.at(session).ended_at = added_;
  has_ending_ = true;
}

bool Sparsifier::HasPassedProbation(AnchorId id, const Cursor& cursor) const {
  const int count = map_->chains().anchor_count(id.session);
  if (id.index == count) return false;
  const bool is_visitor = map_->frozen() && map_->anchor(id).transient;
  if (cursor.ended_at && (is_visitor || added_ - *cursor.ended_at >= kRetirementProbationAnchors))
    return true;
  return count - id.index > kRetirementProbationAnchors &&
         map_->anchor({id.session, count - 1}).distance - map_->anchor(id).distance >
             kProbationDistance;
}

void Sparsifier::Sparsify(std::span<ConstraintSource* const> sources) {
  if (added_ - added_at_last_round_ < kRetirementBatch && !has_ending_) return;
  added_at_last_round_ = added_;
  has_ending_ = false;

  // All are judged on one solution before any is retired.
  map_->Solve();
  std::vector<Decision> decisions;
  for (auto& [session, cursor] : cursors_) {
    for (; HasPassedProbation({session, cursor.next}, cursor); ++cursor.next) {
      const AnchorId id{session, cursor.next};
      const bool is_fixed = map_->frozen() && !map_->anchor(id).transient;
      if (std::optional<Decision> decision = is_fixed ? std::nullopt : Judge(id)) {
        decisions.push_back(*decision);
      } else if (map_->frozen() && !is_fixed) {
        break;
      } else {
        kept_.push_back(id);
      }
    }
  }
  for (const Decision& decision : decisions) {
    for (ConstraintSource* source : sources) source->Retiring(decision.anchor);
    decision.host ? map_->retired().RetireOnto(decision.anchor, *decision.host, decision.pose)
                  : map_->retired().RetireInPlace(decision.anchor, decision.pose);
  }
  std::erase_if(cursors_, [&](const auto& entry) {
    return entry.second.ended_at && entry.second.next == map_->chains().anchor_count(entry.first);
  });
}

std::optional<Sparsifier::Decision> Sparsifier::Judge(AnchorId id) {
  const bool absolute = map_->Frame(id) == kAbsoluteFrame;
  if (map_->frozen()) {
    // A visitor that has not found its place yet needs all of its path.
    if (!absolute && !cursors_.at(id.session).ended_at) return std::nullopt;
    return Decision{id, std::nullopt, map_->Marginal(id)};
  }
  if (map_->session(id.session).map_from_station) return std::nullopt;

  for (size_t i = index_.DropMoved(*map_); i < kept_.size(); ++i) {
    const Anchor& kept = map_->anchor(kept_[i]);
    index_.Add(i, map_->solver().RoughPosition(kept.pose), kept);
  }
  const double radius = std::max(kLeastPlaceRadius, map_->anchor(id).motion.distance);
  const std::optional<AnchorId> host = FindHost(id, radius);
  if (!host) return std::nullopt;

  const auto [of_host, own, host_from_anchor] = map_->Relate(*host, id);
  const auto variance = [](const UncertainPose& pose) {
    return pose.covariance.topLeftCorner<2, 2>().trace();
  };
  // Where only absolute evidence relates the two, the anchor has nothing to give its host.
  if (absolute && 2 * variance(host_from_anchor) > variance(own) + variance(of_host))
    return Decision{id, std::nullopt, own};
  if (std::sqrt(variance(host_from_anchor)) > kTiedShare * radius) return std::nullopt;
  return Decision{id, host, host_from_anchor};
}

std::optional<AnchorId> Sparsifier::FindHost(AnchorId id, double radius) const {
  const auto same_pass = [&](AnchorId a, AnchorId b) {
    return a.session == b.session &&
           std::abs(map_->anchor(a).distance - map_->anchor(b).distance) < kPassLength;
  };
  // Retiring loses an anchor's absolute evidence, so only passes that have their own can stand in.
  const bool needs_absolute = HasAbsoluteEvidence(*map_, id);
  // Fixes need not come with every anchor, so those on either side count too.
  const auto has_absolute = [&](AnchorId kept) {
    const int last = std::min(kept.index + 1, map_->chains().anchor_count(kept.session) - 1);
    for (int index = std::max(kept.index - 1, 0); index <= last; ++index) {
      if (HasAbsoluteEvidence(*map_, {kept.session, index})) return true;
    }
    return false;
  };
  std::vector<int> passes;
  for (const int index : index_.points().Near(map_->Pose(id).position(), radius)) {
    const AnchorId other = kept_[index];
    if (same_pass(other, id) || map_->Frame(other) != map_->Frame(id) ||
        !map_->chains().ShareLevel(id, other) || (needs_absolute && !has_absolute(other)) ||
        std::ranges::any_of(passes, [&](int pass) { return same_pass(kept_[pass], other); })) {
      continue;
    }
    passes.push_back(index);
  }
  if (passes.size() < kKeptPasses) return std::nullopt;
  return kept_[std::ranges::min(passes)];
}

}  // namespace driftless
