#include "core/graph/factors.h"

#include "core/archive/archive.h"
#include "core/graph/graph.h"

namespace driftless {
namespace {

// Keeps a Gauss-Markov link finite where no time or distance has passed.
constexpr double kLeastInnovation = 1e-6;

class PosePrior : public Factor {
 public:
  PosePrior(FactorKind kind, Variables variables, const UncertainPose& prior, bool robust)
      : Factor(kind, std::move(variables), 3, robust),
        mean_(prior.mean),
        whitener_(Whitener(prior.covariance)) {}

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    residual = whitener_ * Difference(AsPose(values[0]), mean_);
    jacobian.leftCols<3>() = whitener_;
  }

  void Fields(Archive& archive) override {
    Factor::Fields(archive);
    archive(mean_, whitener_);
  }

 protected:
  const Eigen::Matrix3d& whitener() const { return whitener_; }

 private:
  Pose2 mean_;
  Eigen::Matrix3d whitener_;
};

class DriftingPosePrior : public PosePrior {
 public:
  DriftingPosePrior(VariableId pose, VariableId systematic, const UncertainPose& prior,
                    const Eigen::Matrix<double, 3, kSystematicCount>& slope)
      : PosePrior(FactorKind::kDriftingPosePrior, {pose, systematic}, prior, /*robust=*/false),
        of_systematic_(-whitener() * slope) {}

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    PosePrior::Evaluate(values, residual, jacobian);
    residual += of_systematic_ * values[1].head<kSystematicCount>();
    jacobian.rightCols<kSystematicCount>() = of_systematic_;
  }

  void Fields(Archive& archive) override {
    PosePrior::Fields(archive);
    archive(of_systematic_);
  }

 private:
  Eigen::Matrix<double, 3, kSystematicCount> of_systematic_;
};

class PointPrior : public Factor {
 public:
  PointPrior(VariableId point, const UncertainPoint& prior)
      : Factor(FactorKind::kPointPrior, {point}, 2, false),
        mean_(prior.mean),
        whitener_(Whitener(prior.covariance)) {}

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    residual = whitener_ * (values[0].head<2>() - mean_);
    jacobian = whitener_;
  }

  void Fields(Archive& archive) override {
    Factor::Fields(archive);
    archive(mean_, whitener_);
  }

 private:
  Eigen::Vector2d mean_;
  Eigen::Matrix2d whitener_;
};

class UnitPrior : public Factor {
 public:
  UnitPrior(VariableId variable, int size)
      : Factor(FactorKind::kUnitPrior, {variable}, size, false) {}

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    residual = values[0];
    jacobian.setIdentity();
  }
};

class GaussMarkov : public Factor {
 public:
  GaussMarkov(VariableId last, VariableId next, const Value& persistence)
      : Factor(FactorKind::kGaussMarkov, {last, next}, persistence.size(), false),
        persistence_(persistence) {}

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    for (int i = 0; i < rows(); ++i) {
      const double weight = 1 / std::sqrt(1 - persistence_[i] * persistence_[i] + kLeastInnovation);
      residual[i] = weight * (values[1][i] - persistence_[i] * values[0][i]);
      jacobian(i, i) = -weight * persistence_[i];
      jacobian(i, rows() + i) = weight;
    }
  }

  void Fields(Archive& archive) override {
    Factor::Fields(archive);
    archive(persistence_);
  }

  const Value& persistence() const { return persistence_; }

 private:
  Value persistence_;
};

class RelativePose : public Factor {
 public:
  RelativePose(FactorKind kind, Variables variables, const UncertainPose& a_from_b)
      : Factor(kind, std::move(variables), 3, /*robust=*/kind != FactorKind::kMotion),
        a_from_b_(a_from_b.mean),
        whitener_(Whitener(a_from_b.covariance)) {}

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    const Pose2 a = AsPose(values[0]);
    const Pose2 b = AsPose(values[1]);
    residual = whitener_ * Difference(a.inverse() * b, a_from_b_);
    jacobian.leftCols<6>() = whitener_ * BetweenJacobian(a, b);
  }

  void Fields(Archive& archive) override {
    Factor::Fields(archive);
    archive(a_from_b_, whitener_);
  }

 protected:
  const Eigen::Matrix3d& whitener() const { return whitener_; }

 private:
  Pose2 a_from_b_;
  Eigen::Matrix3d whitener_;
};

class MotionFactor : public RelativePose {
 public:
  MotionFactor(VariableId start, VariableId end, VariableId systematic, const Motion& motion)
      : RelativePose(FactorKind::kMotion, {start, end, systematic},
                     {motion.start_from_end, motion.covariance}),
        of_systematic_(-whitener() * motion.sensitivity) {}

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    RelativePose::Evaluate(values, residual, jacobian);
    residual += of_systematic_ * values[2].head<kSystematicCount>();
    jacobian.rightCols<kSystematicCount>() = of_systematic_;
  }

  void Fields(Archive& archive) override {
    RelativePose::Fields(archive);
    archive(of_systematic_);
  }

 private:
  Eigen::Matrix<double, 3, kSystematicCount> of_systematic_;
};

