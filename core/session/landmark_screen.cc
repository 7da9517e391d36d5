#include "core/session/landmark_screen.h"

#include <algorithm>

#include "core/geometry/gates.h"
#include "core/session/fix_screen.h"

namespace driftless {
namespace {

constexpr size_t kMaxCounted = 1024;
// Over hours, noise passes any ordinary gate. This one is about seven sigmas wide.
constexpr double kSameLandmarkGate = 4 * kPositionGate;

}  // namespace

bool LandmarkScreen::has_waited() const { return sets_ > kMaxRepeatsAtRest; }

void LandmarkScreen::Sift(std::vector<TrackObservation>& observations) {
  // A vehicle on the move is spared the search: of the sets that pass whole, only the last is kept.
  if (sets_ < kMaxRepeatsAtRest) {
    if (++sets_ < kMaxRepeatsAtRest) return;
    for (const TrackObservation& seen : observations)
      counts_.emplace_back(seen.landmark, kMaxRepeatsAtRest);
    return;
  }
  sets_ = kMaxRepeatsAtRest + 1;
  std::erase_if(observations, [&](const TrackObservation& seen) {
    const Landmark& landmark = seen.landmark;
    const auto known = std::ranges::find_if(counts_, [&](const auto& entry) {
      const UncertainPoint& place = entry.first.position;
      return SquaredMahalanobis((place.mean - landmark.position.mean).eval(),
                                place.covariance + landmark.position.covariance) <
                 kSameLandmarkGate &&
             entry.first.label.Admits(landmark.label);
    });
    if (known == counts_.end()) {
      if (counts_.size() >= kMaxCounted) counts_.erase(counts_.begin());
      counts_.emplace_back(landmark, 1);
      return false;
    }
    if (known->second == kMaxRepeatsAtRest) return true;
    ++known->second;
    return false;
  });
}

}  // namespace driftless
