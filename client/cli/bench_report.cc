#include "client/cli/bench_report.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <fstream>
#include <iostream>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "client/cli/terminal.h"
#include "client/formats/messages.h"
#include "client/report/scores.h"
#include "core/geometry/gates.h"

namespace driftless {
namespace {

constexpr double kShortestLatency = 1e-5;
constexpr double kLatencyBucketRatio = 1.02;

double StolenSeconds() {
  // The first line is "cpu" and then its ticks, of which the stolen ones are the eighth.
  std::ifstream stat("/proc/stat");
  std::string name;
  double ticks = 0;
  stat >> name;
  for (int i = 0; i < 8; ++i) stat >> ticks;
  return stat ? ticks / static_cast<double>(sysconf(_SC_CLK_TCK)) : NAN;
}

std::string LatencyWords(const ReplyTally& tally) {
  return absl::StrFormat("p50 %.1f ms, p99 %.1f ms, worst %.1f ms", 1e3 * tally.Latency(0.5),
                         1e3 * tally.Latency(0.99), 1e3 * tally.Latency(1));
}

std::string ErrorWords(const ReplyTally& tally) {
  if (tally.tracking == 0) return "none is tracking";
  const double count = tally.tracking;
  return absl::StrFormat("%.3f m RMS, %.1f%% inside the 95%% ellipse, %d misleading",
                         std::sqrt(tally.squared_errors / count), 100 * tally.held / count,
                         tally.misleading);
}

}  // namespace

void ReplyTally::Add(const LoadReply& reply, const Pose2& truth) {
  ++count;
  bytes += reply.request_bytes;
  const double bucket =
      std::log(std::max(reply.latency / kShortestLatency, 1.0)) / std::log(kLatencyBucketRatio);
  ++latencies[std::min<size_t>(std::ceil(bucket), latencies.size() - 1)];
  refused += reply.response.has_refusal() ? 1 : 0;
  const v1::Estimate& estimate = reply.response.estimate();
  overloaded += estimate.reason() == v1::STATE_REASON_OVERLOADED ? 1 : 0;
  if (estimate.state() != v1::TRACKING_STATE_TRACKING) return;
  const TruthMatch match{
      .truth = truth,
      .estimate = {PoseOf(estimate.map_from_body()), MatrixOf(estimate.covariance())},
      .tracking = true};
  ++tracking;
  held += match.Nees() <= kEllipse95 ? 1 : 0;
  misleading += match.Misleads(/*has_yaw=*/true) ? 1 : 0;
  squared_errors += match.error().squaredNorm();
}

double ReplyTally::Latency(double quantile) const {
  int64_t seen = 0;
  for (size_t bucket = 0; bucket < latencies.size(); ++bucket) {
    seen += latencies[bucket];
    if (seen >= quantile * count) return kShortestLatency * std::pow(kLatencyBucketRatio, bucket);
  }
  return NAN;
}

BenchReading BenchReading::Take(MetricsPage metrics) {
  return {absl::Now(), static_cast<double>(std::clock()) / CLOCKS_PER_SEC, StolenSeconds(),
          std::move(metrics)};
}

void PrintBenchSpan(double seconds, const ReplyTally& tally, const BenchReading& before,
                    const BenchReading& after) {
  std::string line = absl::StrFormat("%5.0f s  %s; %s; %d overloaded", seconds, LatencyWords(tally),
                                     ErrorWords(tally), tally.overloaded);
  if (const double memory = after.metrics["process_resident_memory_bytes"]; !std::isnan(memory))
    absl::StrAppendFormat(&line, "; %.0f MB", memory / 1e6);
  const std::string wait = "driftless_correction_seconds";
  if (after.metrics[wait + "_count"] > before.metrics[wait + "_count"])
    absl::StrAppendFormat(&line, "; corrections within %g s",
                          after.metrics.Bound(wait, before.metrics));
  std::cout << line << '\n' << std::flush;
}

void PrintBenchSummary(int64_t anchors, const ReplyTally& tally, const BenchReading& before,
                       const BenchReading& after) {
  const double seconds = absl::ToDoubleSeconds(after.time - before.time);
  const double count = tally.count;
  const auto cores = [&](double cpu) {
    return absl::StrFormat("%.2f cores, %.0f us a measurement", cpu / seconds, 1e6 * cpu / count);
  };
  std::vector<std::vector<std::string>> rows = {
      {"map", absl::StrFormat("%d anchors at the start", anchors)},
      {"measurements",
       absl::StrFormat("%.0f in %.1f s, %.0f bytes each", count, seconds, tally.bytes / count)},
      {"replies", absl::StrFormat("%d tracking, %d refused, %d overloaded", tally.tracking,
                                  tally.refused, tally.overloaded)},
      {"error", ErrorWords(tally)},
      {"latency", LatencyWords(tally)},
      {"generator CPU", cores(after.own_cpu - before.own_cpu)}};
  if (const double stolen = after.stolen_cpu - before.stolen_cpu; !std::isnan(stolen))
    rows.push_back({"stolen CPU", absl::StrFormat("%.2f cores of this machine", stolen / seconds)});
  const auto growth = [&](const std::string& name) {
    return after.metrics[name] - before.metrics[name];
  };
  if (const double cpu = growth("process_cpu_seconds_total"); !std::isnan(cpu)) {
    rows.push_back({"server CPU", cores(cpu)});
    rows.push_back(
        {"server memory",
         absl::StrFormat("%.0f MB", after.metrics["process_resident_memory_bytes"] / 1e6)});
  }
  const std::string wait = "driftless_correction_seconds";
  if (growth(wait + "_count") > 0) {
    const double updates = growth("driftless_map_update_seconds_count");
    rows.push_back(
        {"map updates", absl::StrFormat("%.0f of %.1f ms, %.0f without loop search", updates,
                                        1e3 * growth("driftless_map_update_seconds_sum") / updates,
                                        growth("driftless_shed_searches_total"))});
    rows.push_back({"corrections", absl::StrFormat("within %.2f s on average, all within %g s",
                                                   growth(wait + "_sum") / growth(wait + "_count"),
                                                   after.metrics.Bound(wait, before.metrics))});
    rows.push_back(
        {"closures", absl::StrFormat("%.0f", growth("driftless_closures_accepted_total"))});
  }
  PrintColumns(rows);
}

}  // namespace driftless
