// The estimator of Bresson et al.: one state vector and one full covariance, a Kalman update for
// each constraint. It linearises once and cannot take a constraint back, so after any removal it
// runs again from the start.
#include <Eigen/Cholesky>
#include <algorithm>

#include "core/graph/estimator.h"

namespace driftless {
namespace {

// The paper gives a new bias an infinite variance and lets an update tie it to the last. Where one
// factor determines a variable, this filter takes that limit exactly; elsewhere it uses this.
constexpr double kVagueVariance = 1e6;

class DenseEkf : public Estimator {
 public:
  explicit DenseEkf(Graph* graph) : graph_(graph) {}

  Summary Update() override {
    const Graph::Changes changes = graph_->TakeChanges();
    if (changes.removals || !changes.reset.empty()) {
      size_ = 0;
      next_factor_ = 0;
      offsets_.clear();
    }
    offsets_.resize(graph_->variable_count(), kAbsent);

    std::vector<FactorId> factors;
    for (; next_factor_ < graph_->factor_count(); ++next_factor_) {
      if (graph_->factor(static_cast<FactorId>(next_factor_)))
        factors.push_back(static_cast<FactorId>(next_factor_));
    }
    // A factor waits for as long as the others may yet determine its variables.
    for (size_t before = 0; before != factors.size();) {
      before = factors.size();
      std::erase_if(factors, [&](FactorId id) { return TryFuse(*graph_->factor(id)); });
    }
    for (const FactorId id : factors) {
      for (const VariableId variable : graph_->factor(id)->variables()) {
        if (IsAbsent(variable)) AppendVague(variable);
      }
      TryFuse(*graph_->factor(id));
    }
    return Publish(changes.added);
  }

  Eigen::MatrixXd Covariance(std::span<const VariableId> variables) override {
    std::vector<int> rows;
    for (const VariableId id : variables) {
      if (IsAbsent(id)) AppendVague(id);
      for (int i = 0; i < graph_->value(id).size(); ++i) {
        rows.push_back(offsets_[Index(id)] == kAbsent ? kAbsent : offsets_[Index(id)] + i);
      }
    }
    return Eigen::MatrixXd::NullaryExpr(
        rows.size(), rows.size(), [&](Eigen::Index i, Eigen::Index j) {
          return rows[i] == kAbsent || rows[j] == kAbsent ? 0.0 : covariance_(rows[i], rows[j]);
        });
  }

 private:
  static constexpr int kAbsent = -1;

  // A factor, linearised at the mean.
  struct Projection {
    Value residual;
    // P H', and H P H' + I.
    Eigen::MatrixXd cross;
    Eigen::MatrixXd innovation;
    // The Jacobian of the variable that is not yet in the state.
    Eigen::MatrixXd of_absent;
  };

  bool IsAbsent(VariableId id) const {
    return offsets_[Index(id)] == kAbsent && graph_->variable(id).free();
  }

  Value Mean(VariableId id) const {
    const int offset = offsets_[Index(id)];
    return offset == kAbsent ? graph_->value(id)
                             : Value(mean_.segment(offset, graph_->value(id).size()));
  }

  Projection Project(const Factor& factor) const {
    Projection result;
    Jacobian jacobian;
    EvaluateAt(
        factor, [this](VariableId id) { return Mean(id); }, result.residual, jacobian);
    const auto for_each_block = [&](const auto& visit) {
      int column = 0;
      for (const VariableId id : factor.variables()) {
        const int size = graph_->value(id).size();
        const Eigen::MatrixXd block = jacobian.middleCols(column, size);
        if (offsets_[Index(id)] != kAbsent) visit(offsets_[Index(id)], block);
        if (IsAbsent(id)) result.of_absent = block;
        column += size;
      }
    };
    result.cross.setZero(size_, factor.rows());
    for_each_block([&](int offset, const Eigen::MatrixXd& block) {
      result.cross.noalias() +=
          covariance_.block(0, offset, size_, block.cols()) * block.transpose();
    });
    result.innovation.setIdentity(factor.rows(), factor.rows());
    for_each_block([&](int offset, const Eigen::MatrixXd& block) {
      result.innovation.noalias() += block * result.cross.middleRows(offset, block.cols());
    });
    return result;
  }

