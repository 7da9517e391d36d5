// What `driftless bench` counts and prints. Its memory does not grow with the length of a run.
#pragma once

#include <array>
#include <cstdint>

#include "client/cli/load_generator.h"
#include "client/cli/metrics_page.h"
#include "core/geometry/pose2.h"

namespace driftless {

// Of the replies in some span of time.
struct ReplyTally {
  void Add(const LoadReply& reply, const Pose2& truth);
  // In seconds, rounded up by at most 2%.
  double Latency(double quantile) const;

  int64_t count = 0;
  int64_t bytes = 0;
  int64_t refused = 0;
  int64_t overloaded = 0;
  int64_t tracking = 0;
  // These three are of the tracking replies.
  int64_t held = 0;
  int64_t misleading = 0;
  double squared_errors = 0;
  // Counts, in buckets that each reach 2% further.
  std::array<int64_t, 1024> latencies{};
};

// The clocks and counters at one moment.
struct BenchReading {
  static BenchReading Take(MetricsPage metrics);

  absl::Time time;
  double own_cpu = 0;
  // Of all cores: what the hypervisor gave to other guests. NaN if the system does not say.
  double stolen_cpu = 0;
  MetricsPage metrics;
};

// One line, for a span that ends `seconds` into the run.
void PrintBenchSpan(double seconds, const ReplyTally& tally, const BenchReading& before,
                    const BenchReading& after);
void PrintBenchSummary(int64_t anchors, const ReplyTally& tally, const BenchReading& before,
                       const BenchReading& after);

}  // namespace driftless
