// Finds where a scan lies in the local map, with as much effort as that takes: from the likeliest
// guess, from the others, by searching the live cell, and at last by searching the quadrants.
#pragma once

#include <optional>

#include "core/scan/local_map.h"
#include "core/scan/matcher.h"
#include "core/scan/predictor.h"
#include "core/scan/window_search.h"

namespace driftless {

struct Location {
  Match match;
  // The guess that served as the prior, and the covariance that it was given along the map's axes.
  Motion guess;
  Eigen::Matrix3d prior = Eigen::Matrix3d::Identity();
};

class Locator {
 public:
  // `map_from_last` is the pose at the previous scan. `unknown_travel` is the distance that the
  // vehicle may have covered beyond the guesses' knowledge.
  Location Locate(const LocalMap& map, const Points& points, const Pose2& map_from_last,
                  const Predictor::Guesses& guesses, double unknown_travel);

  void set_sensor(const Eigen::Vector2d& sensor) { matcher_.set_sensor(sensor); }

  // Matches again after the points have changed a little.
  void Polish(const LocalMap& map, const Points& points, const Pose2& shift, Location& location);

  // Whether a match is much worse than those of late.
  bool IsPoor(const Match& match) const;
  // Takes note of a match that was used.
  void Accept(const Match& match);

  void Fields(auto& archive) { archive(usual_fit_); }

 private:
  Location Try(const SurfelGrid& grid, const Points& points, const Pose2& map_from_last,
               const Motion& guess);
  void Search(const SurfelGrid& grid, const Points& points, const Pose2& map_from_last,
              const Window& window, double gain, Location& best);

  Matcher matcher_;
  double usual_fit_ = 0.7;
};

}  // namespace driftless
