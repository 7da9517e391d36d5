#include "client/sim/route.h"

#include <algorithm>

namespace driftless::sim {
namespace {

// Radians per second, as a small robot turns.
constexpr double kSpotTurnRate = 0.5;

double DirectionOf(const Eigen::Vector2d& v) { return std::atan2(v.y(), v.x()); }

}  // namespace

Route::Route(const Pose2& start, double speed) : speed_(speed), end_(start), driven_end_(start) {
  Add({});
}

Route Route::Through(const std::vector<Eigen::Vector2d>& points, double speed, double radius) {
  Route route({points[0].x(), points[0].y(), DirectionOf(points[1] - points[0])}, speed);
  for (size_t i = 1; i + 1 < points.size(); ++i) {
    const Eigen::Vector2d out = points[i + 1] - points[i];
    const double ahead = (points[i] - route.end_.position()).norm();
    const double angle = WrapAngle(DirectionOf(out) - route.end_.yaw);
    const double cut_per_radius = std::tan(std::abs(angle) / 2);
    const double room = std::min(ahead, i + 2 == points.size() ? out.norm() : out.norm() / 2);
    const double fitted = radius * cut_per_radius > room ? room / cut_per_radius : radius;
    route.Forward(ahead - fitted * cut_per_radius).Turn(angle, fitted);
  }
  return route.Forward((points.back() - route.end_.position()).norm());
}

Route Route::Laps(const std::vector<Eigen::Vector2d>& corners, int laps, double speed,
                  double radius) {
  std::vector<Eigen::Vector2d> points = {(corners[0] + corners[1]) / 2};
  for (size_t i = 1; i <= laps * corners.size(); ++i) points.push_back(corners[i % corners.size()]);
  points.push_back(points.front());
  return Through(points, speed, radius);
}

Route& Route::Speed(double speed) {
  speed_ = speed;
  return *this;
}

Route& Route::Accelerate(double from_speed, double to_speed, double distance) {
  const double seconds = 2 * distance / (from_speed + to_speed);
  if (to_speed > 0) speed_ = to_speed;
  return Add({.duration = seconds,
              .velocity = from_speed,
              .acceleration = (to_speed - from_speed) / seconds});
}

Route& Route::Forward(double distance) {
  return Add(
      {.duration = std::abs(distance) / speed_, .velocity = std::copysign(speed_, distance)});
}

Route& Route::Reverse(double distance) { return Forward(-distance); }

Route& Route::Turn(double angle, double radius) {
  constexpr double kLeastRadius = 1e-6;
  if (radius < kLeastRadius) return Spin(angle, kSpotTurnRate);
  const double rate = speed_ / radius;
  return Add({.duration = std::abs(angle) / rate,
              .velocity = speed_,
              .turn_rate = std::copysign(rate, angle)});
}

Route& Route::Spin(double angle, double rate) {
  return Add({.duration = std::abs(angle) / rate, .turn_rate = std::copysign(rate, angle)});
}

Route& Route::Wait(double seconds) { return Add({.duration = seconds}); }

Route& Route::Climb(double distance, double rise) {
  return Add({.duration = distance / speed_, .velocity = speed_, .rise = rise});
}

Route& Route::Lift(double rise, double seconds) { return Add({.duration = seconds, .rise = rise}); }

Route& Route::CarryTo(const Pose2& world_from_body) {
  end_ = world_from_body;
  return Add({});
}

Route& Route::Add(Leg leg) {
  leg.start_time = duration_;
  leg.start = end_;
  leg.driven_start = driven_end_;
  leg.start_height = end_height_;
  end_height_ += leg.rise;
  climbs_ |= leg.rise != 0;
  const Pose2 motion = leg.MotionAfter(leg.duration);
  end_ = end_ * motion;
  driven_end_ = driven_end_ * motion;
  duration_ += leg.duration;
  legs_.push_back(leg);
  return *this;
}

Pose2 Route::Leg::MotionAfter(double seconds) const {
  const double t = std::clamp(seconds, 0.0, duration);
  if (turn_rate == 0) return {velocity * t + acceleration * t * t / 2, 0, 0};
  const double radius = velocity / turn_rate;
  const double angle = turn_rate * t;
  return {radius * std::sin(angle), radius * (1 - std::cos(angle)), angle};
}

const Route::Leg& Route::LegAt(double time) const {
  return *std::prev(std::ranges::upper_bound(legs_, std::max(time, 0.0), {}, &Leg::start_time));
}

Pose2 Route::At(double time) const {
  const Leg& leg = LegAt(time);
  return leg.start * leg.MotionAfter(time - leg.start_time);
}

double Route::HeightAt(double time) const {
  const Leg& leg = LegAt(time);
  if (leg.rise == 0) return leg.start_height;
  return leg.start_height + leg.rise * std::clamp((time - leg.start_time) / leg.duration, 0.0, 1.0);
}

Pose2 Route::DrivenAt(double time) const {
  const Leg& leg = LegAt(time);
  return leg.driven_start * leg.MotionAfter(time - leg.start_time);
}

}  // namespace driftless::sim
