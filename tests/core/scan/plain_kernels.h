// What each vector kernel of core/scan/scan_kernels.h computes, written as plain loops.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <random>

#include "core/scan/scan_kernels.h"

namespace driftless::plain {

inline void MovePoints(const Pose2& pose, std::span<const float> x, std::span<const float> y,
                       float* out_x, float* out_y) {
  const Eigen::Matrix2d rotation = pose.rotation();
  for (size_t i = 0; i < x.size(); ++i) {
    const Eigen::Vector2d moved = rotation * Eigen::Vector2d(x[i], y[i]) + pose.position();
    out_x[i] = static_cast<float>(moved.x());
    out_y[i] = static_cast<float>(moved.y());
  }
}

inline void Clearances(const std::array<float, kSectors>& depths, const Pose2& pose,
                       std::span<const float> x, std::span<const float> y, float* clearances) {
  const Eigen::Matrix2d rotation = pose.rotation();
  for (size_t i = 0; i < x.size(); ++i) {
    const Eigen::Vector2f moved =
        (rotation * Eigen::Vector2d(x[i], y[i]) + pose.position()).cast<float>();
    clearances[i] = depths[SectorOf(moved.x(), moved.y())] - moved.norm();
  }
}

inline void SortIntoColumns(const ColumnLayout& layout, const float* records, size_t stride,
                            size_t count, float* x, float* y, int32_t* keys) {
  const Eigen::Matrix3f rotation = Eigen::Matrix3f::Map(layout.rotation.data()).transpose();
  for (size_t i = 0; i < count; ++i) {
    const Eigen::Vector3f level = rotation * Eigen::Vector3f::Map(records + i * stride);
    x[i] = level.x();
    y[i] = level.y();
    const Eigen::Vector2f square = level.head<2>() * layout.columns_per_metre;
    const float height = level.z() * layout.slices_per_metre;
    keys[i] = -1;
    if (square.norm() < kColumnsPerSide / 2.0 - 0.01 && std::abs(height) < kSlices / 2.0 - 0.01) {
      const int column = static_cast<int>(std::floor(square.x())) + kColumnsPerSide / 2;
      const int row = static_cast<int>(std::floor(square.y())) + kColumnsPerSide / 2;
      const int slice = static_cast<int>(std::floor(height)) + kSlices / 2;
      keys[i] = (row * kColumnsPerSide + column) * kSlices + slice;
    }
  }
}

inline std::array<float, 6> UpperTriangle(const Eigen::Matrix3d& matrix) {
  const Eigen::Matrix3f m = ((matrix + matrix.transpose()) / 2).cast<float>();
  return {m(0, 0), m(0, 1), m(0, 2), m(1, 1), m(1, 2), m(2, 2)};
}

inline PairSums SumPairs(const Pairs& pairs, const Pose2& pose, float scale) {
  const Eigen::Matrix2d rotation = pose.rotation();
  Eigen::Matrix3d hessian = Eigen::Matrix3d::Zero();
  Eigen::Matrix3d confirmed = Eigen::Matrix3d::Zero();
  Eigen::Vector3d gradient = Eigen::Vector3d::Zero();
  double errors = 0;
  double weights = 0;
  for (size_t i = 0; i < pairs.x.size(); ++i) {
    const Eigen::Vector2d turned = rotation * Eigen::Vector2d(pairs.x[i], pairs.y[i]);
    const Eigen::Vector2d offset =
        turned + pose.position() - Eigen::Vector2d(pairs.target_x[i], pairs.target_y[i]);
    Eigen::Matrix<double, 2, 3> jacobian;
    jacobian << 1, 0, -turned.y(), 0, 1, turned.x();
    const Eigen::Vector2d n(pairs.nx[i], pairs.ny[i]);
    const Eigen::Vector2d m(pairs.mx[i], pairs.my[i]);
    const Eigen::Matrix2d metric =
        n * n.transpose() + pairs.roundness[i] * Eigen::Matrix2d::Identity();
    const Eigen::Matrix2d agreed =
        n * m.transpose() + (pairs.roundness[i] - pairs.doubt[i]) * Eigen::Matrix2d::Identity();
    const double error = offset.dot(metric * offset);
    const double damping = 1 + error / (scale * scale);
    const double weight = pairs.weight[i] / (damping * damping);
    hessian += weight * jacobian.transpose() * metric * jacobian;
    confirmed += weight * jacobian.transpose() * agreed * jacobian;
    gradient += weight * jacobian.transpose() * metric * offset;
    errors += weight * error;
    weights += weight;
  }
  const Eigen::Vector3f g = gradient.cast<float>();
  return {UpperTriangle(hessian),
          UpperTriangle(confirmed),
          {g.x(), g.y(), g.z()},
          static_cast<float>(errors),
          static_cast<float>(weights)};
}

inline void ScoreShifts(const uint8_t* cells, int stride, std::span<const int32_t> offsets,
                        int rows, int columns, uint16_t* scores) {
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < columns; ++column) {
      uint16_t sum = 0;
      for (const int32_t offset : offsets) sum += cells[offset + row * stride + column];
      scores[row * kScoreColumns + column] = sum;
    }
  }
}

inline int BestScore(const uint16_t* scores, int rows, int columns) {
  int best = 0;
  for (int row = 0; row < rows; ++row) {
    for (int place = row * kScoreColumns; place < row * kScoreColumns + columns; ++place) {
      if (scores[place] > scores[best]) best = place;
    }
  }
  return best;
}

// Seeded inputs for the kernels.
class Inputs {
 public:
  explicit Inputs(uint32_t seed) : engine_(seed) {}

  std::vector<float> Floats(size_t count, float least, float most) {
    std::vector<float> values(count);
    for (float& value : values) value = std::uniform_real_distribution(least, most)(engine_);
    return values;
  }

  template <typename T>
  std::vector<T> Integers(size_t count, int most) {
    std::vector<T> values(count);
    for (T& value : values) value = std::uniform_int_distribution(0, most)(engine_);
    return values;
  }

  // Pairs whose targets are within 0.2 m of where `pose` puts their points.
  Pairs PairsAbout(const Pose2& pose, size_t count) {
    Pairs pairs;
    pairs.x = Floats(count, -10, 10);
    pairs.y = Floats(count, -10, 10);
    pairs.target_x = Floats(count, -0.2, 0.2);
    pairs.target_y = Floats(count, -0.2, 0.2);
    for (size_t i = 0; i < count; ++i) {
      const Eigen::Vector2f placed = (pose * Eigen::Vector2d(pairs.x[i], pairs.y[i])).cast<float>();
      pairs.target_x[i] += placed.x();
      pairs.target_y[i] += placed.y();
    }
    for (auto* normal : {&pairs.nx, &pairs.ny, &pairs.mx, &pairs.my}) {
      *normal = Floats(count, -1, 1);
    }
    for (auto* share : {&pairs.roundness, &pairs.doubt, &pairs.weight}) {
      *share = Floats(count, 0, 1);
    }
    return pairs;
  }

 private:
  std::mt19937 engine_;
};

}  // namespace driftless::plain
