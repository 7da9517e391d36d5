#include "client/cli/bench_command.h"

#include <algorithm>
#include <cmath>
#include <ctime>
#include <random>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "client/cli/load_generator.h"
#include "client/cli/replay.h"
#include "client/cli/terminal.h"
#include "client/sim/simulation.h"
#include "client/sim/traffic.h"
#include "core/geometry/status.h"
#include "server/ops/http_library.h"
#include "server/ops/locks.h"

namespace driftless {
namespace {

constexpr int kMaxBenchConnections = 64;
// All are made before the run, so that making them costs it nothing.
constexpr double kMaxBenchMeasurements = 2e6;

// In a town that is mapped already, every so many vehicles see no landmarks for a while, each from
// a time of its own, so that they have a loop to close.
constexpr int kBlindEvery = 4;
constexpr double kBlindSeconds = 12;

sim::Vehicle BenchVehicle(const BenchOptions& options) {
  return sim::Town::Car(options.kind == "lidar" ? sim::Sensors::kLidar : sim::Sensors::kLandmarks);
}

int SurveyorCount(const BenchOptions& options) {
  return sim::Town::LapsIn(1000 * options.mapped_km);
}

// Each surveyor goes once round a block, as fast as the server can take them all.
absl::Status Survey(const client::Client& client, const BenchOptions& options,
                    const sim::Town& town) {
  const sim::Simulation simulation(
      {town.world(), town.Circling(BenchVehicle(options), SurveyorCount(options), /*seconds=*/1)});
  std::vector<std::unique_ptr<Recording>> owned;
  std::vector<Recording*> recordings;
  for (size_t i = 0; i < simulation.vehicles().size(); ++i)
    recordings.push_back(owned.emplace_back(simulation.Record(i, /*seed=*/2)).get());
  ReplayObserver observer;
  return Replay(client, recordings, {.map = options.map, .settle_every = 3}, observer).status();
}

absl::StatusOr<std::vector<LoadScript>> MakeScripts(const BenchOptions& options,
                                                    const sim::Town& town) {
  sim::Vehicle model = BenchVehicle(options);
  model.period = 1 / options.rate;
  std::vector<sim::Vehicle> fleet = town.Circling(model, options.vehicles, options.seconds);
  for (int i = 0; options.mapped_km > 0 && i < options.vehicles; i += kBlindEvery) {
    const double latest = std::max(options.seconds - 2 * kBlindSeconds, 0.0);
    if (std::optional<sim::LandmarkDetector>& detector = fleet[i].landmarks)
      detector->outages = {{1 + latest * i / options.vehicles, kBlindSeconds}};
  }
  const sim::Simulation simulation({town.world(), std::move(fleet)});
  std::mt19937 random(1);
  std::vector<LoadScript> scripts(options.vehicles);
  for (int i = 0; i < options.vehicles; ++i) {
    const std::unique_ptr<Recording> recording = simulation.Record(i, /*seed=*/1);
    scripts[i].open = recording->header();
    scripts[i].open.set_map(options.map);
    // A real fleet's clocks do not tick together, and it does not set off in one instant.
    const double phase = std::uniform_real_distribution(0.0, 1.0)(random);
    for (int step = 0; step < options.seconds * options.rate; ++step) {
      v1::Measurement measurement;
      DRIFTLESS_RETURN_IF_ERROR(recording->Next(&measurement).status());
      scripts[i].Add(phase + step / options.rate, std::move(measurement));
    }
  }
  return scripts;
}

// The server's metrics at one moment.
class MetricsPage {
 public:
  MetricsPage() = default;
  explicit MetricsPage(const BenchOptions& options) {
    if (options.http.empty()) return;
    const client::TlsOptions& tls = options.connection.tls;
    httplib::Client http((tls.enabled || !tls.ca.empty() ? "https://" : "http://") + options.http,
                         tls.certificate, tls.key);
    if (!tls.ca.empty()) http.set_ca_cert_path(tls.ca);
    http.set_bearer_token_auth(options.connection.token);
    if (const httplib::Result page = http.Get("/metrics")) text_ = page->body;
  }

  // NaN if there is no such series.
  double operator[](const std::string& name) const {
    const size_t at = text_.find("\n" + name + " ");
    return at == std::string::npos ? NAN : std::strtod(&text_[at + name.size() + 2], nullptr);
  }

  // The least bound of a histogram that all it has counted since `earlier` lie under.
  std::string Bound(const std::string& name, const MetricsPage& earlier) const {
    const std::string bucket = absl::StrCat(name, "_bucket{le=\"");
    const double count = (*this)[name + "_count"] - earlier[name + "_count"];
    for (size_t at = text_.find(bucket); at != std::string::npos; at = text_.find(bucket, at + 1)) {
      const std::string series = text_.substr(at, text_.find(' ', at) - at);
      if ((*this)[series] - earlier[series] == count)
        return absl::StrCat(std::strtod(&series[bucket.size()], nullptr));
    }
    return "?";
  }

