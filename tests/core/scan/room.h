// A planar lidar in a polygonal room, for tests and benchmarks that need no server.
#pragma once

#include <algorithm>
#include <memory>
#include <random>
#include <vector>

#include "core/scan/beam_reader.h"
#include "core/scan/local_map.h"

namespace driftless {

class Room {
 public:
  static constexpr float kCell = 0.1;
  static constexpr int kBeams = 360;

  // No turn or shift maps it onto itself. The origin is inside.
  static Room Irregular() {
    return Room({{-4, -3}, {2, -3}, {2, -2}, {7, -2}, {7, 3}, {4, 5}, {-1, 5}, {-1, 3}, {-4, 3}});
  }
  // Along x, with its ends out of range.
  static Room Corridor() { return Room({{-500, -1.5}, {500, -1.5}, {500, 1.5}, {-500, 1.5}}); }

  // Ranges all round, with 1 cm of noise.
  std::vector<float> Ranges(const Pose2& room_from_body) {
    const auto cross = [](const Eigen::Vector2d& a, const Eigen::Vector2d& b) {
      return a.x() * b.y() - a.y() * b.x();
    };
    std::vector<float> ranges(kBeams, INFINITY);
    for (int i = 0; i < kBeams; ++i) {
      const Eigen::Vector2d beam = Rotation(room_from_body.yaw + i * kStep).col(0);
      for (size_t k = 0; k < corners_.size(); ++k) {
        const Eigen::Vector2d wall = corners_[(k + 1) % corners_.size()] - corners_[k];
        const Eigen::Vector2d start = corners_[k] - room_from_body.position();
        const double range = cross(start, wall) / cross(beam, wall);
        const double along = cross(start, beam) / cross(beam, wall);
        if (range > 0 && along >= 0 && along <= 1) ranges[i] = std::min<float>(ranges[i], range);
      }
      ranges[i] += noise_(engine_);
    }
    return ranges;
  }

  static RangeScan ScanOf(const std::vector<float>& ranges) {
    return {.angle_increment = kStep, .ranges = ranges, .range_max = 20};
  }

  ScanKeyframe Look(const Pose2& room_from_body) {
    Sweep sweep;
    BeamReader().Read(ScanOf(Ranges(room_from_body)), {}, kCell, sweep);
    return {.cell = kCell,
            .points = sweep.points,
            .view = std::make_shared<View>(View::Of(sweep.origin, sweep.points, sweep.open))};
  }

  // From six places along the x axis, in the room's frame.
  std::shared_ptr<const Submap> Survey() {
    LocalMap map;
    map.Reset(kCell);
    for (int anchor = 1; anchor <= 6; ++anchor) {
      Pose2 pose{0.43 * anchor - 1.5, 0, 0};
      const ScanKeyframe scan = Look(pose);
      map.Insert(scan.points, *scan.view, pose);
      map.AddAnchor(anchor, pose);
    }
    return map.Snapshot();
  }

 private:
  static constexpr double kStep = 2 * kPi / kBeams;

  explicit Room(std::vector<Eigen::Vector2d> corners) : corners_(std::move(corners)) {}

  std::vector<Eigen::Vector2d> corners_;
  std::mt19937 engine_{1};
  std::normal_distribution<float> noise_{0, 0.01};
};

}  // namespace driftless
