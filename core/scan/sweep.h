// One scan, reduced to what matching needs: a few hundred points of upright structure, in the plane
// of the body.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "core/scan/points.h"

namespace driftless {

// Returns are used out to this many cells.
inline constexpr float kRangeCells = 400;
inline constexpr size_t kMaxSweepPoints = 1500;

struct Sweep {
  // The sensor, in the body's frame.
  Eigen::Vector2d origin = Eigen::Vector2d::Zero();
  // Each in the body's frame as it was when the point was measured.
  Points points;
  // Seconds after the scan's time for each point; all zero if the scan did not say.
  std::vector<float> times;
  // From the sensor, along beams that met nothing.
  Points open;
  // For beams alone: how far through the list of beams each point lies, from 0 to 1, and the
  // seconds that the whole list is taken to span.
  std::vector<float> phases;
  double seconds = 0;

  void Clear(const Eigen::Vector2d& sensor);
  void Thin(PointThinner& thinner, float spacing);
  void Remove(const std::vector<bool>& unwanted);
  // Sets the times from the phases, if there are any.
  void SetDuration(double duration);

  double MeanTime() const;

  // The points in the body's frame at the scan's time, given the body's velocity along its own
  // axes as (x, y, yaw) per second.
  void Deskew(const Eigen::Vector3d& velocity, Points& out) const;

  void Fields(auto& archive) { archive(origin, points, times, open, phases, seconds); }
};

// A point's time as given, or zero if no lidar could have meant it.
inline float PlausiblePointTime(float seconds) { return std::abs(seconds) <= 1 ? seconds : 0; }

// The motion along an arc at constant `velocity`, and the velocity that makes a given motion.
Pose2 Travel(const Eigen::Vector3d& velocity, double seconds);
Eigen::Vector3d VelocityOf(const Pose2& motion, double seconds);

}  // namespace driftless
