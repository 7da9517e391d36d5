// Covariances from the factorisation. With L and M a clique's Cholesky columns, on its frontals f
// and on its separator s, the errors obey L'f + M's = unit noise that no other clique shares.
#include <Eigen/Core>
#include <algorithm>

#include "core/graph/cholesky_kernels.h"
#include "core/graph/clique_tree.h"

namespace driftless {

int CliqueTree::Invert(int index) {
  const size_t first = inverted_.size();
  for (; index != kNone && cliques_[index].covariance.size() == 0; index = cliques_[index].parent)
    inverted_.push_back(index);

  absl::InlinedVector<int, 128> places;
  for (size_t next = inverted_.size(); next-- > first;) {
    Clique& clique = cliques_[inverted_[next]];
    const int total = clique.front.rows() - 1;
    const int frontal = clique.frontal_size;
    Eigen::MatrixXd& covariance = clique.covariance;
    covariance.resize(total, total);
    if (clique.parent != kNone) {
      const Clique& parent = cliques_[clique.parent];
      int row = 0;
      for (const VariableId id : parent.variables) {
        slot(id).position = row;
        row += size(id);
      }
      places.clear();
      for (const VariableId id : clique.separator()) {
        for (int i = 0; i < size(id); ++i) places.push_back(slot(id).position + i);
      }
      for (int j = frontal; j < total; ++j) {
        const double* const column = parent.covariance.col(places[j - frontal]).data();
        for (int i = frontal; i < total; ++i) covariance(i, j) = column[places[i - frontal]];
      }
    }
    ExtendInverse(clique.front.data(), total + 1, covariance.data(), total, frontal);
  }
  return inverted_.size() - first;
}

// Writes the wanted errors as weights on variables, and substitutes clique after clique for its
// frontals, from the leaves up, until one clique has all the variables that are left.
class CliqueTree::CovarianceQuery {
 public:
  CovarianceQuery(CliqueTree* tree, std::span<const VariableId> variables) : tree_(*tree) {
    for (const VariableId id : variables) wanted_ += tree_.size(id);
    int row = 0;
    for (const VariableId id : variables) {
      if (tree_.slot(id).clique != kNone) {
        const int column = Involve(id);
        for (int i = 0; i < tree_.size(id); ++i) Weights(column + i)[row + i] = 1;
      }
      row += tree_.size(id);
    }
  }

  Eigen::MatrixXd Run(int* path_length) {
    Eigen::MatrixXd covariance = Eigen::MatrixXd::Zero(wanted_, wanted_);
    for (*path_length = 0; !open_.empty(); ++*path_length) {
      const int index = *std::ranges::min_element(
          open_, {}, [this](int open) { return tree_.cliques_[open].serial; });
      const Clique& clique = tree_.cliques_[index];
      if (std::ranges::count_if(clique.variables, [this](VariableId id) {
            return tree_.slot(id).column != kNone;
          }) == involved_) {
        *path_length += tree_.Invert(index);
        AddRest(clique, covariance);
        break;
      }
      Substitute(clique, covariance);
      open_.erase(std::ranges::find(open_, index));
    }
    return covariance.selfadjointView<Eigen::Lower>();
  }

 private:
  Eigen::Map<Eigen::VectorXd> Weights(int column) { return {&weights_[column * wanted_], wanted_}; }

  // Returns the first column of the variable's weights.
  int Involve(VariableId id) {
    Slot& slot = tree_.slot(id);
    if (slot.column != kNone) return slot.column;
    ++involved_;
    if (std::ranges::find(open_, slot.clique) == open_.end()) open_.push_back(slot.clique);
    slot.column = weights_.size() / wanted_;
    weights_.resize(weights_.size() + tree_.size(id) * wanted_);
    return slot.column;
  }

  void Substitute(const Clique& clique, Eigen::MatrixXd& covariance) {
    absl::InlinedVector<int, 128> columns;
    for (const VariableId id : clique.variables) {
      const int column = Involve(id);
      for (int i = 0; i < tree_.size(id); ++i) columns.push_back(column + i);
    }
    for (int j = 0; j < clique.frontal_size; ++j) {
      // Near the leaves, most of the wanted errors have not yet come into play.
      const double* const all = Weights(columns[j]).data();
      int begin = 0;
      int end = wanted_;
      while (begin < end && all[begin] == 0) ++begin;
      while (begin < end && all[end - 1] == 0) --end;
      if (begin == end) continue;
      auto noise = Weights(columns[j]).segment(begin, end - begin);
      noise /= clique.front(j, j);
      for (int i = j + 1; i < std::ssize(columns); ++i)
        Weights(columns[i]).segment(begin, end - begin) -= clique.front(i, j) * noise;
      for (int i = begin; i < end; ++i)
        covariance.col(i).segment(i, end - i) += all[i] * noise.tail(end - i);
    }
    for (const VariableId id : clique.frontals()) tree_.slot(id).column = kNone;
    involved_ -= clique.frontal_count;
  }

  void AddRest(const Clique& clique, Eigen::MatrixXd& covariance) {
    absl::InlinedVector<int, 128> places;
    absl::InlinedVector<int, 128> columns;
    int place = 0;
    for (const VariableId id : clique.variables) {
      const int column = std::exchange(tree_.slot(id).column, kNone);
      for (int i = 0; column != kNone && i < tree_.size(id); ++i) {
        places.push_back(place + i);
        columns.push_back(column + i);
      }
      place += tree_.size(id);
    }
    // Most weights are zero, so both products go by those that are not.
    const int count = places.size();
    Eigen::MatrixXd among(count, count);
    Eigen::MatrixXd half = Eigen::MatrixXd::Zero(count, wanted_);
    for (int j = 0; j < count; ++j) {
      for (int i = 0; i < count; ++i) among(i, j) = clique.covariance(places[i], places[j]);
    }
    const auto for_each_weight = [&](const auto& visit) {
      for (int j = 0; j < count; ++j) {
        const double* const weights = Weights(columns[j]).data();
        for (int row = 0; row < wanted_; ++row) {
          if (weights[row] != 0) visit(row, j, weights[row]);
        }
      }
    };
    for_each_weight([&](int row, int j, double weight) { half.col(row) += weight * among.col(j); });
    half.transposeInPlace();
    for_each_weight(
        [&](int row, int j, double weight) { covariance.col(row) += weight * half.col(j); });
  }

  CliqueTree& tree_;
  int wanted_ = 0;
  // A column for each number of each variable that has been involved, with a row for each wanted.
  std::vector<double> weights_;
  // The variables that have weights now, and their cliques.
  int involved_ = 0;
  absl::InlinedVector<int, 32> open_;
};

Eigen::MatrixXd CliqueTree::Covariance(std::span<const VariableId> variables, int* path_length) {
  return CovarianceQuery(this, variables).Run(path_length);
}

}  // namespace driftless