  bool TryFuse(const Factor& factor) {
    const auto absent = [this](VariableId id) { return IsAbsent(id); };
    const int absent_count = std::ranges::count_if(factor.variables(), absent);
    if (absent_count == 0) {
      KalmanUpdate(factor);
      return true;
    }
    const VariableId id = *std::ranges::find_if(factor.variables(), absent);
    return absent_count == 1 && graph_->value(id).size() == factor.rows() && TryAugment(factor, id);
  }

  void KalmanUpdate(const Factor& factor) {
    Projection p = Project(factor);
    if (factor.robust()) {
      const double surprise = p.residual.dot(p.innovation.llt().solve(Eigen::VectorXd(p.residual)));
      p.innovation.diagonal().array() += 1 / RobustWeight(surprise, factor.rows()) - 1;
    }
    const Eigen::MatrixXd gain = p.innovation.llt().solve(p.cross.transpose()).transpose();
    mean_.head(size_) -= gain * Eigen::VectorXd(p.residual);
    covariance_.topLeftCorner(size_, size_).noalias() -= gain * p.cross.transpose();
  }

  // Solves the factor for its one new variable.
  bool TryAugment(const Factor& factor, VariableId id) {
    const Projection p = Project(factor);
    const Eigen::LLT<Eigen::MatrixXd> normal(p.of_absent.transpose() * p.of_absent);
    if (normal.info() != Eigen::Success) return false;
    const Eigen::MatrixXd inverse = normal.solve(p.of_absent.transpose());
    graph_->SetEstimate(id, graph_->value(id) - inverse * Eigen::VectorXd(p.residual));
    // The other variables' Jacobians depend on where the new one has landed.
    const Projection landed = Project(factor);
    Append(id, -landed.cross * inverse.transpose(),
           inverse * landed.innovation * inverse.transpose());
    return true;
  }

  void AppendVague(VariableId id) {
    const int size = graph_->value(id).size();
    Append(id, Eigen::MatrixXd::Zero(size_, size),
           kVagueVariance * Eigen::MatrixXd::Identity(size, size));
  }

  void Append(VariableId id, const Eigen::MatrixXd& cross, const Eigen::MatrixXd& own) {
    const int size = own.rows();
    if (size_ + size > mean_.size()) {
      const int capacity = (size_ + size) * 5 / 4;
      mean_.conservativeResize(capacity);
      covariance_.conservativeResize(capacity, capacity);
    }
    mean_.segment(size_, size) = graph_->value(id);
    covariance_.block(0, size_, size_, size) = cross;
    covariance_.block(size_, 0, size, size_) = cross.transpose();
    covariance_.block(size_, size_, size, size) = own;
    offsets_[Index(id)] = size_;
    size_ += size;
  }

  Summary Publish(std::span<const FactorId> added) {
    Summary summary;
    for (size_t i = 0; i < offsets_.size(); ++i) {
      const VariableId id(static_cast<VariableId>(i));
      graph_->SetEstimate(id, Mean(id));
    }
    for (const FactorId id : added) {
      const Factor* factor = graph_->factor(id).get();
      if (factor != nullptr && factor->robust() &&
          graph_->SquaredError(*factor) > kOutlierRatio * RobustThreshold(factor->rows())) {
        summary.outliers.push_back(id);
      }
    }
    return summary;
  }

  Graph* graph_;
  // Both have spare room; the state is their first `size_` rows.
  Eigen::VectorXd mean_;
  Eigen::MatrixXd covariance_;
  int size_ = 0;
  std::vector<int> offsets_;
  size_t next_factor_ = 0;
};

}  // namespace

std::unique_ptr<Estimator> MakeDenseEkf(Graph* graph) { return std::make_unique<DenseEkf>(graph); }

}  // namespace driftless
