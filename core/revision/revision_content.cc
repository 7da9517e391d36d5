#include "core/revision/revision_content.h"

#include <algorithm>

namespace driftless {

SubmapOutline SubmapOutline::Of(SessionId session, const Submap& submap) {
  SubmapOutline outline{session, submap.cell, submap.viewpoints};
  for (Viewpoint& viewpoint : outline.viewpoints) viewpoint.view = nullptr;
  // Submaps overlap by half, and each describes the places that it has seen from both sides.
  const size_t count = outline.viewpoints.size();
  const size_t margin = count > kAnchorsPerSubmap ? count / 4 : 0;
  for (size_t i = margin; i < count - margin; ++i) {
    outline.places.push_back(DescribePlace(
        submap.surfels.points, outline.viewpoints[i].submap_from_anchor.position(), submap.cell));
  }
  return outline;
}

double SubmapOutline::radius() const {
  double furthest = 0;
  for (const Viewpoint& viewpoint : viewpoints) {
    furthest = std::max(furthest,
                        Separation(viewpoint.submap_from_anchor, middle().submap_from_anchor, 0));
  }
  return furthest;
}

std::shared_ptr<const SubmapMatcher> SubmapBody::Prepare() const {
  std::shared_ptr<const Submap> submap = Read();
  return submap ? std::make_shared<SubmapMatcher>(std::move(submap)) : nullptr;
}

}  // namespace driftless
