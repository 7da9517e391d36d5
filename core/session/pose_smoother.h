// What a controller needs besides the best estimate: the velocity, and a pose that does not jump.
#pragma once

#include <deque>
#include <optional>

#include "absl/time/time.h"
#include "core/geometry/pose2.h"
#include "core/seam/session_info.h"

namespace driftless {

class PoseSmoother {
 public:
  explicit PoseSmoother(CorrectionRate rate) : rate_(rate) {}

  // Once for each input. `path_from_body` is the vehicle's own motion, end to end.
  void Move(absl::Time time, const Pose2& path_from_body);

  // The smooth pose for the last input, which has come as near to `map_from_body` as the time
  // allows. It may be asked for again, after a correction.
  Pose2 Follow(const Pose2& map_from_body);
  // Makes the next call to Follow go the whole way.
  void Jump() { predicted_.reset(); }

  // Along the body's axes, as (x, y, yaw) per second.
  Eigen::Vector3d velocity() const;

  void Fields(auto& archive) { archive(samples_, predicted_, followed_, seconds_); }

 private:
  struct Sample {
    absl::Time time;
    Pose2 path_from_body;

    void Fields(auto& archive) { archive(time, path_from_body); }
  };

  CorrectionRate rate_;
  // Oldest first.
  std::deque<Sample> samples_;
  // The last input's smooth pose, before and after its share of the correction.
  std::optional<Pose2> predicted_;
  std::optional<Pose2> followed_;
  double seconds_ = 0;
};

}  // namespace driftless