 private:
  std::string text_;
};

void PrintBench(LoadOutcome load, double seconds, double own_cpu, int64_t anchors,
                const MetricsPage& before, const MetricsPage& after) {
  std::ranges::sort(load.latencies);
  const double count = load.latencies.size();
  const auto quantile = [&](double share) {
    return 1e3 * load.latencies[std::ceil(share * count) - 1];
  };
  const auto cores = [&](double cpu) {
    return absl::StrFormat("%.2f cores, %.0f us a measurement", cpu / seconds, 1e6 * cpu / count);
  };
  std::vector<std::vector<std::string>> rows = {
      {"map", absl::StrFormat("%d anchors at the start", anchors)},
      {"measurements",
       absl::StrFormat("%.0f in %.1f s, %.0f bytes each", count, seconds, load.bytes / count)},
      {"replies", absl::StrFormat("%d tracking, %d refused", load.tracking, load.refused)},
      {"latency", absl::StrFormat("p50 %.1f ms, p99 %.1f ms, worst %.1f ms", quantile(0.5),
                                  quantile(0.99), quantile(1))},
      {"generator CPU", cores(own_cpu)}};
  const auto growth = [&](const std::string& name) { return after[name] - before[name]; };
  if (const double cpu = growth("process_cpu_seconds_total"); !std::isnan(cpu)) {
    rows.push_back({"server CPU", cores(cpu)});
    rows.push_back({"server memory",
                    absl::StrFormat("%.0f MB", after["process_resident_memory_bytes"] / 1e6)});
    const double updates = growth("driftless_map_update_seconds_count");
    rows.push_back(
        {"map updates", absl::StrFormat("%.0f of %.1f ms, %.0f without loop search", updates,
                                        1e3 * growth("driftless_map_update_seconds_sum") / updates,
                                        growth("driftless_shed_searches_total"))});
    const std::string wait = "driftless_correction_seconds";
    rows.push_back({"corrections", absl::StrFormat("within %.2f s on average, all within %s s",
                                                   growth(wait + "_sum") / growth(wait + "_count"),
                                                   after.Bound(wait, before))});
    rows.push_back(
        {"closures", absl::StrFormat("%.0f", growth("driftless_closures_accepted_total"))});
  }
  PrintColumns(rows);
}

absl::Status Measure(const std::vector<client::Client>& connections, const BenchOptions& options,
                     const sim::Town& town, std::vector<LoadScript> scripts) {
  if (options.mapped_km > 0) DRIFTLESS_RETURN_IF_ERROR(Survey(connections.front(), options, town));
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Map map, connections.front().GetMap(options.map));
  MetricsPage before;
  absl::Time began;
  std::clock_t cpu_began = 0;
  absl::StatusOr<LoadOutcome> load =
      GenerateLoad(connections, options.connection.token, std::move(scripts), [&] {
        before = MetricsPage(options);
        began = absl::Now();
        cpu_began = std::clock();
      });
  const double own_cpu = static_cast<double>(std::clock() - cpu_began) / CLOCKS_PER_SEC;
  const double seconds = absl::ToDoubleSeconds(absl::Now() - began);
  DRIFTLESS_RETURN_IF_ERROR(load.status());
  PrintBench(*std::move(load), seconds, own_cpu, map.statistics().anchors(), before,
             MetricsPage(options));
  return absl::OkStatus();
}

}  // namespace

absl::Status RunBench(const BenchOptions& options) {
  if (!(options.vehicles > 0 && options.rate > 0 && options.seconds > 0 &&
        options.vehicles * options.rate * options.seconds <= kMaxBenchMeasurements)) {
    return absl::InvalidArgumentError(
        "--vehicles, --rate and --seconds must be positive, and their product at most 2,000,000");
  }
  server::SkipDeadlockDetection();
  client::ClientOptions connection = options.connection;
  connection.retry_for = absl::ZeroDuration();
  std::vector<client::Client> connections;
  while (std::ssize(connections) < std::min(options.vehicles, kMaxBenchConnections)) {
    DRIFTLESS_ASSIGN_OR_RETURN(client::Client connected,
                               client::Client::Connect(options.server, connection));
    connections.push_back(std::move(connected));
  }
  if (!options.http.empty() && std::isnan(MetricsPage(options)["driftless_maps"])) {
    return absl::UnavailableError(
        absl::StrCat("--http ", options.http, ": cannot read /metrics there"));
  }
  const sim::Town town(
      sim::Town::SideForCircling(std::max(options.vehicles, SurveyorCount(options))));
  DRIFTLESS_ASSIGN_OR_RETURN(std::vector<LoadScript> scripts, MakeScripts(options, town));
  // This fails for a map that exists, so nobody's own is ever driven in or deleted.
  DRIFTLESS_RETURN_IF_ERROR(connections.front().CreateMap(options.map).status());

  absl::Status status = Measure(connections, options, town, std::move(scripts));
  status.Update(connections.front().DeleteMap(options.map, /*force=*/true));
  return status;
}

}  // namespace driftless
