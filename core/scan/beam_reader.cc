#include "core/scan/beam_reader.h"

#include <algorithm>

#include "core/scan/scatter.h"

namespace driftless {
namespace {

// More beams than this are sampled.
constexpr size_t kMaxBeams = 8192;
// Successive returns within this many cells of the first are averaged into one point.
constexpr float kMergeCells = 0.4;
// A beam that met nothing may have struck glass or black paint, so it clears only this many cells.
constexpr float kOpenCells = 40;
// A tilted lidar sees the floor. Returns this close to the body's plane are taken for it.
constexpr float kFloorClearance = 0.1;

// A normal is fitted to the points within this many cells on each side, and at least one.
constexpr float kNormalReachCells = 1;
// They are a line if they stray from it by less than this many cells, and this share of its length.
constexpr float kLineToleranceCells = 0.2;
constexpr float kLineAspect = 0.2;
// Along one surface a long gap between points is at most this many times the next.
constexpr float kGapRatio = 2.5;

float SquaredGap(const Points& points, int a, int b) {
  const float dx = points.x[a] - points.x[b];
  const float dy = points.y[a] - points.y[b];
  return dx * dx + dy * dy;
}

// The first point in `direction` that is `reach` away from point i, or the last there is.
int Reach(const Points& points, int i, int direction, float reach) {
  constexpr int kMaxSteps = 8;
  const int limit = std::clamp<int>(i + direction * kMaxSteps, 0, points.size() - 1);
  int end = i;
  while (end != limit && SquaredGap(points, end, i) < reach * reach) end += direction;
  return end;
}

// Gives point i the normal of the points from `first` to `last`, if they lie along one surface.
bool FitNormal(Sweep& sweep, int i, int first, int last, float cell) {
  Points& points = sweep.points;
  if (last - first < 2) return false;
  Scatter scatter;
  float widest = 0;
  float second = 0;
  for (int k = first; k <= last; ++k) {
    scatter.Add(points.x[k] - points.x[i], points.y[k] - points.y[i]);
    const float gap = k > first ? SquaredGap(points, k, k - 1) : 0;
    second = std::max(second, std::min(gap, widest));
    widest = std::max(widest, gap);
  }
  if (widest > kGapRatio * kGapRatio * second && widest > cell * cell) return false;
  const Scatter::Line line = scatter.Fit();
  const float tolerance = kLineToleranceCells * cell;
  if (line.across > std::min(tolerance * tolerance, kLineAspect * kLineAspect * line.along)) {
    return false;
  }
  const float facing =
      line.nx * (sweep.origin.x() - points.x[i]) + line.ny * (sweep.origin.y() - points.y[i]);
  points.nx[i] = facing < 0 ? -line.nx : line.nx;
  points.ny[i] = facing < 0 ? -line.ny : line.ny;
  return true;
}

void FitNormals(Sweep& sweep, float cell) {
  const Points& points = sweep.points;
  const int count = points.size();
  const float reach = kNormalReachCells * cell;
  for (int i = 0; i < count; ++i) {
    if (FitNormal(sweep, i, Reach(points, i, -1, reach), Reach(points, i, 1, reach), cell))
      continue;
    // At a corner or the edge of a shadow, one side may still be a line.
    const int before = std::min(Reach(points, i, -1, 1.5F * reach), std::max(i - 2, 0));
    if (FitNormal(sweep, i, before, i, cell)) continue;
    const int after = std::max(Reach(points, i, 1, 1.5F * reach), std::min(i + 2, count - 1));
    FitNormal(sweep, i, i, after, cell);
  }
}

// Averages runs of returns that lie close together.
class ReturnMerger {
 public:
  ReturnMerger(Sweep* sweep, float radius) : sweep_(sweep), radius_(radius) {}

  void Add(const Eigen::Vector2f& point, float time) {
    if (count_ > 0 && (point - first_).squaredNorm() > radius_ * radius_) Flush();
    if (count_++ == 0) first_ = point;
    sum_ += Eigen::Vector3f(point.x(), point.y(), time);
  }

  void Flush() {
    if (count_ == 0) return;
    sum_ /= count_;
    sweep_->points.Add(sum_.x(), sum_.y());
    sweep_->times.push_back(sum_.z());
    sum_.setZero();
    count_ = 0;
  }

 private:
  Sweep* sweep_;
  float radius_;
  Eigen::Vector2f first_ = Eigen::Vector2f::Zero();
  Eigen::Vector3f sum_ = Eigen::Vector3f::Zero();
  int count_ = 0;
};

}  // namespace

void BeamReader::Aim(double first, double step, size_t count) {
  if (first == first_ && step == step_ && count <= directions_.size()) return;
  first_ = first;
  step_ = step;
  directions_.resize(count);
  for (size_t i = 0; i < count; ++i) {
    directions_[i] = Rotation(first + i * step).col(0).cast<float>();
  }
}

void BeamReader::Read(const RangeScan& scan, const Mount& body_from_sensor, float cell,
                      Sweep& sweep) {
  sweep.Clear(body_from_sensor.translation.head<2>());
  const size_t skip = 1 + scan.ranges.size() / kMaxBeams;
  const size_t count = scan.ranges.size() / skip;
  if (!std::isfinite(scan.angle_min + scan.ranges.size() * scan.angle_increment)) return;
  Aim(scan.angle_min, skip * scan.angle_increment, count);

  const Eigen::Matrix<float, 3, 2> axes = body_from_sensor.rotation.leftCols<2>().cast<float>();
  const Eigen::Vector3f sensor = body_from_sensor.translation.cast<float>();
  const bool may_see_floor = sensor.z() > kFloorClearance;
  const float farthest = kRangeCells * cell;
  const float limit = scan.range_max > 0 ? std::min(scan.range_max, farthest) : farthest;
  const float phase_per_beam = 1.0F / std::max<size_t>(count, 1);

  ReturnMerger merger(&sweep, kMergeCells * cell);
  for (size_t i = 0; i < count; ++i) {
    const float range = scan.ranges[i * skip];
    if (!(range > 0) || range < scan.range_min) continue;
    const Eigen::Vector3f beam = axes * directions_[i];
    if (range >= limit) {
      const float length = std::min(limit, kOpenCells * cell);
      sweep.open.Add(length * beam.x(), length * beam.y());
    } else if (!may_see_floor || sensor.z() + range * beam.z() > kFloorClearance) {
      merger.Add(sensor.head<2>() + range * beam.head<2>(), i * phase_per_beam);
    }
  }
  merger.Flush();
  FitNormals(sweep, cell);
  if (sweep.points.size() > kMaxSweepPoints) sweep.Thin(thinner_, kMergeCells * cell);
  // So far the times have been shares of the sweep.
  sweep.phases = sweep.times;
  sweep.SetDuration(PlausiblePointTime(scan.time_increment * skip * count));
}

}  // namespace driftless
