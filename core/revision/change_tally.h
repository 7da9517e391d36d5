// Adds up a fleet's scan reports into the places where a revision is out of date.
//
// The map is cut into squares. A scan that finds a change in one counts for it, and one that sees
// it as the map has it counts against, so a person or a pallet that has moved on is soon forgotten.
#pragma once

#include <Eigen/Geometry>
#include <map>
#include <vector>

#include "absl/time/time.h"
#include "core/revision/change_detector.h"

namespace driftless {

struct ChangedPlace {
  // With a margin.
  Eigen::AlignedBox2d box;
  // Centres of squares.
  std::vector<Eigen::Vector2d> appeared;
  std::vector<Eigen::Vector2d> vanished;
  // The highest count of any of them.
  int scans = 0;
  absl::Time last_seen = absl::InfinitePast();
  int level = 0;
};

// Not thread-safe.
class ChangeTally {
 public:
  // Metres.
  static constexpr double kSquare = 0.5;
  // Of each kind on each level, and levels. Further ones are not counted.
  static constexpr size_t kMaxSquares = 100'000;
  static constexpr size_t kMaxLevels = 64;

  // A report on a newer revision starts the tally again, and one on an older is ignored.
  void Add(const ScanReport& report, absl::Time now);
  // Largest first. Empty unless the tally is of this revision.
  std::vector<ChangedPlace> Places(int64_t revision) const;

 private:
  using Key = std::pair<int64_t, int64_t>;
  struct Square {
    // Where in it the change was last seen.
    Eigen::Vector2d point;
    int count = 0;
    absl::Time last_seen;
  };
  using Squares = std::map<Key, Square>;

  struct Tallies {
    Squares appeared;
    Squares vanished;
  };

  static void AddPlaces(int level, const Tallies& tallies, std::vector<ChangedPlace>& places);
  static Key KeyOf(const Eigen::Vector2d& point);
  // `is_refuted` is asked of each square in reach that has none of the `points`.
  template <typename IsRefuted>
  static void Count(const ScanReport& report, const Points& points, absl::Time now,
                    const IsRefuted& is_refuted, Squares& squares);

  int64_t revision_ = 0;
  std::map<int, Tallies> levels_;
};

}  // namespace driftless
