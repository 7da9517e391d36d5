// How vehicles that localize by themselves still gain from seeing each other. Each tells its map
// where it has been and what it has seen, and gets back what others know of its place.
#pragma once

#include <vector>

#include "absl/time/time.h"
#include "core/seam/evidence.h"

namespace driftless {

struct ReportedPose {
  absl::Time time;
  UncertainPose map_from_body;
  bool tracking = false;

  void Fields(auto& archive) { archive(time, map_from_body, tracking); }
};

// Of each kind of item below, only the newest so many wait in any one place.
inline constexpr size_t kMaxTrafficItems = 1024;

template <typename Item>
void AppendNewest(std::vector<Item>& items, const std::vector<Item>& more) {
  items.insert(items.end(), more.begin(), more.end());
  if (items.size() > kMaxTrafficItems) items.erase(items.begin(), items.end() - kMaxTrafficItems);
}

struct Traffic {
  bool empty() const { return poses.empty() && sightings.empty(); }

  void Append(const Traffic& later) {
    AppendNewest(poses, later.poses);
    AppendNewest(sightings, later.sightings);
  }

  std::vector<ReportedPose> poses;
  // Carried by the body at their own time.
  std::vector<Sighting> sightings;

  void Fields(auto& archive) { archive(poses, sightings); }
};

// A sighting of a vehicle or by it, as a fix that its body carries at `time`.
struct SightedFix {
  absl::Time time;
  Fix fix;

  void Fields(auto& archive) { archive(time, fix); }
};

}  // namespace driftless
