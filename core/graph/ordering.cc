#include "core/graph/ordering.h"

#include <algorithm>
#include <limits>

namespace driftless {
namespace {

// A round takes vertices up to this many neighbours above the least: a little more fill, for far
// fewer rounds and a shallower tree.
constexpr size_t kDegreeSlack = 2;

class Eliminator {
 public:
  explicit Eliminator(std::vector<std::vector<int>> neighbours)
      : neighbours_(std::move(neighbours)), busy_in_round_(neighbours_.size(), -1) {
    for (int vertex = 0; vertex < static_cast<int>(neighbours_.size()); ++vertex) {
      std::vector<int>& list = neighbours_[vertex];
      std::sort(list.begin(), list.end());
      list.erase(std::unique(list.begin(), list.end()), list.end());
      std::erase(list, vertex);
    }
    order_.reserve(neighbours_.size());
  }

  void EliminateAll(std::vector<int> vertices) {
    for (; !vertices.empty(); ++round_) {
      std::sort(vertices.begin(), vertices.end(), [&](int a, int b) {
        return std::pair(neighbours_[a].size(), a) < std::pair(neighbours_[b].size(), b);
      });
      const size_t limit = neighbours_[vertices.front()].size() + kDegreeSlack;
      std::erase_if(vertices, [&](int vertex) {
        if (busy_in_round_[vertex] == round_ || neighbours_[vertex].size() > limit) return false;
        Eliminate(vertex);
        return true;
      });
    }
  }

  std::vector<Elimination> TakeOrder() { return std::move(order_); }

 private:
  void Eliminate(int vertex) {
    std::vector<int>& separator = neighbours_[vertex];
    for (const int neighbour : separator) {
      busy_in_round_[neighbour] = round_;
      std::vector<int>& list = neighbours_[neighbour];
      merged_.clear();
      std::set_union(list.begin(), list.end(), separator.begin(), separator.end(),
                     std::back_inserter(merged_));
      std::erase_if(merged_, [&](int other) { return other == vertex || other == neighbour; });
      list.assign(merged_.begin(), merged_.end());
    }
    order_.push_back({vertex, std::move(separator)});
  }

  std::vector<std::vector<int>> neighbours_;
  std::vector<int> busy_in_round_;
  std::vector<int> merged_;
  std::vector<Elimination> order_;
  int round_ = 0;
};

}  // namespace

std::vector<Elimination> OrderForElimination(std::vector<std::vector<int>> neighbours,
                                             const std::vector<bool>& last) {
  Eliminator eliminator(std::move(neighbours));
  for (const bool group : {false, true}) {
    std::vector<int> vertices;
    for (int vertex = 0; vertex < static_cast<int>(last.size()); ++vertex) {
      if (last[vertex] == group) vertices.push_back(vertex);
    }
    eliminator.EliminateAll(std::move(vertices));
  }
  return eliminator.TakeOrder();
}

}  // namespace driftless
