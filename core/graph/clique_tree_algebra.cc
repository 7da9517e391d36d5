// The dense algebra within the cliques. clique_tree.cc has the tree's structure.
#include <algorithm>

#include "core/algebra/dense_kernels.h"
#include "core/graph/clique_tree.h"

namespace driftless {
namespace {

// A clique is not solved again while its separator has moved by less than this many metres, radians
// or sigmas. The newest variables are at the root, and are always exact.
struct Stillness {
  double distance;
  double angle;
  double plain;
};
constexpr Stillness kStill{1e-3, 5e-5, 2e-3};
// A large clique is dear, and what lies in it is old.
constexpr Stillness kStillIfLarge{1e-2, 2e-4, 2e-2};
constexpr Stillness kRoughlyStill{0.1, 2e-3, 0.1};

}  // namespace

void CliqueTree::Factorize(int index, const Linearize& linearize) {
  Clique& clique = cliques_[index];
  clique.solution.resize(0);
  clique.frontal_size = 0;
  for (const VariableId id : clique.frontals()) {
    slot(id).step.setZero(size(id));
    slot(id).plain = graph_->variable(id).kind == VariableKind::kPlain;
  }
  int total = 0;
  for (const VariableId id : clique.variables) {
    slot(id).position = total;
    total += size(id);
  }
  for (const VariableId id : clique.frontals()) clique.frontal_size += size(id);
  clique.rows = total + 1;
  front_.resize(std::max(front_.size(), static_cast<size_t>(clique.rows) * clique.rows));
  Eigen::Map<Eigen::MatrixXd> front(front_.data(), clique.rows, clique.rows);
  if (!clique.is_large()) front.setZero();
  for (int j = 0; clique.is_large() && j <= total; ++j)
    front.col(j).tail(total + 1 - std::max(j - kCholeskyMargin, 0)).setZero();

  // Where each column of a factor or a child's message goes in the front.
  absl::InlinedVector<int, 128> places;
  const auto place = [&](std::span<const VariableId> variables) {
    places.clear();
    for (const VariableId id : variables) {
      const bool free = graph_->variable(id).free();
      for (int i = 0; i < size(id); ++i) places.push_back(free ? slot(id).position + i : kNone);
    }
  };
  const auto entry = [&](int a, int b) -> double& { return front(std::max(a, b), std::min(a, b)); };

  Value residual;
  Jacobian jacobian;
  for (const FactorId id : clique.factors) {
    linearize(id, residual, jacobian);
    place(graph_->factor(id)->variables());
    for (int j = 0; j < jacobian.cols(); ++j) {
      if (places[j] == kNone) continue;
      front(total, places[j]) -= jacobian.col(j).dot(residual);
      for (int i = j; i < jacobian.cols(); ++i) {
        if (places[i] != kNone) entry(places[i], places[j]) += jacobian.col(i).dot(jacobian.col(j));
      }
    }
  }
  for (const int below : clique.children) {
    const Clique& child = cliques_[below];
    place(child.separator());
    places.push_back(total);
    const int count = places.size();
    // Only a child from before the last ordering has its variables in another order.
    const bool in_order = std::ranges::is_sorted(places);
    const int* const rows = places.data();
    const double* diagonal = child.message();
    for (int j = 0; j < count - 1; ++j) {
      const double* const from = diagonal - j;
      diagonal += count - j;
      if (in_order) {
        double* const to = front.col(rows[j]).data();
        for (int i = j; i < count; ++i) to[rows[i]] += from[i];
      } else {
        for (int i = j; i < count; ++i) entry(rows[i], rows[j]) += from[i];
      }
    }
  }
  PartialCholesky(front.data(), total + 1, clique.frontal_size);
  const Eigen::Index passed = clique.rows - clique.frontal_size;
  clique.numbers.resize(clique.factor().size() + passed * (passed + 1) / 2);
  double* kept = std::copy_n(front.data(), clique.factor().size(), clique.numbers.data());
  for (int j = clique.frontal_size; j <= total; ++j)
    kept = std::copy_n(&front(j, j), clique.rows - j, kept);
  work_ += clique.work();
  if (clique.parent == kNone) new_roots_.push_back(index);
}

bool CliqueTree::Solve(Clique& clique, bool roughly) {
  const Stillness& still = roughly ? kRoughlyStill : clique.is_large() ? kStillIfLarge : kStill;
  const auto factor = clique.factor();
  const int total = clique.rows - 1;
  const int frontal = clique.frontal_size;
  const auto has_moved = [&] {
    const double* was = clique.solution.data() + frontal;
    for (const VariableId id : clique.separator()) {
      const Slot& now = slot(id);
      for (int i = 0; i < now.step.size(); ++i) {
        const double limit = now.plain ? still.plain : i == 2 ? still.angle : still.distance;
        if (std::abs(now.step[i] - *was++) > limit) return true;
      }
    }
    return false;
  };
  if (clique.solution.size() > 0 && !has_moved()) return false;

  Eigen::VectorXd& solution = clique.solution;
  solution.resize(total);
  int row = frontal;
  for (const VariableId id : clique.separator()) {
    for (const double number : step(id)) solution[row++] = number;
  }
  for (int j = frontal - 1; j >= 0; --j) {
    const int below = total - j - 1;
    const double known = factor.col(j).segment(j + 1, below).dot(solution.tail(below));
    solution[j] = (factor(total, j) - known) / factor(j, j);
  }
  row = 0;
  for (const VariableId id : clique.frontals()) {
    for (double& number : slot(id).step) number = solution[row++];
  }
  return true;
}

}  // namespace driftless
