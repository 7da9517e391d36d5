// The drift correction module of Navard and Yilmaz. At each epoch it takes the mode of four
// weighted Gaussian terms: the turn, the step's length, the distance to the road, and the
// preservation of the heading. It cannot revise a step, and has no covariance.
#pragma once

#include "core/geometry/pose2.h"
#include "core/roads/distance_field.h"

namespace driftless {

class PaperBaseline {
 public:
  // `field` must outlive this object. The two poses are of the body at the start.
  PaperBaseline(DistanceField* field, const Pose2& map_from_body, const Pose2& local_from_body);

  // Takes the next drifting pose, and returns it corrected.
  Pose2 Correct(const Pose2& local_from_body);

  void Fields(auto& archive) { archive(map_from_epoch_, local_from_epoch_); }

 private:
  // The turn and the length that minimise the paper's equation 4.
  Eigen::Vector2d Mode(double turn, double length);

  DistanceField* field_;
  // The position at the last epoch and the direction of the step to it, corrected and as given.
  Pose2 map_from_epoch_;
  Pose2 local_from_epoch_;
};

}  // namespace driftless
