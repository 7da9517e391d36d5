#include "client/formats/frame_tree.h"

#include <cmath>

#include "client/formats/messages.h"

namespace driftless {

void FrameTree::Add(const RosTransform& transform, const std::string& topic) {
  // Metres, and half-radians.
  constexpr double kStill = 1e-3;
  const auto [entry, added] =
      links_.try_emplace(transform.header.child_frame,
                         Link{transform.header.frame, transform.frame_from_child, false, topic});
  Link& link = entry->second;
  if (added || link.moves) return;
  const v1::Pose3 change = Compose(Inverted(link.parent_from_child), transform.frame_from_child);
  const v1::Quaternion& turn = change.rotation();
  link.moves = std::hypot(change.x(), change.y(), change.z()) > kStill ||
               std::hypot(turn.x(), turn.y(), turn.z()) > kStill;
}

std::map<std::string, FrameTree::Path> FrameTree::Ancestors(const std::string& frame) const {
  std::map<std::string, Path> ancestors = {{frame, {}}};
  Path path;
  for (auto link = links_.find(frame); link != links_.end();
       link = links_.find(link->second.parent)) {
    path = {Compose(link->second.parent_from_child, path.target_from_source),
            path.moves || link->second.moves};
    // A badly made tree can have a cycle.
    if (!ancestors.emplace(link->second.parent, path).second) break;
  }
  return ancestors;
}

std::optional<FrameTree::Path> FrameTree::Find(const std::string& target,
                                               const std::string& source) const {
  const std::map<std::string, Path> above_target = Ancestors(target);
  std::optional<Path> found;
  // Common ancestors all give the same transform, but those above the nearest add links that
  // cancel.
  for (const auto& [frame, from_source] : Ancestors(source)) {
    const auto from_target = above_target.find(frame);
    if (from_target == above_target.end() || (found && !found->moves)) continue;
    found = {
        Compose(Inverted(from_target->second.target_from_source), from_source.target_from_source),
        from_source.moves || from_target->second.moves};
  }
  return found;
}

}  // namespace driftless
