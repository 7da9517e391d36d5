// A fix, as a constraint on a pose and on the receiver's offset.
#pragma once

#include "core/archive/archive.h"
#include "core/graph/graph.h"
#include "core/seam/fix_model.h"

namespace driftless {

class FixFactor : public Factor {
 public:
  FixFactor(VariableId pose, VariableId offset, const Fix& fix)
      : Factor(FactorKind::kFix, {pose, offset}, fix.has_yaw ? 3 : 2, true), fix_(fix) {}

  void Evaluate(std::span<const Value> values, Value& residual, Jacobian& jacobian) const override {
    const FixResidual r = CompareFix(fix_, AsPose(values[0]), values[1].head<3>());
    residual = r.residual.head(rows());
    jacobian << r.of_pose.topRows(rows()), r.of_offset.topRows(rows());
  }

  void Fields(Archive& archive) override {
    Factor::Fields(archive);
    archive(fix_);
  }

 private:
  Fix fix_;
};

}  // namespace driftless
