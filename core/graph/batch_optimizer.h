// Levenberg-Marquardt over a whole graph, by Ceres: for steps too large for the incremental
// estimator, and for the final word on a map.
#pragma once

#include <span>

#include "core/graph/graph.h"

namespace driftless {

// Resets the free variables to the minimum of the robust cost. `trusted` factors skip the
// M-estimator: they are new, and the current values do not reflect them yet. If the solver fails,
// the values stay as they were.
void OptimizeBatch(Graph& graph, int max_iterations, std::span<const FactorId> trusted = {});

}  // namespace driftless
