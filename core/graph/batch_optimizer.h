// Levenberg-Marquardt over a whole graph, by Ceres: for what Gauss-Newton cannot settle.
#pragma once

#include <span>

#include "core/graph/graph.h"

namespace driftless {

// A minimum has been reached once a step changes the cost by less than this share.
inline constexpr double kSettledCostShare = 1e-5;

// Resets the free variables to the minimum of the robust cost. `trusted` factors skip the
// M-estimator: they are new, and the current values do not reflect them yet. If the solver fails,
// the values stay as they were.
void OptimizeBatch(Graph& graph, int max_iterations, std::span<const FactorId> trusted = {});

}  // namespace driftless
