// A match that is likely but not proven. It never enters the map. A reply still gains from it, as
// the mean and covariance of the mixture in which it holds with its probability.
#pragma once

#include <vector>

#include "core/geometry/uncertain.h"
#include "core/graph/factor.h"
#include "core/seam/correction.h"

namespace driftless {

struct TentativeMatch {
  // That each of these landmarks is at the corresponding position.
  std::vector<VariableId> landmarks;
  std::vector<UncertainPoint> positions;
  double probability = 0;

  // The correction's state must end with `landmarks`, which this takes off again.
  void BlendInto(Correction& correction) const;
};

}  // namespace driftless
