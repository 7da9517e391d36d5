// Chooses the order in which to eliminate a graph's vertices: multiple minimum degree (Liu 1985),
// with the approximate degrees of Amestoy, Davis and Duff (1996). Each round takes many vertices
// that are not neighbours, so a chain gives a tree of logarithmic depth. The usual libraries take
// one at a time, which makes it a list.
#pragma once

#include <span>
#include <vector>

namespace driftless {

// Lists of vertices, in one allocation.
class VertexSets {
 public:
  void Begin() { ends_.push_back(members_.size()); }
  // To the set that was begun last.
  void Add(int vertex) {
    members_.push_back(vertex);
    ++ends_.back();
  }

  int size() const { return ends_.size(); }
  std::span<int> operator[](int set) {
    const int begin = set == 0 ? 0 : ends_[set - 1];
    return std::span(members_).subspan(begin, ends_[set] - begin);
  }

 private:
  std::vector<int> members_;
  std::vector<int> ends_;
};

// Step by step, the vertices that go together, and those that they leave connected.
struct Elimination {
  VertexSets frontals;
  VertexSets separators;
};

// All vertices within each of `cliques` are neighbours. Those in `last`, which has an entry for
// each vertex, go after all the others.
Elimination OrderForElimination(VertexSets cliques, const std::vector<bool>& last);

}  // namespace driftless
