#include "client/cli/bench_command.h"

#include <algorithm>
#include <cmath>
#include <future>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "client/cli/bench_report.h"
#include "client/cli/replay.h"
#include "client/sim/simulation.h"
#include "client/sim/traffic.h"
#include "core/geometry/status.h"
#include "server/ops/locks.h"

namespace driftless {
namespace {

constexpr int kMaxBenchConnections = 64;
// Each vehicle's route is laid out beforehand, so memory grows with this.
constexpr double kMaxBenchVehicleHours = 24'000;
constexpr double kDefaultFrozenKm = 5;

// In a town that is mapped already, every so many vehicles see no landmarks for a while, each from
// a time of its own, so that they have a loop to close.
constexpr int kBlindEvery = 4;
constexpr double kBlindSeconds = 12;

sim::Vehicle BenchVehicle(const BenchOptions& options) {
  return sim::Town::Car(options.kind == "lidar" ? sim::Sensors::kLidar : sim::Sensors::kLandmarks);
}

// A frozen map has every block of its town.
int SurveyorCount(const BenchOptions& options) {
  if (!options.frozen) return sim::Town::LapsIn(1000 * options.mapped_km);
  const double km = options.mapped_km > 0 ? options.mapped_km : kDefaultFrozenKm;
  const int side = sim::Town::SideForCircling(sim::Town::LapsIn(1000 * km));
  return side * side;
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

sim::Simulation SimulateFleet(const BenchOptions& options, const sim::Town& town) {
  sim::Vehicle model = BenchVehicle(options);
  model.period = 1 / options.rate;
  std::vector<sim::Vehicle> fleet = town.Circling(model, options.vehicles, options.seconds);
  for (int i = 0; options.mapped_km > 0 && i < options.vehicles; i += kBlindEvery) {
    const double latest = std::max(options.seconds - 2 * kBlindSeconds, 0.0);
    if (std::optional<sim::LandmarkDetector>& detector = fleet[i].landmarks)
      detector->outages = {{1 + latest * i / options.vehicles, kBlindSeconds}};
  }
  return sim::Simulation({town.world(), std::move(fleet)});
}

// Follows a run, and prints a line for each span of it.
class BenchWatch {
 public:
  explicit BenchWatch(const BenchOptions* options) : options_(*options) {}

  void Start() {
    first_ = last_ = Read();
    span_end_ = first_.time + absl::Seconds(options_.report_every);
  }

  void Add(const LoadReply& reply, const Pose2& truth) {
    whole_.Add(reply, truth);
    span_.Add(reply, truth);
    if (absl::Now() < span_end_) return;
    span_end_ += absl::Seconds(options_.report_every);
    if (printed_.valid()) printed_.get();
    // The load must not wait for the server's metrics.
    printed_ = std::async(std::launch::async, [this, span = std::exchange(span_, {})] {
      const BenchReading before = std::exchange(last_, Read());
      PrintBenchSpan(absl::ToDoubleSeconds(last_.time - first_.time), span, before, last_);
    });
  }

  void Finish(int64_t anchors) {
    if (printed_.valid()) printed_.get();
    PrintBenchSummary(anchors, whole_, first_, Read());
  }

 private:
  BenchReading Read() const { return BenchReading::Take({options_.http, options_.connection}); }

  const BenchOptions& options_;
  BenchReading first_;
  BenchReading last_;
  absl::Time span_end_;
  ReplyTally whole_;
  ReplyTally span_;
  std::future<void> printed_;
};

absl::Status Measure(const std::vector<client::Client>& connections, const BenchOptions& options) {
  const client::Client& client = connections.front();
  const int surveyors = SurveyorCount(options);
  const sim::Town town(sim::Town::SideForCircling(
      options.frozen ? surveyors : std::max(options.vehicles, surveyors)));
  if (surveyors > 0) DRIFTLESS_RETURN_IF_ERROR(Survey(client, options, town));
  if (options.frozen) DRIFTLESS_RETURN_IF_ERROR(client.FreezeMap(options.map).status());
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Map map, client.GetMap(options.map));

  const sim::Simulation simulation = SimulateFleet(options, town);
  Load load{.map = options.map,
            .steps = static_cast<int64_t>(std::ceil(options.seconds * options.rate)),
            .rate = options.rate};
  for (int i = 0; i < options.vehicles; ++i)
    load.recordings.push_back(simulation.Record(i, /*seed=*/1));
  BenchWatch watch(&options);
  DRIFTLESS_RETURN_IF_ERROR(GenerateLoad(
      connections, options.connection.token, std::move(load), [&] { watch.Start(); },
      [&](const LoadReply& reply) {
        watch.Add(reply, simulation.TruePose(reply.vehicle, reply.step / options.rate));
      }));
  watch.Finish(map.statistics().anchors());
  return absl::OkStatus();
}

}  // namespace

absl::Status RunBench(const BenchOptions& options) {
  if (!(options.vehicles > 0 && options.rate > 0 && std::isfinite(options.rate) &&
        options.seconds > 0 && options.report_every > 0)) {
    return absl::InvalidArgumentError(
        "--vehicles, --rate, --seconds and --report-every must be positive");
  }
  if (options.vehicles * options.seconds > 3600 * kMaxBenchVehicleHours)
    return absl::InvalidArgumentError("a run may have 24,000 vehicle-hours at most");
  server::SkipDeadlockDetection();
  client::ClientOptions connection = options.connection;
  connection.retry_for = absl::ZeroDuration();
  std::vector<client::Client> connections;
  while (std::ssize(connections) < std::min(options.vehicles, kMaxBenchConnections)) {
    DRIFTLESS_ASSIGN_OR_RETURN(client::Client connected,
                               client::Client::Connect(options.server, connection));
    connections.push_back(std::move(connected));
  }
  if (!options.http.empty() &&
      std::isnan(MetricsPage(options.http, options.connection)["driftless_maps"])) {
    return absl::UnavailableError(
        absl::StrCat("--http ", options.http, ": cannot read /metrics there"));
  }
  // This fails for a map that exists, so nobody's own is ever driven in or deleted.
  DRIFTLESS_RETURN_IF_ERROR(connections.front().CreateMap(options.map).status());

  absl::Status status = Measure(connections, options);
  status.Update(connections.front().DeleteMap(options.map, /*force=*/true));
  return status;
}

}  // namespace driftless
