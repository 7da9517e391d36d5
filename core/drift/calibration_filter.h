// A Kalman filter that follows the truth along a chain of spans, to see how likely a model makes
// it.
#pragma once

#include "core/drift/calibration.h"
#include "core/drift/calibration_spans.h"

namespace driftless {

enum class SystematicLearning {
  // Each span is predicted from the model alone, as a vehicle without other evidence is.
  kNone,
  // The systematic errors are estimated along each drive, and their means across the drives.
  kErrorsAndMeans,
};

struct FilterOutcome {
  // The negative log-likelihood, up to a constant. A jump in either path costs only the logarithm
  // of its size.
  double cost = 0;
  // Of the systematic errors, in their own units.
  SystematicVector means;
  SystematicVector mean_variances;
  SpanFit fit;
};

// `spans` is not empty, and was cut with the means of `model`.
FilterOutcome FollowTruth(const SpanChain& spans, const DriftModel& model, const TruthNoise& noise,
                          SystematicLearning learning);

}  // namespace driftless
