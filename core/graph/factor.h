// The unknowns of the bias map, and the measurements that tie them together.
#pragma once

#include <Eigen/Core>
#include <span>

#include "absl/container/inlined_vector.h"

namespace driftless {

class Archive;

enum class VariableId : int {};
enum class FactorId : int {};

// What a variable is, which decides how it moves when its frame does.
enum class VariableKind {
  kPose,   // x, y, yaw
  kPoint,  // x, y
  kPlain,  // up to kMaxDimension numbers that belong to no frame; factors are linear in them
};

inline constexpr int kMaxDimension = 4;
inline constexpr int kMaxFactorVariables = 4;

// Small matrices that never touch the heap.
using Value = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxDimension, 1>;
using Jacobian = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor,
                               kMaxDimension, kMaxDimension * kMaxFactorVariables>;

// Stored with each factor, to tell its class.
enum class FactorKind {
  kPosePrior,
  kPointPrior,
  kUnitPrior,
  kGaussMarkov,
  kRelativePose,
  kMotion,
  kPointObservation,
  kLinear,
  kFix,
  kScaledPose,
  kPointSighting,
  kPoseSighting,
  kDriftingPosePrior
};

// A measurement as a residual whose error is a unit Gaussian. Immutable.
class Factor {
 public:
  using Variables = absl::InlinedVector<VariableId, kMaxFactorVariables>;

  // A `robust` factor goes through an M-estimator, and so loses weight as its residual grows.
  Factor(FactorKind kind, Variables variables, int rows, bool robust)
      : kind_(kind), variables_(std::move(variables)), rows_(rows), robust_(robust) {}
  virtual ~Factor() = default;

  // `values` follows variables(). `residual` and `jacobian` arrive sized and zeroed; the latter has
  // the variables' columns side by side.
  virtual void Evaluate(std::span<const Value> values, Value& residual,
                        Jacobian& jacobian) const = 0;

  // An override calls this first.
  virtual void Fields(Archive& archive);

  FactorKind kind() const { return kind_; }
  const Variables& variables() const { return variables_; }
  int rows() const { return rows_; }
  bool robust() const { return robust_; }

 private:
  FactorKind kind_;
  Variables variables_;
  int rows_;
  bool robust_;
};

}  // namespace driftless
