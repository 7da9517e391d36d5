// A true path through the world, built leg by leg:
//
//   Route({0, 0, 0}, 2.0).Forward(30).Turn(kPi / 2, 5).Wait(10).Reverse(3)
//
// Times are seconds from its start. Speeds are positive.
#pragma once

#include <vector>

#include "core/geometry/pose2.h"

namespace driftless::sim {

class Route {
 public:
  Route() : Route(Pose2{}) {}
  explicit Route(const Pose2& start, double speed = 1);

  // Straight between at least two points, with the corners cut by arcs of `radius`, or less where
  // that does not fit. A radius of zero turns on the spot.
  static Route Through(const std::vector<Eigen::Vector2d>& points, double speed, double radius);
  // Round a polygon, from the middle of its first side and back to there.
  static Route Laps(const std::vector<Eigen::Vector2d>& corners, int laps, double speed,
                    double radius);

  // Sets the speed of the legs that follow.
  Route& Speed(double speed);
  // Drives straight on while changing evenly from one speed to another, of which one may be zero.
  Route& Accelerate(double from_speed, double to_speed, double distance);
  Route& Forward(double distance);
  Route& Reverse(double distance);
  // To the left for a positive angle. On the spot for a radius of zero.
  Route& Turn(double angle, double radius);
  // On the spot, at `rate` radians a second.
  Route& Spin(double angle, double rate);
  Route& Wait(double seconds);
  // Straight on up a ramp, and straight up. Both count from the ground.
  Route& Climb(double distance, double rise);
  Route& Lift(double rise, double seconds);
  // Puts the vehicle down elsewhere, at once and unknown to its odometry.
  Route& CarryTo(const Pose2& world_from_body);

  double duration() const { return duration_; }
  const Pose2& end() const { return end_; }

  // world_from_body. The vehicle stands still before the start and after the end.
  Pose2 At(double time) const;
  // The same without being carried: what perfect odometry would report.
  Pose2 DrivenAt(double time) const;
  double HeightAt(double time) const;
  bool climbs() const { return climbs_; }

 private:
  struct Leg {
    double start_time = 0;
    double duration = 0;
    double velocity = 0;
    double acceleration = 0;
    double turn_rate = 0;
    Pose2 start;
    Pose2 driven_start;
    double rise = 0;
    double start_height = 0;

    Pose2 MotionAfter(double seconds) const;
  };

  Route& Add(Leg leg);
  const Leg& LegAt(double time) const;

  std::vector<Leg> legs_;
  double speed_;
  double duration_ = 0;
  Pose2 end_;
  Pose2 driven_end_;
  double end_height_ = 0;
  bool climbs_ = false;
};

}  // namespace driftless::sim
