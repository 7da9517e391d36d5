// Quantiles of the chi-squared distribution, for squared Mahalanobis distances.
#pragma once

namespace driftless {

// 99.9%: evidence beyond these is not taken at its word. A position has two degrees of freedom, and
// a pose three.
inline constexpr double kPositionGate = 13.8;
inline constexpr double kPoseGate = 16.3;

// The 95% ellipse of a position.
inline constexpr double kEllipse95 = 5.991;

}  // namespace driftless
