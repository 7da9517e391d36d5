// Covariances from the factorisation. With L and M a clique's Cholesky columns, on its frontals f
// and on its separator s, the errors obey L'f + M's = unit noise that no other clique shares.
#include <Eigen/Core>
#include <algorithm>

#include "core/algebra/dense_kernels.h"
#include "core/graph/clique_tree.h"

namespace driftless {
namespace {

// A large clique's covariance costs as much as one walk through it for each so many of its rows.
constexpr int kRowsPerWalk = 16;

}  // namespace

int CliqueTree::HighestNotWorthInverting(int index) const {
  const int64_t expected = std::max(queries_, earlier_queries_);
  int highest = kNone;
  for (; index != kNone && cliques_[index].covariance.size() == 0; index = cliques_[index].parent) {
    const Clique& clique = cliques_[index];
    if (clique.is_large() && clique.rows > kRowsPerWalk * expected) highest = index;
  }
  return highest;
}

int CliqueTree::Invert(int index) {
  const size_t first = inverted_.size();
  for (; index != kNone && cliques_[index].covariance.size() == 0; index = cliques_[index].parent)
    inverted_.push_back(index);

  absl::InlinedVector<int, 128> places;
  for (size_t next = inverted_.size(); next-- > first;) {
    Clique& clique = cliques_[inverted_[next]];
    const int total = clique.rows - 1;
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
    ExtendInverse(clique.factor().data(), total + 1, covariance.data(), total, frontal);
  }
  return inverted_.size() - first;
}

// Writes the wanted errors as weights on variables, and substitutes clique after clique for its
// frontals, from the leaves up, until one clique has all the variables that are left.
class CliqueTree::CovarianceQuery {
 public:
  CovarianceQuery(CliqueTree* tree, std::span<const VariableId> variables)
      : tree_(*tree), weights_(tree->query_weights_), gathered_(tree->query_vectors_) {
    weights_.clear();
    for (const VariableId id : variables) wanted_ += tree_.size(id);
    int row = 0;
    for (const VariableId id : variables) {
      if (tree_.slot(id).clique != kNone) {
        const int column = Involve(id);
        for (int i = 0; i < tree_.size(id); ++i) Weight(row + i, column + i) = 1;
      }
      row += tree_.size(id);
    }
  }

  Eigen::MatrixXd Run(int* path_length) {
    Eigen::MatrixXd covariance = Eigen::MatrixXd::Zero(wanted_, wanted_);
    // Once one clique has all the variables, the walk may still go on through this one.
    int through = kNone;
    for (*path_length = 0; !open_.empty(); ++*path_length) {
      const int index = *std::ranges::min_element(
          open_, {}, [this](int open) { return tree_.cliques_[open].serial; });
      const Clique& clique = tree_.cliques_[index];
      if (through == kNone && HasAllInvolved(clique)) {
        through = tree_.HighestNotWorthInverting(index);
        if (through == kNone) {
          *path_length += tree_.Invert(index);
          AddRest(clique, covariance);
          break;
        }
      }
      if (through == index) through = kNone;
      Substitute(clique, covariance);
      open_.erase(std::ranges::find(open_, index));
    }
    return covariance.selfadjointView<Eigen::Lower>();
  }

 private:
  using Indices = absl::InlinedVector<int, 128>;

  double& Weight(int row, int column) { return weights_[column * wanted_ + row]; }

  bool HasAllInvolved(const Clique& clique) {
    return std::ranges::count_if(clique.variables, [this](VariableId id) {
             return tree_.slot(id).column != kNone;
           }) == involved_;
  }

  // Returns the first column of the variable's weights.
  int Involve(VariableId id) {
    Slot& slot = tree_.slot(id);
    if (slot.column != kNone) return slot.column;
    ++involved_;
    if (std::ranges::find(open_, slot.clique) == open_.end()) open_.push_back(slot.clique);
    const int size = tree_.size(id);
    if (Indices& spare = spare_columns_[size]; spare.empty()) {
      slot.column = weights_.size() / wanted_;
      weights_.resize(weights_.size() + static_cast<size_t>(size) * wanted_);
    } else {
      slot.column = spare.back();
      spare.pop_back();
      std::fill_n(&Weight(0, slot.column), size * wanted_, 0.0);
    }
    return slot.column;
  }

