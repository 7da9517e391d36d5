// The tree's structure. clique_tree_algebra.cc and clique_tree_covariance.cc have its numbers.
#include "core/graph/clique_tree.h"

#include <algorithm>
#include <limits>

#include "absl/container/flat_hash_set.h"
#include "core/graph/ordering.h"

namespace driftless {
namespace {

// Variables that are ordered last fill one dense clique, which a whole fleet's would make vast.
constexpr size_t kMostAtRoot = 64;
// So many of those that were in use before stay with them, since most soon will be again.
constexpr size_t kLingering = 12;
// Before cliques of this much work are made again, so many of the old landmarks that lie ahead are
// taken out of them, for each would cost as much when it is met. They are sought among so many
// variables, leaving out so many of the newest. Set on the TenTimes benchmark's simulated town.
constexpr double kHeavyWork = 2e7;
constexpr size_t kMostAhead = 24;
constexpr size_t kMostSearchedAhead = 512;
constexpr size_t kNewest = 128;
// A tree that is no larger never lags, and in others so many cliques nearest to the root do not.
constexpr size_t kSmallTree = 256;
constexpr size_t kExactCliques = 16;

// Variables join their parent's clique where the zeros that they bring into it are few beside the
// matrix that they would otherwise have to pass up.
bool JoinsParent(size_t frontals, size_t separator, size_t parent) {
  constexpr size_t kZeroCost = 8;
  return kZeroCost * frontals * (parent - separator) <= separator * separator;
}

}  // namespace

std::vector<FactorId> CliqueTree::Refactor(std::span<const VariableId> dirty,
                                           std::span<const FactorId> added,
                                           const Linearize& linearize) {
  slots_.resize(graph_->variable_count());
  ForgetCovariances();
  NoteUse(added);
  Top top = RemoveTop(dirty, added);
  work_ = 0;
  for (const int index : BuildCliques(top)) Factorize(index, linearize);
  return std::move(top.factors);
}

void CliqueTree::RefactorInPlace(const Linearize& linearize) {
  ForgetCovariances();
  work_ = 0;
  std::vector<int> order;
  for (int index = 0; index < std::ssize(cliques_); ++index) {
    if (cliques_[index].frontal_count > 0) order.push_back(index);
  }
  std::ranges::sort(order, {}, [this](int index) { return cliques_[index].serial; });
  for (const int index : order) Factorize(index, linearize);
}

void CliqueTree::ForgetCovariances() {
  for (const int index : std::exchange(inverted_, {})) cliques_[index].covariance.resize(0, 0);
  if (queries_ > 0) earlier_queries_ = std::exchange(queries_, 0);
}

std::vector<int> CliqueTree::MarkPaths(std::span<const VariableId> variables) {
  std::vector<int> paths;
  for (const VariableId id : variables) {
    for (int i = slot(id).clique; i != kNone && !cliques_[i].marked; i = cliques_[i].parent) {
      cliques_[i].marked = true;
      paths.push_back(i);
    }
  }
  return paths;
}

CliqueTree::Top CliqueTree::RemoveTop(std::span<const VariableId> dirty,
                                      std::span<const FactorId> added) {
  Top top{.variables = {dirty.begin(), dirty.end()}, .factors = {added.begin(), added.end()}};
  for (const VariableId id : dirty) {
    // A variable that was fixed until now has factors that no clique holds.
    const Graph::Variable& variable = graph_->variable(id);
    if (slot(id).clique != kNone || !variable.free() || slot(id).listed) continue;
    slot(id).listed = true;
    top.factors.insert(top.factors.end(), variable.factors.begin(), variable.factors.end());
  }
  std::vector<int> paths = MarkPaths(dirty);
  top.last = in_use_;
  double work = 0;
  for (const int index : paths) work += cliques_[index].work();
  if (work > kHeavyWork) {
    const std::vector<VariableId> ahead = PointsAhead();
    std::ranges::copy(ahead, std::back_inserter(top.last));
    std::ranges::copy(MarkPaths(ahead), std::back_inserter(paths));
  }
  for (const int index : paths) {
    const Clique& clique = cliques_[index];
    top.variables.insert(top.variables.end(), clique.frontals().begin(), clique.frontals().end());
    top.factors.insert(top.factors.end(), clique.factors.begin(), clique.factors.end());
    for (const int child : clique.children) {
      if (!cliques_[child].marked) top.orphans.push_back(child);
    }
  }
  for (const int index : paths) {
    cliques_[index] = Clique();
    spare_cliques_.push_back(index);
  }
  for (const VariableId id : top.variables) slot(id) = Slot();

  const auto make_unique = [](auto& ids) {
    std::sort(ids.begin(), ids.end());
    ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  };
  make_unique(top.variables);
  make_unique(top.factors);
  const auto is_free = [&](VariableId id) { return graph_->variable(id).free(); };
  std::erase_if(top.variables, std::not_fn(is_free));
  std::erase_if(top.factors, [&](FactorId id) {
    return !graph_->factor(id) || std::ranges::none_of(graph_->factor(id)->variables(), is_free);
  });
  return top;
}

std::vector<int> CliqueTree::BuildCliques(const Top& top) {
  const int count = top.variables.size();
  for (int i = 0; i < count; ++i) slot(top.variables[i]).position = i;
  const auto for_each_free = [&](std::span<const VariableId> variables, const auto& visit) {
    for (const VariableId id : variables) {
      if (graph_->variable(id).free()) visit(slot(id).position);
    }
  };

  VertexSets connections;
  const auto connect = [&](std::span<const VariableId> variables) {
    connections.Begin();
    for_each_free(variables, [&](int vertex) { connections.Add(vertex); });
  };
  for (const FactorId id : top.factors) connect(graph_->factor(id)->variables());
  for (const int orphan : top.orphans) connect(cliques_[orphan].separator());
  std::vector<bool> last(count);
  for (const VariableId id : top.last) {
    const int vertex = slot(id).position;
    if (vertex < count && top.variables[vertex] == id) last[vertex] = true;
  }
  auto [frontals, separators] = OrderForElimination(std::move(connections), last);

  std::vector<int> turn(count);
  for (int step = 0, next = 0; step < frontals.size(); ++step) {
    for (const int vertex : frontals[step]) turn[vertex] = next++;
  }
  const auto first_clique_of = [&](std::span<const VariableId> variables) {
    int first = kNone;
    for_each_free(variables, [&](int vertex) {
      if (first == kNone || turn[vertex] < turn[first]) first = vertex;
    });
    return slot(top.variables[first]).clique;
  };

  // From the root down.
  std::vector<int> built;
  const auto by_turn = [&](int vertex) { return turn[vertex]; };
  for (int step = frontals.size() - 1; step >= 0; --step) {
    const std::span<int> own = frontals[step];
    const std::span<int> separator = separators[step];
    int index = separator.empty()
                    ? kNone
                    : slot(top.variables[std::ranges::min(separator, {}, by_turn)]).clique;
    // Those in use keep cliques of their own, or each change to them would redo the others' too.
    if (index == kNone ||
        last[own.front()] != last[slot(cliques_[index].variables.front()).position] ||
        !JoinsParent(own.size(), separator.size(), cliques_[index].variables.size())) {
      index = built.emplace_back(NewClique(/*parent=*/index));
      std::ranges::sort(separator, {}, by_turn);
      cliques_[index].variables.reserve(own.size() + separator.size());
      for (const int vertex : separator) cliques_[index].variables.push_back(top.variables[vertex]);
    }
    Clique& clique = cliques_[index];
    clique.variables.insert(clique.variables.begin(), own.size(), VariableId{});
    clique.frontal_count += own.size();
    for (size_t i = 0; i < own.size(); ++i)
      slot(clique.variables[i] = top.variables[own[i]]).clique = index;
  }

  for (const FactorId id : top.factors) {
    cliques_[first_clique_of(graph_->factor(id)->variables())].factors.push_back(id);
  }
  for (const int orphan : top.orphans) {
    cliques_[orphan].parent = first_clique_of(cliques_[orphan].separator());
    cliques_[cliques_[orphan].parent].children.push_back(orphan);
  }
  std::reverse(built.begin(), built.end());
  for (const int index : built) cliques_[index].serial = next_serial_++;
  return built;
}

void CliqueTree::NoteUse(std::span<const FactorId> added) {
  size_t fresh = 0;
  for (const FactorId factor : added) {
    if (!graph_->factor(factor)) continue;
    for (const VariableId id : graph_->factor(factor)->variables()) {
      const auto known = std::ranges::find(in_use_, id);
      if (known != in_use_.end() && in_use_.end() - known <= static_cast<ptrdiff_t>(fresh))
        continue;
      if (known != in_use_.end()) in_use_.erase(known);
      in_use_.push_back(id);
      if (++fresh > kMostAtRoot) return in_use_.clear();
    }
  }
  const size_t kept = std::min(in_use_.size(), fresh + kLingering);
  in_use_.erase(in_use_.begin(), in_use_.end() - kept);
}

std::vector<VariableId> CliqueTree::PointsAhead() const {
  std::vector<VariableId> points;
  std::vector<VariableId> reached;
  absl::flat_hash_set<VariableId> known;
  const auto reach = [&](VariableId id) {
    const Graph::Variable& variable = graph_->variable(id);
    if (Index(id) + kNewest > slots_.size() || !variable.has_place() || !variable.free() ||
        !known.insert(id).second) {
      return;
    }
    reached.push_back(id);
    if (variable.kind == VariableKind::kPoint && points.size() < kMostAhead) points.push_back(id);
  };
  for (const VariableId id : in_use_) reach(id);
  for (size_t next = 0;
       next < reached.size() && reached.size() < kMostSearchedAhead && points.size() < kMostAhead;
       ++next) {
    graph_->ForEachNeighbour(reached[next], reach);
  }
  return points;
}

int CliqueTree::NewClique(int parent) {
  if (spare_cliques_.empty()) {
    spare_cliques_.push_back(cliques_.size());
    cliques_.emplace_back();
  }
  const int index = spare_cliques_.back();
  spare_cliques_.pop_back();
  cliques_[index].parent = parent;
  if (parent != kNone) cliques_[parent].children.push_back(index);
  return index;
}

std::vector<VariableId> CliqueTree::BackSubstitute() {
  std::vector<VariableId> solved;
  std::vector<int> open = std::exchange(new_roots_, {});
  ++substitutions_;
  for (size_t next = 0; next < open.size(); ++next) {
    Clique& clique = cliques_[open[next]];
    const bool roughly =
        (next >= kExactCliques || clique.is_large()) && cliques_.size() > kSmallTree;
    lags_ |= roughly;
    if (!Solve(clique, roughly)) continue;
    solved.insert(solved.end(), clique.frontals().begin(), clique.frontals().end());
    open.insert(open.end(), clique.children.begin(), clique.children.end());
  }
  return solved;
}

std::vector<VariableId> CliqueTree::CatchUp(VariableId id) {
  std::vector<VariableId> solved;
  if (!lags_ || Index(id) >= slots_.size()) return solved;
  absl::InlinedVector<int, 64> path;
  for (int i = slot(id).clique; i != kNone && cliques_[i].current_as_of != substitutions_;
       i = cliques_[i].parent) {
    cliques_[i].current_as_of = substitutions_;
    path.push_back(i);
  }
  for (; !path.empty(); path.pop_back()) {
    Clique& clique = cliques_[path.back()];
    if (Solve(clique, /*roughly=*/false))
      solved.insert(solved.end(), clique.frontals().begin(), clique.frontals().end());
  }
  return solved;
}

}  // namespace driftless
