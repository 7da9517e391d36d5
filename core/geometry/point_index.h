// Finds the points near a place. A hashed grid, so the extent of the points does not matter.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"

namespace driftless {

class PointIndex {
 public:
  // Searches are quickest for radii near `cell_size`.
  explicit PointIndex(double cell_size) : cell_size_(cell_size) {}

  void Add(int id, const Eigen::Vector2d& point);
  // Keeps the first `size` points that were added.
  void Truncate(size_t size);
  size_t size() const { return entries_.size(); }
  // By the order in which they were added.
  const Eigen::Vector2d& point(size_t place) const { return entries_[place].point; }

  // The ids of at most `limit` points within `radius`, nearest first.
  std::vector<int> Near(const Eigen::Vector2d& centre, double radius,
                        size_t limit = SIZE_MAX) const;

  void Fields(auto& archive) { archive(entries_, last_in_cell_); }

 private:
  struct Entry {
    Eigen::Vector2d point;
    int id = 0;
    // The previous entry in the same cell, or -1.
    int next = -1;

    void Fields(auto& archive) { archive(point, id, next); }
  };

  int64_t Cell(double coordinate) const;

  double cell_size_;
  std::vector<Entry> entries_;
  absl::flat_hash_map<std::pair<int64_t, int64_t>, int> last_in_cell_;
};

}  // namespace driftless