// So nearly linear in `systematic` that it need not be linearised again when only that moves.
class ScaledPose : public Factor {
 public:
  ScaledPose(Variables variables, const Motion& motion, double scale_sigma, bool robust)
      : Factor(FactorKind::kScaledPose, std::move(variables), 3, robust),
        measured_(motion.start_from_end),
        whitener_(Whitener(motion.covariance)),
        of_systematic_(-whitener_ * motion.sensitivity),
        scale_sigma_(scale_sigma) {
    of_systematic_.col(kScale).setZero();
  }

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    const Pose2 start = AsPose(values[0]);
    const Pose2 end = AsPose(values[1]);
    const double shrink = std::exp(-scale_sigma_ * values[2][kScale]);
    const Eigen::DiagonalMatrix<double, 3> as_sensed(shrink, shrink, 1);
    const Pose2 expected = Pose2::FromVector(as_sensed * (start.inverse() * end).vector());
    residual = whitener_ * Difference(expected, measured_) +
               of_systematic_ * values[2].head<kSystematicCount>();
    jacobian.leftCols<6>() = whitener_ * as_sensed * BetweenJacobian(start, end);
    jacobian.rightCols<kSystematicCount>() = of_systematic_;
    jacobian.col(6 + kScale) = -scale_sigma_ * whitener_.leftCols<2>() * expected.position();
  }

  void Fields(Archive& archive) override {
    Factor::Fields(archive);
    archive(measured_, whitener_, of_systematic_, scale_sigma_);
  }

 private:
  Pose2 measured_;
  Eigen::Matrix3d whitener_;
  Eigen::Matrix<double, 3, kSystematicCount> of_systematic_;
  double scale_sigma_;
};

// The second variable is a point, or a pose that carries the point at `offset`.
class PointObservation : public Factor {
 public:
  PointObservation(FactorKind kind, Variables variables, const UncertainPoint& seen,
                   const Eigen::Vector2d& offset)
      : Factor(kind, std::move(variables), 2, true),
        seen_(seen.mean),
        whitener_(Whitener(seen.covariance)) {
    offset_ = offset;
  }

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    const Eigen::Matrix2d unturn = Rotation(-values[0][2]);
    Eigen::Vector2d ray = values[1].head<2>() - values[0].head<2>();
    if (values[1].size() == 3) {
      const Eigen::Vector2d arm = Rotation(values[1][2]) * offset_;
      ray += arm;
      jacobian.col(5) = whitener_ * unturn * Perpendicular(arm);
    }
    const Eigen::Vector2d expected = unturn * ray;
    residual = whitener_ * (expected - seen_);
    jacobian.leftCols<2>() = -whitener_ * unturn;
    jacobian.col(2) = -whitener_ * Perpendicular(expected);
    jacobian.middleCols<2>(3) = whitener_ * unturn;
  }

  void Fields(Archive& archive) override {
    Factor::Fields(archive);
    archive(seen_, offset_, whitener_);
  }

 protected:
  const Eigen::Matrix2d& whitener() const { return whitener_; }

 private:
  Eigen::Vector2d seen_;
  Eigen::Vector2d offset_;
  Eigen::Matrix2d whitener_;
};

// `Base` relates the first two variables. The other two are those of CarriedEnds.
template <typename Base, int Rows>
class SightingFactor : public Base {
 public:
  SightingFactor(FactorKind kind, VariableId a, VariableId b, const CarriedEnds& ends,
                 const auto&... seen)
      : Base(kind, {a, b, ends.systematic[0], ends.systematic[1]}, seen...),
        slope_(this->whitener() * ends.slope.topRows<Rows>()),
        carried_(slope_ * ends.values) {}

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    Base::Evaluate(values, residual, jacobian);
    Eigen::Matrix<double, 2 * kSystematicCount, 1> errors;
    errors << values[2].head<kSystematicCount>(), values[3].head<kSystematicCount>();
    residual.head<Rows>() += slope_ * errors - carried_;
    jacobian.topRightCorner<Rows, 2 * kSystematicCount>() = slope_;
  }

  void Fields(Archive& archive) override {
    Base::Fields(archive);
    archive(slope_, carried_);
  }

 private:
  Eigen::Matrix<double, Rows, 2 * kSystematicCount> slope_;
  Eigen::Matrix<double, Rows, 1> carried_;
};

class LinearFactor : public Factor {
 public:
  LinearFactor(Variables variables, const Jacobian& coefficients, double target, double sigma)
      : Factor(FactorKind::kLinear, std::move(variables), 1, false),
        coefficients_(coefficients.data(), coefficients.data() + coefficients.size()),
        target_(target),
        sigma_(sigma) {}

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    double sum = -target_;
    int column = 0;
    for (const Value& value : values) {
      for (const double number : value) {
        sum += coefficients_[column] * number;
        jacobian(0, column) = coefficients_[column] / sigma_;
        ++column;
      }
    }
    residual[0] = sum / sigma_;
  }

  void Fields(Archive& archive) override {
    Factor::Fields(archive);
    archive(coefficients_, target_, sigma_);
  }

 private:
  absl::InlinedVector<double, 9> coefficients_;
  double target_;
  double sigma_;
};

}  // namespace

