// A revision of a large town: what it costs to open, and to place a vehicle in with no hint.
#include <algorithm>

#include "client/sim/traffic.h"
#include "core/localization/front_end.h"
#include "core/scan/beam_reader.h"
#include "core/scan/local_map.h"
#include "server/revisions/revision_cache.h"
#include "tests/bench/town_drive.h"

namespace driftless {
namespace {

constexpr double kStreetLength = 60;
constexpr int kStrangers = 20;
constexpr double kStrangerSeconds = 60;

class HeldBody : public SubmapBody {
 public:
  explicit HeldBody(std::shared_ptr<const Submap> submap) : submap_(std::move(submap)) {}
  std::shared_ptr<const Submap> Read() const override { return submap_; }

 private:
  std::shared_ptr<const Submap> submap_;
};

// Calls `take(measurement, true pose)` until that returns false.
void Play(const sim::Simulation& simulation, size_t vehicle, const auto& take) {
  const std::unique_ptr<Recording> recording = simulation.Record(vehicle, /*seed=*/1);
  v1::OpenSession open = recording->header();
  open.set_map("town");
  const server::SessionSetup setup = server::ReadSession(open).value();
  std::shared_ptr<const Projection> projection;
  std::vector<float> unpacked;
  v1::Measurement message;
  for (int64_t sequence = 1; recording->Next(&message).value(); ++sequence) {
    message.set_sequence(sequence);
    const Measurement measurement =
        server::ReadMeasurement(message, setup.mounts, projection, unpacked).value().good;
    const double time = absl::ToDoubleSeconds(measurement.time - absl::UnixEpoch());
    if (!take(measurement, simulation.TruePose(vehicle, time))) return;
  }
}

// Solving so large a map would take hours, so the submaps are drawn at the true poses.
void AddSubmapsOf(const sim::Simulation& simulation, size_t vehicle, RevisionContent& content) {
  LocalMap map;
  map.Reset(CellSizeFor(INFINITY));
  BeamReader reader;
  Sweep sweep;
  std::optional<Pose2> world_from_map;
  double since_anchor = INFINITY;
  int anchors = 0;
  Play(simulation, vehicle, [&](const Measurement& measurement, const Pose2& truth) {
    if (!measurement.scan) return true;
    if (!world_from_map) world_from_map = truth;
    reader.Read(std::get<RangeScan>(measurement.scan->data), measurement.scan->body_from_sensor,
                map.cell(), sweep);
    Pose2 map_from_body = world_from_map->inverse() * truth;
    map.Insert(sweep.points, View::Of(sweep.origin, sweep.points, sweep.open), map_from_body);
    since_anchor += sim::Town::kSpeed * simulation.vehicles()[vehicle].period;
    if (since_anchor < kAnchorCells * map.cell()) return true;
    since_anchor = 0;
    if (const auto submap = map.AddAnchor(anchors++, map_from_body).submap) {
      content.submaps.push_back({std::ssize(content.submaps),
                                 SubmapOutline::Of(static_cast<SessionId>(vehicle + 1), *submap),
                                 *world_from_map, std::make_shared<HeldBody>(submap)});
      world_from_map = truth;
    }
    return true;
  });
}

RevisionContent Survey(const sim::Town& town, int side) {
  sim::Vehicle model = sim::Town::Car(sim::Sensors::kLidar);
  model.period = 0.4;
  std::vector<sim::Vehicle> surveyors;
  for (int street = 0; street <= side; ++street) {
    for (const Pose2& start :
         {Pose2{0, street * kStreetLength, 0}, Pose2{street * kStreetLength, 0, kPi / 2}}) {
      surveyors.emplace_back(model).route =
          sim::Route(start, sim::Town::kSpeed).Forward(side * kStreetLength);
    }
  }
  const sim::Simulation simulation({town.world(), std::move(surveyors)});
  RevisionContent content{.datum = Datum{}};
  for (size_t i = 0; i < simulation.vehicles().size(); ++i) AddSubmapsOf(simulation, i, content);
  return content;
}

// Returns the manifest's name.
int64_t Write(const RevisionContent& content, server::Store& store, const server::MapClaim& map,
              server::Telemetry& telemetry, benchmark::State& state) {
  const server::EncodedRevision encoded =
      server::RevisionCache(&store, &telemetry, map.id).Encode(content).value();
  server::Change change{map};
  for (const auto& [name, bytes] : encoded.tiles) {
    change.records.push_back({server::Table::kTile, name, bytes});
    state.counters["stored_MB"].value += bytes->size() / 1e6;
  }
  if (!store.Write({&change, 1}).ok()) state.SkipWithError("the revision cannot be stored");
  return encoded.manifest;
}

void PlaceStrangers(const sim::Town& town, const std::shared_ptr<const Revision>& revision,
                    benchmark::State& state) {
  sim::Vehicle model = sim::Town::Car(sim::Sensors::kLidar);
  model.start_pose.reset();
  const sim::Simulation simulation(
      {town.world(), town.Circling(model, kStrangers, kStrangerSeconds)});
  std::vector<double> driven(kStrangers, INFINITY);
  std::vector<double> cpu(kStrangers);
  const double heap_before = server::HeapBytes();
  auto& counters = state.counters;
  counters["misplaced"] = counters["vehicle_MB"] = 0;
  for (int i = 0; i < kStrangers; ++i) {
    FrontEnd front_end({.id = SessionId{1'000'000}}, StartingFrame::kLocal);
    front_end.Follow(revision, {});
    Play(simulation, i, [&](const Measurement& measurement, const Pose2& truth) {
      const double began = CpuSeconds();
      const Estimate reply = front_end.Process(measurement).value();
      cpu[i] += CpuSeconds() - began;
      const double time = absl::ToDoubleSeconds(measurement.time - absl::UnixEpoch());
      if (reply.state != TrackingState::kTracking) return time < kStrangerSeconds;
      driven[i] = time;
      counters["misplaced"].value += Separation(reply.map_from_body.mean, truth, 0) > 1 ? 1 : 0;
      return false;
    });
    counters["vehicle_MB"].value += (server::HeapBytes() - heap_before) / 1e6 / kStrangers;
  }
  std::ranges::sort(driven);
  std::ranges::sort(cpu);
  counters["placed"] = kStrangers - std::ranges::count(driven, INFINITY);
  counters["median_driven_s"] = driven[kStrangers / 2];
  counters["median_cpu_s"] = cpu[kStrangers / 2];
  counters["most_cpu_s"] = cpu.back();
}

// The argument is the kilometres of streets. The time is that of opening.
void LargeRevision(benchmark::State& state) {
  const int side = std::lround(std::sqrt(1000.0 * state.range(0) / 2 / kStreetLength));
  const sim::Town town(side);
  const std::unique_ptr<server::Store> store = server::OpenSqliteStore("").value();
  const server::MapClaim map = store->CreateMap("town", "").value();
  server::Telemetry telemetry{server::Logger(server::LogLevel::kError)};
  const int64_t manifest = Write(Survey(town, side), *store, map, telemetry, state);
  while (state.KeepRunning()) {
    server::RevisionCache cache(store.get(), &telemetry, map.id);
    const double heap_before = server::HeapBytes();
    const double began = CpuSeconds();
    const std::shared_ptr<const Revision> revision = cache.Open(1, manifest).value();
    state.SetIterationTime(CpuSeconds() - began);
    state.counters["open_MB"] = (server::HeapBytes() - heap_before) / 1e6;
    state.counters["submaps"] = revision->content().submaps.size();
    PlaceStrangers(town, revision, state);
  }
}
BENCHMARK(LargeRevision)->Arg(10)->Arg(100)->Arg(1000)->Apply(Once);

}  // namespace
}  // namespace driftless
