// The order in which to eliminate the variables of a sparse problem.
#pragma once

#include <vector>

namespace driftless {

struct Elimination {
  int vertex = 0;
  // The vertices still left that it is connected to at its turn, in no order.
  std::vector<int> separator;
};

// Multiple minimum degree: each round removes a set of low-degree vertices of which no two are
// neighbours. On a chain that is cyclic reduction, so the elimination tree is as deep as the
// logarithm of the chain's length, and a marginal costs no more than that. Vertices marked `last`
// come after all others. `neighbours` is symmetric, and may hold repeats and loops.
std::vector<Elimination> OrderForElimination(std::vector<std::vector<int>> neighbours,
                                             const std::vector<bool>& last);

}  // namespace driftless
