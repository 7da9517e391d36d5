#include "core/revision/difference.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "core/geometry/rigid_fit.h"

namespace driftless {
namespace {

// `visit` is given each item that both sides have, and says whether it has changed.
template <typename Item>
RevisionDifference::Counts Count(const std::vector<Item>& from, const std::vector<Item>& to,
                                 const auto& visit) {
  absl::flat_hash_map<int64_t, const Item*> earlier;
  for (const Item& item : from) earlier[item.id] = &item;
  RevisionDifference::Counts counts{.removed = std::ssize(from)};
  for (const Item& item : to) {
    const auto found = earlier.find(item.id);
    if (found == earlier.end()) {
      ++counts.added;
    } else {
      --counts.removed;
      counts.changed += visit(*found->second, item);
    }
  }
  return counts;
}

}  // namespace

RevisionDifference Compare(const RevisionContent& from, const RevisionContent& to) {
  std::vector<Eigen::Vector2d> before;
  std::vector<Eigen::Vector2d> after;
  RevisionDifference difference{.roads_changed = from.roads != to.roads};
  difference.submaps =
      Count(from.submaps, to.submaps, [&](const PublishedSubmap& a, const PublishedSubmap& b) {
        for (const Viewpoint* end : {&a.outline.viewpoints.front(), &a.outline.viewpoints.back()}) {
          before.push_back(a.map_from_submap * end->submap_from_anchor.position());
          after.push_back(b.map_from_submap * end->submap_from_anchor.position());
        }
        return a.body != b.body;
      });
  difference.landmarks = Count(from.landmarks, to.landmarks,
                               [&](const PublishedLandmark& a, const PublishedLandmark& b) {
                                 before.push_back(a.position());
                                 after.push_back(b.position());
                                 return a.landmark.label.id != b.landmark.label.id ||
                                        a.landmark.label.category != b.landmark.label.category;
                               });
  if (before.empty()) return difference;
  difference.to_from_from = FitRigid(before, after);
  for (size_t i = 0; i < before.size(); ++i) {
    difference.largest_shift = std::max(difference.largest_shift, (after[i] - before[i]).norm());
    difference.largest_bend =
        std::max(difference.largest_bend, (after[i] - difference.to_from_from * before[i]).norm());
  }
  return difference;
}

}  // namespace driftless
