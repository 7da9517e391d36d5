#include "core/mapping/scans/cloud_builder.h"

#include <utility>

namespace driftless {

void CloudBuilder::Add(int anchor, std::shared_ptr<const Cloud> cloud) {
  if (waiting_.size() == size_t{2} * kAnchorsPerSubmap) waiting_.erase(waiting_.begin());
  waiting_[anchor] = std::move(cloud);
}

std::shared_ptr<const Submap> CloudBuilder::Fill(std::shared_ptr<const Submap> submap,
                                                 SessionId session, const BiasMap& map) {
  if (waiting_.empty()) return submap;
  auto filled = std::make_shared<Submap>(*submap);
  const auto height_at = [&](const Viewpoint& viewpoint) {
    return map.anchor({session, viewpoint.anchor}).elevation.local.value_or(Height{}).z;
  };
  const double middle = height_at(submap->viewpoints[submap->viewpoints.size() / 2]);
  for (const Viewpoint& viewpoint : submap->viewpoints) {
    const auto taken = waiting_.extract(viewpoint.anchor);
    if (taken && taken.mapped())
      AppendCloud(*taken.mapped(), viewpoint.submap_from_anchor, height_at(viewpoint) - middle,
                  filled->cloud);
  }
  ThinCloud(filled->cloud, submap->cell, kMaxSubmapCloudPoints);
  return filled;
}

}  // namespace driftless
