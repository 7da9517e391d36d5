#include "core/graph/ordering.h"

#include <algorithm>
#include <utility>

namespace driftless {
namespace {

// A round takes vertices with this many neighbours more than the least, or this share more: a
// little more fill, for far fewer rounds and a shallower tree.
constexpr int kDegreeSlack = 2;
constexpr double kDegreeSlackShare = 0.1;

// The graph is never more than a list of cliques: eliminating a vertex replaces those that it was
// in by their union.
class Eliminator {
 public:
  Eliminator(VertexSets cliques, const std::vector<bool>& last)
      : cliques_(std::move(cliques)), last_(last), vertices_(last.size()), notes_(cliques_.size()) {
    for (int clique = 0; clique < cliques_.size(); ++clique) {
      notes_[clique].size = cliques_[clique].size();
      for (const int vertex : cliques_[clique]) ++vertices_[vertex].count;
    }
    int total = 0;
    for (Vertex& vertex : vertices_) vertex.first = std::exchange(total, total + vertex.count);
    memberships_.resize(total);
    for (Vertex& vertex : vertices_) vertex.count = 0;
    for (int clique = 0; clique < cliques_.size(); ++clique) {
      for (const int index : cliques_[clique])
        memberships_[vertices_[index].first + vertices_[index].count++] = clique;
    }
    for (int index = 0; index < std::ssize(vertices_); ++index) {
      FindNeighbours(index);
      vertices_[index].degree = neighbours_.size();
    }
  }

  void EliminateAll(bool last) {
    std::vector<int> left;
    for (int index = 0; index < std::ssize(vertices_); ++index) {
      if (last_[index] == last) left.push_back(index);
    }
    const auto degree = [this](int index) { return vertices_[index].degree; };
    std::vector<std::pair<int, int>> chosen;
    while (!left.empty()) {
      const int least = degree(std::ranges::min(left, {}, degree));
      const int limit = least + std::max<int>(kDegreeSlack, kDegreeSlackShare * least);
      chosen.clear();
      for (const int index : left) {
        if (degree(index) <= limit) chosen.emplace_back(degree(index), index);
      }
      std::ranges::sort(chosen);
      ++round_;
      for (const auto& [unused, index] : chosen) {
        if (vertices_[index].busy_in_round != round_) Eliminate(index);
      }
      std::erase_if(left, [this](int index) { return vertices_[index].eliminated; });
    }
  }

  Elimination TakeResult() { return std::move(result_); }

 private:
  struct Vertex {
    // Its cliques in `memberships_`, of which there are never more than at first.
    int first = 0;
    int count = 0;
    int degree = 0;
    // That of the last search for neighbours that met it.
    int stamp = 0;
    // A neighbour has been eliminated in that round.
    int busy_in_round = 0;
    bool eliminated = false;
  };

  struct CliqueNote {
    int size = 0;
    // As of `stamp`: its members that are not in the newest clique. Without any, it is absorbed.
    int outside = 0;
    int stamp = 0;
  };

  std::span<int> CliquesOf(const Vertex& vertex) {
    return std::span(memberships_).subspan(vertex.first, vertex.count);
  }

  void FindNeighbours(int index) {
    neighbours_.clear();
    vertices_[index].stamp = ++stamp_;
    for (const int clique : CliquesOf(vertices_[index])) {
      for (const int other : cliques_[clique]) {
        if (std::exchange(vertices_[other].stamp, stamp_) != stamp_) neighbours_.push_back(other);
      }
    }
  }

  void Eliminate(int pivot) {
    FindNeighbours(pivot);
    for (const int clique : CliquesOf(vertices_[pivot]))
      notes_[clique] = {.outside = notes_[clique].size - 1, .stamp = stamp_};
    for (const int index : neighbours_) {
      for (const int clique : CliquesOf(vertices_[index])) {
        CliqueNote& note = notes_[clique];
        if (std::exchange(note.stamp, stamp_) != stamp_) note.outside = note.size;
        --note.outside;
      }
    }

    result_.frontals.Begin();
    result_.separators.Begin();
    const auto take = [this](int index) {
      vertices_[index].eliminated = true;
      result_.frontals.Add(index);
    };
    take(pivot);
    const int joined = cliques_.size();
    cliques_.Begin();
    for (const int index : neighbours_) {
      Vertex& vertex = vertices_[index];
      const std::span<int> own = CliquesOf(vertex);
      vertex.count = vertex.degree = 0;
      for (const int clique : own) {
        vertex.degree += notes_[clique].outside;
        if (notes_[clique].outside > 0) own[vertex.count++] = clique;
      }
      // One that has no other neighbours goes with the pivot, at no cost. If it was busy already,
      // that would put this pivot above another of its round.
      const bool was_busy = std::exchange(vertex.busy_in_round, round_) == round_;
      if (vertex.count == 0 && !was_busy && last_[index] == last_[pivot]) {
        take(index);
        continue;
      }
      own[vertex.count++] = joined;
      cliques_.Add(index);
      result_.separators.Add(index);
    }
    const int size = cliques_[joined].size();
    notes_.push_back({.size = size});
    for (const int index : cliques_[joined]) vertices_[index].degree += size - 1;
  }

  VertexSets cliques_;
  const std::vector<bool>& last_;
  std::vector<Vertex> vertices_;
  std::vector<CliqueNote> notes_;
  std::vector<int> memberships_;
  std::vector<int> neighbours_;
  int stamp_ = 0;
  int round_ = 0;
  Elimination result_;
};

}  // namespace

Elimination OrderForElimination(VertexSets cliques, const std::vector<bool>& last) {
  Eliminator eliminator(std::move(cliques), last);
  eliminator.EliminateAll(/*last=*/false);
  eliminator.EliminateAll(/*last=*/true);
  return eliminator.TakeResult();
}

}  // namespace driftless
