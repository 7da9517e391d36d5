// Leaves out the fixes that hold no news: those of a frozen receiver, most of a second antenna's,
// and those that only confirm where a vehicle stands. It goes by the session's inputs alone.
#pragma once

#include <deque>
#include <optional>

#include "core/seam/evidence.h"

namespace driftless {

// A vehicle at rest measures the same thing with the same error over and over. After this many
// times the rest is dropped, so that neither the map nor the confidence grows with the wait.
inline constexpr int kMaxRepeatsAtRest = 30;

class FixScreen {
 public:
  // The vehicle has left the place at which it last stood, by so many metres.
  void NoteMove(double distance);

  // What is news in a fix that the body carries, if anything.
  std::optional<Fix> Admit(Fix fix);

  // Of the last fix: it repeated an earlier one, though the vehicle has gone far since.
  bool frozen() const { return frozen_; }
  // The fixes have lately moved while the odometry stood still.
  bool moving_at_rest() const { return moving_at_rest_; }

  void Fields(auto& archive) {
    archive(travelled_, recent_, frozen_, primary_, last_of_other_antenna_, rest_, repeats_at_rest_,
            moving_at_rest_, last_change_, scatter_, steady_);
  }

 private:
  bool RepeatsWhileMoving(const Fix& fix);
  // Returns whether the position is worth having, and says in the fix how much.
  bool WeighAntenna(Fix& fix);
  void SteadySigma(Fix& fix);
  void LearnScatter(const Fix& fix);
  bool IsNewsAtRest(const Fix& fix);

  double travelled_ = 0;
  // The last few positions, each with the metres travelled when it first came.
  std::deque<std::pair<Eigen::Vector2d, double>> recent_;
  bool frozen_ = false;

  // The last fix of the antenna that is being followed.
  std::optional<Fix> primary_;
  absl::Time last_of_other_antenna_ = absl::InfinitePast();

  // The covariance that fixes are given while their own is near it.
  std::optional<Eigen::Matrix2d> steady_;

  // The last fix with news since the vehicle stopped.
  std::optional<Fix> rest_;
  int repeats_at_rest_ = 0;
  bool moving_at_rest_ = false;
  // Between the last two fixes at rest, and the variance that the changes of that suggest.
  std::optional<Eigen::Vector2d> last_change_;
  double scatter_ = 0;
};

}  // namespace driftless
