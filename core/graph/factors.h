// The factors that the bias map is made of. Covariances may be singular: each gets a small floor.
#pragma once

#include <array>
#include <memory>

#include "core/drift/motion.h"
#include "core/geometry/uncertain.h"
#include "core/graph/factor.h"

namespace driftless {

using FactorPtr = std::shared_ptr<const Factor>;

FactorPtr MakePosePrior(VariableId pose, const UncertainPose& prior, bool robust = false);
// A prior whose mean is further on by `slope` times a SystematicVector.
FactorPtr MakeDriftingPosePrior(VariableId pose, VariableId systematic, const UncertainPose& prior,
                                const Eigen::Matrix<double, 3, kSystematicCount>& slope);
FactorPtr MakePointPrior(VariableId point, const UncertainPoint& prior);

// A plain variable of `size` numbers is a unit Gaussian.
FactorPtr MakeUnitPrior(VariableId variable, int size);

// Two states of a Gauss-Markov process of unit variance, correlated by `persistence`.
FactorPtr MakeGaussMarkov(VariableId last, VariableId next, const Value& persistence);

// What two factors say once the state between them is marginalised. `into` is a link or a unit
// prior, and `onward` a link. Ends that are hardly correlated are cut apart.
FactorPtr JoinGaussMarkov(const Factor& into, const Factor& onward);

// One link of a chain of biases. `systematic` is a SystematicVector.
FactorPtr MakeMotionFactor(VariableId start, VariableId end, VariableId systematic,
                           const Motion& motion);

// A link or a closure measured by a sensor whose metre is itself uncertain, by `scale_sigma` times
// the kScale entry of `systematic`. This takes the place of the motion's sensitivity to that entry.
// The residual is in the sensor's metres, or else a smaller world would fit every measurement
// better.
FactorPtr MakeScaledPoseFactor(VariableId start, VariableId end, VariableId systematic,
                               const Motion& motion, double scale_sigma, bool robust);

// (coefficients . values - target) / sigma, with the variables' numbers side by side.
FactorPtr MakeLinearFactor(Factor::Variables variables, const Jacobian& coefficients, double target,
                           double sigma);

// One to read a stored factor into. Null for a kind that is not made here.
FactorPtr MakeBlankFactor(FactorKind kind);

// The rest are robust.
FactorPtr MakeRelativePoseFactor(VariableId a, VariableId b, const UncertainPose& a_from_b);

// A point variable, as seen in the frame of a pose.
FactorPtr MakePointObservation(VariableId pose, VariableId point, const UncertainPoint& seen);

// A sighting is made between anchors, and odometry carries both of its ends to them. This is how
// the error of that follows the systematic drift of the two vehicles. Without it, the solution
// would take its own scale for a ruler.
struct CarriedEnds {
  // Two SystematicVectors, and their values when the ends were carried.
  std::array<VariableId, 2> systematic{};
  Eigen::Matrix<double, 2 * kSystematicCount, 1> values = decltype(values)::Zero();
  // Of the expected pose minus the one seen, along the axes of pose a.
  Eigen::Matrix<double, 3, 2 * kSystematicCount> slope = decltype(slope)::Zero();
};

// A point that rides on pose b at `in_b`, as seen in the frame of pose a. The covariance of `seen`
// includes that of `in_b`.
FactorPtr MakePointSighting(VariableId a, VariableId b, const UncertainPoint& seen,
                            const Eigen::Vector2d& in_b, const CarriedEnds& ends);
FactorPtr MakePoseSighting(VariableId a, VariableId b, const UncertainPose& a_from_b,
                           const CarriedEnds& ends);

}  // namespace driftless
