// A picture of each vehicle's live error against its 95% bound, and of its consistency index.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/report/scores.h"

namespace driftless {

struct ErrorSeries {
  std::string vehicle;
  std::vector<TruthMatch> live;
};

// Writes a PNG with a row for each of the first twelve vehicles. Only tracking replies are drawn.
absl::Status WriteErrorPlot(const std::string& path, std::span<const ErrorSeries> series,
                            double truth_sigma);

}  // namespace driftless
