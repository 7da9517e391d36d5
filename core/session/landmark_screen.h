// Counts how often a vehicle at rest has reported each landmark, so that it can stop reporting
// those and still report one that is new, or has moved.
#pragma once

#include <vector>

#include "core/landmarks/landmark.h"

namespace driftless {

class LandmarkScreen {
 public:
  // The vehicle has left the place at which it last stood.
  void NoteMove() {
    sets_ = 0;
    counts_.clear();
  }

  // Takes one instant's observations, and removes those that are no news.
  void Sift(std::vector<TrackObservation>& observations);

  // The vehicle has stood for so long that only news passes.
  bool has_waited() const;

  void Fields(auto& archive) { archive(sets_, counts_); }

 private:
  // Sets of observations since the vehicle stopped, as far as they need counting.
  int sets_ = 0;
  // Oldest first.
  std::vector<std::pair<Landmark, int>> counts_;
};

}  // namespace driftless
