// The dense algebra within the cliques. clique_tree.cc has the tree's structure.
#include <algorithm>

#include "core/graph/clique_tree.h"

namespace driftless {
namespace {

// A pivot is raised to this, which gives an undetermined variable a sigma of 10 km.
constexpr double kLeastPivot = 1e-8;
// Or to this share of the diagonal, under which it is only rounding error.
constexpr double kLeastPivotShare = 1e-14;

// A clique is not solved again while its separator has moved by less than this many metres, radians
// or sigmas. The newest variables are at the root, and are always exact.
constexpr double kStillDistance = 1e-3;
constexpr double kStillAngle = 5e-5;
constexpr double kStillPlain = 2e-3;

// Left-looking Cholesky of the first `columns` columns; the rest becomes the Schur complement.
void PartialCholesky(Eigen::MatrixXd& front, int columns) {
  const int size = front.rows();
  for (int j = 0; j < columns; ++j) {
    const double least = std::max(kLeastPivot, kLeastPivotShare * front(j, j));
    auto column = front.col(j).tail(size - j);
    for (int k = 0; k < j; ++k) column -= front(j, k) * front.col(k).tail(size - j);
    if (column[0] > least) {
      column /= std::sqrt(column[0]);
    } else {
      // The rest of an empty pivot's column is rounding error too.
      column.setZero();
      column[0] = std::sqrt(least);
    }
  }
  const int rest = size - columns;
  front.bottomRightCorner(rest, rest)
      .selfadjointView<Eigen::Lower>()
      .rankUpdate(front.bottomLeftCorner(rest, columns), -1);
}

}  // namespace

void CliqueTree::Factorize(Clique& clique, const Linearize& linearize) {
  int total = 0;
  for (const VariableId id : clique.variables) {
    slot(id).position = total;
    total += size(id);
  }
  for (const VariableId id : clique.frontals()) clique.frontal_size += size(id);
  Eigen::MatrixXd& front = clique.front;
  front.setZero(total + 1, total + 1);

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
  for (const int index : clique.children) {
    const Clique& child = cliques_[index];
    place(child.separator());
    places.push_back(total);
    const int count = places.size();
    const auto message = child.front.bottomRightCorner(count, count);
    for (int j = 0; j < count - 1; ++j) {
      for (int i = j; i < count; ++i) entry(places[i], places[j]) += message(i, j);
    }
  }
  PartialCholesky(front, clique.frontal_size);
}

bool CliqueTree::Solve(Clique& clique) {
  const int total = clique.front.rows() - 1;
  const int frontal = clique.frontal_size;
  const auto has_moved = [&] {
    int row = frontal;
    for (const VariableId id : clique.separator()) {
      const bool plain = graph_->variable(id).kind == VariableKind::kPlain;
      for (int i = 0; i < size(id); ++i, ++row) {
        const double still = plain ? kStillPlain : i == 2 ? kStillAngle : kStillDistance;
        if (std::abs(step(id)[i] - clique.solution[row]) > still) return true;
      }
    }
    return false;
  };
  if (clique.solution.size() > 0 && !has_moved()) return false;

  Eigen::VectorXd& solution = clique.solution;
  solution.resize(total);
  int row = frontal;
  for (const VariableId id : clique.separator()) {
    solution.segment(row, size(id)) = step(id);
    row += size(id);
  }
  for (int j = frontal - 1; j >= 0; --j) {
    const int below = total - j - 1;
    const double known = clique.front.col(j).segment(j + 1, below).dot(solution.tail(below));
    solution[j] = (clique.front(total, j) - known) / clique.front(j, j);
  }
  row = 0;
  for (const VariableId id : clique.frontals()) {
    slot(id).step = solution.segment(row, size(id));
    row += size(id);
  }
  return true;
}

// With the information matrix L L' and a matrix E that picks the variables, the covariance is Y' Y
// where L Y = E. Y is zero off the variables' paths to the root.
Eigen::MatrixXd CliqueTree::Covariance(std::span<const VariableId> variables, int* path_length) {
  std::vector<int> paths = MarkPaths(variables);
  std::sort(paths.begin(), paths.end(),
            [&](int a, int b) { return cliques_[a].serial < cliques_[b].serial; });
  *path_length = paths.size();
  int rows = 0;
  for (const int index : paths) {
    cliques_[index].marked = false;
    for (const VariableId id : cliques_[index].frontals()) {
      slot(id).position = rows;
      rows += size(id);
    }
  }
  int columns = 0;
  for (const VariableId id : variables) columns += size(id);

  // Transposed, so that each step below works on whole columns.
  Eigen::MatrixXd y = Eigen::MatrixXd::Zero(columns, rows);
  int column = 0;
  for (const VariableId id : variables) {
    if (slot(id).clique != kNone) {
      y.block(column, slot(id).position, size(id), size(id)).setIdentity();
    }
    column += size(id);
  }
  absl::InlinedVector<int, 128> places;
  for (const int index : paths) {
    const Clique& clique = cliques_[index];
    places.clear();
    for (const VariableId id : clique.variables) {
      for (int i = 0; i < size(id); ++i) places.push_back(slot(id).position + i);
    }
    for (int j = 0; j < clique.frontal_size; ++j) {
      double* const source = y.col(places[j]).data();
      // Far from the root, most variables have not yet come into play.
      int begin = 0;
      int end = columns;
      while (begin < end && source[begin] == 0) ++begin;
      while (begin < end && source[end - 1] == 0) --end;
      auto solved = y.col(places[j]).segment(begin, end - begin);
      solved /= clique.front(j, j);
      for (int i = j + 1; i < static_cast<int>(places.size()); ++i) {
        y.col(places[i]).segment(begin, end - begin) -= clique.front(i, j) * solved;
      }
    }
  }
  Eigen::MatrixXd covariance = Eigen::MatrixXd::Zero(columns, columns);
  if (rows > 0) covariance.selfadjointView<Eigen::Lower>().rankUpdate(y);
  return covariance.selfadjointView<Eigen::Lower>();
}

}  // namespace driftless
