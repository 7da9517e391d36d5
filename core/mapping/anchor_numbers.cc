#include "core/mapping/anchor_numbers.h"

#include <algorithm>

namespace driftless {

std::optional<Keyframe> AnchorNumbers::ToChain(Keyframe keyframe, int chain_length) {
  Run& run = runs_[keyframe.anchor.session];
  const int number = keyframe.anchor.index;
  const bool is_known = chain_length > 0 && number - run.offset == chain_length - 1;
  if (is_known == keyframe.new_anchor.has_value()) return std::nullopt;
  if (!is_known && (keyframe.new_anchor->prior || number - run.offset != chain_length)) {
    run = {chain_length, number - chain_length};
    keyframe.new_anchor->detached = true;
  }
  const int index = keyframe.anchor.index = number - run.offset;
  if (!keyframe.scan || !keyframe.scan->submap) return keyframe;

  const auto is_outside = [&](const Viewpoint& viewpoint) {
    return viewpoint.anchor - run.offset < run.first || viewpoint.anchor - run.offset > index;
  };
  if (run.offset == 0 && std::ranges::none_of(keyframe.scan->submap->viewpoints, is_outside))
    return keyframe;
  const auto submap = std::make_shared<Submap>(*keyframe.scan->submap);
  std::erase_if(submap->viewpoints, is_outside);
  for (Viewpoint& viewpoint : submap->viewpoints) viewpoint.anchor -= run.offset;
  const auto scan = std::make_shared<ScanKeyframe>(*keyframe.scan);
  scan->submap = submap->viewpoints.empty() ? nullptr : submap;
  keyframe.scan = scan;
  return keyframe;
}

}  // namespace driftless
