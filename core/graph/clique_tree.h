// A sparse Cholesky factorisation that can be edited, after the Bayes tree of Kaess et al. (iSAM2).
//
// Each clique eliminates a few variables and passes what it knows of the rest, its separator, up to
// its parent. A change therefore invalidates only the path from the cliques that it touches to the
// root. A covariance needs only the paths from its variables to the clique where they meet, and
// that clique's own covariance, which follows from its parent's and is kept until the next change.
// Where that would take large cliques, and few covariances are asked for, the path goes to the
// root.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <span>
#include <vector>

#include "core/graph/graph.h"

namespace driftless {

class CliqueTree {
 public:
  // Gives the weighted residual and Jacobian of a factor at the linearisation point.
  using Linearize = std::function<void(FactorId, Value& residual, Jacobian& jacobian)>;

  explicit CliqueTree(const Graph* graph) : graph_(graph) {}

  // Factorises again the cliques of `dirty` and their ancestors. `dirty` holds every variable that
  // is new and every variable of a factor that has come, gone or changed. The variables of `added`,
  // if they are few, end up at the root, where the next change to them is cheap. Returns the
  // factors that it used.
  std::vector<FactorId> Refactor(std::span<const VariableId> dirty, std::span<const FactorId> added,
                                 const Linearize& linearize);

  // Factorises every clique again as it stands, for when all factors have changed but none has come
  // or gone.
  void RefactorInPlace(const Linearize& linearize);

  // The multiplications that the last Refactor took, roughly.
  double work() const { return work_; }

  // Solves for the step from the linearisation point, from the new cliques down for as long as it
  // still changes. Returns the variables that it solved for. Far from the root of a large tree,
  // changes of up to a decimetre are left for CatchUp.
  std::vector<VariableId> BackSubstitute();
  // The same along the path to one variable, which leaves nothing.
  std::vector<VariableId> CatchUp(VariableId id);
  const Value& step(VariableId id) const { return slots_[Index(id)].step; }

  // `path_length` is set to the number of cliques that the answer had to work on.
  Eigen::MatrixXd Covariance(std::span<const VariableId> variables, int* path_length);

 private:
  static constexpr int kNone = -1;
  static constexpr int kLargeFront = 128;

  struct Clique {
    // Those eliminated here come first, then the separator. Both are in order of elimination.
    std::vector<VariableId> variables;
    int frontal_count = 0;
    std::vector<FactorId> factors;
    int parent = kNone;
    std::vector<int> children;
    // Greater in a parent than in its children.
    int64_t serial = 0;
    bool marked = false;
    // The last back-substitution that it is known to be up to date with.
    int64_t current_as_of = 0;

    // Of the normal equations, with the right-hand side as an extra last row: `frontal_size`
    // columns of the Cholesky factor, and then what is passed up, of which each column begins at
    // the diagonal.
    Eigen::VectorXd numbers;
    int rows = 0;
    int frontal_size = 0;
    // The step of `variables` when this clique was last solved; empty if it never was.
    Eigen::VectorXd solution;
    // Of `variables`. Empty until it is needed.
    Eigen::MatrixXd covariance;

    Eigen::Map<const Eigen::MatrixXd> factor() const {
      return {numbers.data(), rows, frontal_size};
    }
    const double* message() const { return numbers.data() + factor().size(); }
    double work() const { return static_cast<double>(factor().size()) * rows; }
    bool is_large() const { return rows > kLargeFront; }
    std::span<const VariableId> frontals() const {
      return std::span(variables).first(frontal_count);
    }
    std::span<const VariableId> separator() const {
      return std::span(variables).subspan(frontal_count);
    }
  };

  struct Slot {
    int clique = kNone;
    bool plain = false;
    Value step;
    // Scratch: where the variable is, and whether it is, in whatever list or matrix is being built.
    int position = 0;
    bool listed = false;
    // Set only during a CovarianceQuery.
    int column = kNone;
  };

  // The part of the tree that is to be made again, and the subtrees that hung from it.
  struct Top {
    std::vector<VariableId> variables;
    std::vector<FactorId> factors;
    std::vector<int> orphans;
    // To be ordered after the rest.
    std::vector<VariableId> last;
  };

  // The cliques of `variables` and all their ancestors, marked.
  std::vector<int> MarkPaths(std::span<const VariableId> variables);
  Top RemoveTop(std::span<const VariableId> dirty, std::span<const FactorId> added);
  void ForgetCovariances();
  std::vector<int> BuildCliques(const Top& top);
  void NoteUse(std::span<const FactorId> added);
  // The old points that are nearest to those in use, by way of the factors.
  std::vector<VariableId> PointsAhead() const;
  int NewClique(int parent);
  void Factorize(int index, const Linearize& linearize);
  // Returns false, and does nothing, if the separator has not moved by enough.
  bool Solve(Clique& clique, bool roughly);

  class CovarianceQuery;
  // Of a clique and those above it that have no covariance yet, or kNone.
  int HighestNotWorthInverting(int index) const;
  // Finds the covariance of a clique, and of those above it. Returns how many that took.
  int Invert(int index);

  int size(VariableId id) const { return graph_->value(id).size(); }
  Slot& slot(VariableId id) { return slots_[Index(id)]; }

  const Graph* graph_;
  std::vector<Slot> slots_;
  std::vector<Clique> cliques_;
  std::vector<int> spare_cliques_;
  std::vector<int> new_roots_;
  std::vector<int> inverted_;
  // Scratch for the whole square of the clique that is being factorised.
  std::vector<double> front_;
  // Scratch for a CovarianceQuery.
  std::vector<double> query_weights_;
  std::vector<double> query_vectors_;
  // The variables of the latest factors, oldest first.
  std::vector<VariableId> in_use_;
  int64_t next_serial_ = 0;
  double work_ = 0;
  int64_t substitutions_ = 0;
  // Of covariances: since the last Refactor, and in the last spell before it that had any.
  int64_t queries_ = 0;
  int64_t earlier_queries_ = 0;
  bool lags_ = false;
};

}  // namespace driftless