void Factor::Fields(Archive& archive) { archive(variables_, rows_, robust_); }

FactorPtr MakePosePrior(VariableId pose, const UncertainPose& prior, bool robust) {
  return std::make_shared<PosePrior>(FactorKind::kPosePrior, Factor::Variables{pose}, prior,
                                     robust);
}

FactorPtr MakeDriftingPosePrior(VariableId pose, VariableId systematic, const UncertainPose& prior,
                                const Eigen::Matrix<double, 3, kSystematicCount>& slope) {
  return std::make_shared<DriftingPosePrior>(pose, systematic, prior, slope);
}

FactorPtr MakePointPrior(VariableId point, const UncertainPoint& prior) {
  return std::make_shared<PointPrior>(point, prior);
}

FactorPtr MakeUnitPrior(VariableId variable, int size) {
  return std::make_shared<UnitPrior>(variable, size);
}

FactorPtr MakeGaussMarkov(VariableId last, VariableId next, const Value& persistence) {
  return std::make_shared<GaussMarkov>(last, next, persistence);
}

FactorPtr JoinGaussMarkov(const Factor& into, const Factor& onward) {
  constexpr double kLeastPersistence = 0.01;
  const auto persistence_of = [](const Factor& factor) -> Value {
    if (factor.kind() != FactorKind::kGaussMarkov) return Value::Zero(factor.rows());
    return static_cast<const GaussMarkov&>(factor).persistence();
  };
  const Value persistence = persistence_of(into).cwiseProduct(persistence_of(onward));
  const VariableId next = onward.variables().back();
  if (persistence.maxCoeff() < kLeastPersistence) return MakeUnitPrior(next, onward.rows());
  return MakeGaussMarkov(into.variables().front(), next, persistence);
}

FactorPtr MakeMotionFactor(VariableId start, VariableId end, VariableId systematic,
                           const Motion& motion) {
  return std::make_shared<MotionFactor>(start, end, systematic, motion);
}

FactorPtr MakeScaledPoseFactor(VariableId start, VariableId end, VariableId systematic,
                               const Motion& motion, double scale_sigma, bool robust) {
  return std::make_shared<ScaledPose>(Factor::Variables{start, end, systematic}, motion,
                                      scale_sigma, robust);
}

FactorPtr MakeRelativePoseFactor(VariableId a, VariableId b, const UncertainPose& a_from_b) {
  return std::make_shared<RelativePose>(FactorKind::kRelativePose, Factor::Variables{a, b},
                                        a_from_b);
}

FactorPtr MakePointObservation(VariableId pose, VariableId point, const UncertainPoint& seen) {
  return std::make_shared<PointObservation>(
      FactorKind::kPointObservation, Factor::Variables{pose, point}, seen, Eigen::Vector2d::Zero());
}

FactorPtr MakePointSighting(VariableId a, VariableId b, const UncertainPoint& seen,
                            const Eigen::Vector2d& in_b, const CarriedEnds& ends) {
  return std::make_shared<SightingFactor<PointObservation, 2>>(FactorKind::kPointSighting, a, b,
                                                               ends, seen, in_b);
}

FactorPtr MakePoseSighting(VariableId a, VariableId b, const UncertainPose& a_from_b,
                           const CarriedEnds& ends) {
  return std::make_shared<SightingFactor<RelativePose, 3>>(FactorKind::kPoseSighting, a, b, ends,
                                                           a_from_b);
}

FactorPtr MakeLinearFactor(Factor::Variables variables, const Jacobian& coefficients, double target,
                           double sigma) {
  return std::make_shared<LinearFactor>(std::move(variables), coefficients, target, sigma);
}

FactorPtr MakeBlankFactor(FactorKind kind) {
  const VariableId none{};
  switch (kind) {
    case FactorKind::kPosePrior:
      return MakePosePrior(none, {});
    case FactorKind::kDriftingPosePrior:
      return MakeDriftingPosePrior(none, none, {}, Motion().sensitivity);
    case FactorKind::kPointPrior:
      return MakePointPrior(none, {});
    case FactorKind::kUnitPrior:
      return MakeUnitPrior(none, 0);
    case FactorKind::kGaussMarkov:
      return MakeGaussMarkov(none, none, {});
    case FactorKind::kRelativePose:
      return MakeRelativePoseFactor(none, none, {});
    case FactorKind::kMotion:
      return MakeMotionFactor(none, none, none, {});
    case FactorKind::kScaledPose:
      return MakeScaledPoseFactor(none, none, none, {}, 0, false);
    case FactorKind::kPointObservation:
      return MakePointObservation(none, none, {});
    case FactorKind::kLinear:
      return MakeLinearFactor({}, {}, 0, 1);
    case FactorKind::kPointSighting:
      return MakePointSighting(none, none, {}, Eigen::Vector2d::Zero(), {});
    case FactorKind::kPoseSighting:
      return MakePoseSighting(none, none, {}, {});
    default:
      return nullptr;
  }
}

}  // namespace driftless