  // The wanted errors that have a weight in any of these columns.
  Indices RowsIn(std::span<const int> columns) {
    Indices rows;
    for (int row = 0; row < wanted_; ++row) {
      const auto has_weight = [&](int column) {
        return column != kNone && Weight(row, column) != 0;
      };
      if (std::ranges::any_of(columns, has_weight)) rows.push_back(row);
    }
    return rows;
  }

  // Transposed, so that each wanted error has a vector. It lasts until the next call.
  Eigen::Map<Eigen::MatrixXd> Gather(const Indices& rows, const Indices& columns) {
    gathered_.resize(std::max(gathered_.size(), columns.size() * rows.size()));
    Eigen::Map<Eigen::MatrixXd> vectors(gathered_.data(), columns.size(), rows.size());
    for (size_t i = 0; i < columns.size(); ++i) {
      for (size_t j = 0; j < rows.size(); ++j)
        vectors(i, j) = columns[i] == kNone ? 0 : Weight(rows[j], columns[i]);
    }
    return vectors;
  }

  void Substitute(const Clique& clique, Eigen::MatrixXd& covariance) {
    Indices columns;
    for (const VariableId id : clique.variables) {
      const int column = Involve(id);
      for (int i = 0; i < tree_.size(id); ++i) columns.push_back(column + i);
    }
    const int frontal = clique.frontal_size;
    const Indices rows = RowsIn(std::span(columns).first(frontal));
    auto vectors = Gather(rows, columns);
    ForwardSubstitute(clique.factor().data(), clique.rows, columns.size(), frontal, vectors.data(),
                      rows.size());
    for (size_t j = 0; j < rows.size(); ++j) {
      for (size_t i = frontal; i < columns.size(); ++i) Weight(rows[j], columns[i]) = vectors(i, j);
      for (size_t i = j; i < rows.size(); ++i)
        covariance(rows[i], rows[j]) +=
            vectors.col(i).head(frontal).dot(vectors.col(j).head(frontal));
    }
    for (const VariableId id : clique.frontals())
      spare_columns_[tree_.size(id)].push_back(std::exchange(tree_.slot(id).column, kNone));
    involved_ -= clique.frontal_count;
  }

  void AddRest(const Clique& clique, Eigen::MatrixXd& covariance) {
    // Multiplying by some zeros is quicker than copying most of a matrix to avoid them.
    const bool whole = 2 * involved_ > std::ssize(clique.variables);
    Indices places;
    Indices columns;
    int place = 0;
    for (const VariableId id : clique.variables) {
      const int column = std::exchange(tree_.slot(id).column, kNone);
      for (int i = 0; (whole || column != kNone) && i < tree_.size(id); ++i) {
        places.push_back(place + i);
        columns.push_back(column == kNone ? kNone : column + i);
      }
      place += tree_.size(id);
    }
    const std::span<const int> chosen = places;
    Eigen::MatrixXd part;
    if (!whole) part = clique.covariance(chosen, chosen);
    const Indices rows = RowsIn(columns);
    const auto vectors = Gather(rows, columns);
    Eigen::MatrixXd negated = Eigen::MatrixXd::Zero(vectors.rows(), vectors.cols());
    SubtractProduct((whole ? clique.covariance : part).data(), vectors.data(), columns.size(),
                    columns.size(), rows.size(), negated.data());
    for (size_t j = 0; j < rows.size(); ++j) {
      for (size_t i = j; i < rows.size(); ++i)
        covariance(rows[i], rows[j]) -= vectors.col(i).dot(negated.col(j));
    }
  }

  CliqueTree& tree_;
  int wanted_ = 0;
  // A column for each number of each variable that has been involved, with a row for each wanted.
  std::vector<double>& weights_;
  std::vector<double>& gathered_;
  // By a variable's size: the first columns of those that are no longer involved.
  std::array<Indices, kMaxDimension + 1> spare_columns_;
  // The variables that have weights now, and their cliques.
  int involved_ = 0;
  absl::InlinedVector<int, 32> open_;
};

Eigen::MatrixXd CliqueTree::Covariance(std::span<const VariableId> variables, int* path_length) {
  ++queries_;
  return CovarianceQuery(this, variables).Run(path_length);
}

}  // namespace driftless
