#include "core/scan/sweep.h"

#include <numeric>

namespace driftless {
namespace {

void EraseFlagged(std::vector<float>& values, const std::vector<bool>& flags) {
  size_t count = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    if (!flags[i]) values[count++] = values[i];
  }
  values.resize(count);
}

// The length of an arc's chord over that of the arc.
double ChordShare(double turn) {
  return std::abs(turn) < 1e-6 ? 1 : std::sin(turn / 2) / (turn / 2);
}

}  // namespace

void Sweep::Clear(const Eigen::Vector2d& sensor) {
  origin = sensor;
  points.Resize(0);
  times.clear();
  open.Resize(0);
  phases.clear();
  seconds = 0;
}

void Sweep::Thin(PointThinner& thinner, float spacing) {
  size_t count = 0;
  for (const uint32_t i : thinner.Select(points, spacing, kMaxSweepPoints)) {
    points.Copy(i, count);
    times[count++] = times[i];
  }
  points.Resize(count);
  times.resize(count);
}

void Sweep::Remove(const std::vector<bool>& unwanted) {
  for (std::vector<float>* values :
       {&points.x, &points.y, &points.nx, &points.ny, &times, &phases}) {
    EraseFlagged(*values, unwanted);
  }
}

void Sweep::SetDuration(double duration) {
  if (phases.empty()) return;
  seconds = duration;
  for (size_t i = 0; i < phases.size(); ++i) times[i] = duration * phases[i];
}

double Sweep::MeanTime() const {
  return times.empty() ? 0 : std::accumulate(times.begin(), times.end(), 0.0) / times.size();
}

void Sweep::Deskew(const Eigen::Vector3d& velocity, Points& out) const {
  out = points;
  const Eigen::Vector3f rate = velocity.cast<float>();
  for (size_t i = 0; i < times.size(); ++i) {
    if (times[i] == 0) continue;
    // Cayley's form of a rigid motion: a true rotation at any angle, and no sine to compute.
    const float half = rate.z() * times[i] / 2;
    const float tangent = half + half * half * half / 3;
    const float shrink = 1 / (1 + tangent * tangent);
    const float c = (1 - tangent * tangent) * shrink;
    const float s = 2 * tangent * shrink;
    const float chord = times[i] * shrink * (1 + half * half / 3);
    out.x[i] = c * points.x[i] - s * points.y[i] + chord * (rate.x() - tangent * rate.y());
    out.y[i] = s * points.x[i] + c * points.y[i] + chord * (rate.y() + tangent * rate.x());
    out.nx[i] = c * points.nx[i] - s * points.ny[i];
    out.ny[i] = s * points.nx[i] + c * points.ny[i];
  }
}

Pose2 Travel(const Eigen::Vector3d& velocity, double seconds) {
  const double turn = velocity.z() * seconds;
  const Eigen::Vector2d chord =
      Rotation(turn / 2) * velocity.head<2>() * seconds * ChordShare(turn);
  return {chord.x(), chord.y(), WrapAngle(turn)};
}

Eigen::Vector3d VelocityOf(const Pose2& motion, double seconds) {
  const Eigen::Vector2d arc =
      Rotation(-motion.yaw / 2) * motion.position() / ChordShare(motion.yaw);
  return Eigen::Vector3d(arc.x(), arc.y(), motion.yaw) / seconds;
}

}  // namespace driftless
