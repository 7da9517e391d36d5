// Geometric Constraints Branch and Bound (Neira, Tardos and Castellanos 2003): pairs new landmarks
// with mapped ones so that the distances among the former equal those among the latter. Distances
// do not depend on the frame, so no amount of drift disturbs it.
#pragma once

#include <compare>
#include <cstdint>
#include <span>
#include <vector>

#include "core/geometry/uncertain.h"

namespace driftless {

struct Pairing {
  int fresh = 0;
  int mapped = 0;

  friend auto operator<=>(const Pairing&, const Pairing&) = default;

  void Fields(auto& archive) { archive(fresh, mapped); }
};

// Sorted. No landmark appears twice.
using Hypothesis = std::vector<Pairing>;

struct GcbbResult {
  // The largest hypotheses and their close rivals, largest first. None is part of another.
  std::vector<Hypothesis> hypotheses;
  // If not, the budget ran out, and a better hypothesis or a rival may have been missed.
  bool complete = true;
  // Pairs of pairings that were compared.
  int64_t work = 0;
};

// Covariances are local: of each landmark against its neighbours in the same set. Only `allowed`
// pairings are tried, and hypotheses of fewer than `least_size` are not returned.
GcbbResult SearchGcbb(std::span<const UncertainPoint> fresh, std::span<const UncertainPoint> mapped,
                      std::vector<Pairing> allowed, int least_size, int64_t budget);

}  // namespace driftless
