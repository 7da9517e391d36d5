#include "core/geometry/point_index.h"

#include <algorithm>
#include <cmath>

namespace driftless {

int64_t PointIndex::Cell(double coordinate) const {
  return static_cast<int64_t>(
      std::floor(std::fmax(-1e15, std::fmin(1e15, coordinate / cell_size_))));
}

void PointIndex::Add(int id, const Eigen::Vector2d& point) {
  int& last = last_in_cell_.try_emplace({Cell(point.x()), Cell(point.y())}, -1).first->second;
  entries_.push_back({point, id, last});
  last = entries_.size() - 1;
}

void PointIndex::Truncate(size_t size) {
  if (size == 0) *this = PointIndex(cell_size_);
  for (; entries_.size() > size; entries_.pop_back()) {
    const Entry& entry = entries_.back();
    last_in_cell_[{Cell(entry.point.x()), Cell(entry.point.y())}] = entry.next;
  }
}

std::vector<int> PointIndex::Near(const Eigen::Vector2d& centre, double radius,
                                  size_t limit) const {
  std::vector<std::pair<double, int>> found;
  const auto offer = [&](const Entry& entry) {
    const double squared = (entry.point - centre).squaredNorm();
    if (squared <= radius * radius) found.emplace_back(squared, entry.id);
  };
  // A look-up costs about as much as testing eight points.
  if (8 * std::pow(2 * radius / cell_size_ + 1, 2) < entries_.size()) {
    for (int64_t x = Cell(centre.x() - radius); x <= Cell(centre.x() + radius); ++x) {
      for (int64_t y = Cell(centre.y() - radius); y <= Cell(centre.y() + radius); ++y) {
        const auto cell = last_in_cell_.find(std::pair(x, y));
        if (cell == last_in_cell_.end()) continue;
        for (int i = cell->second; i >= 0; i = entries_[i].next) offer(entries_[i]);
      }
    }
  } else {
    for (const Entry& entry : entries_) offer(entry);
  }
  std::vector<int> ids(std::min(limit, found.size()));
  std::nth_element(found.begin(), found.begin() + ids.size(), found.end());
  std::sort(found.begin(), found.begin() + ids.size());
  for (size_t i = 0; i < ids.size(); ++i) ids[i] = found[i].second;
  return ids;
}

}  // namespace driftless
