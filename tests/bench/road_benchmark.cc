// What roads cost: to load a city, and to hold a vehicle to it.
#include <benchmark/benchmark.h>
#include <sys/resource.h>

#include <random>

#include "absl/strings/str_format.h"
#include "core/geo/layers.h"
#include "core/mapping/mapper.h"
#include "core/session/session.h"

namespace driftless {
namespace {

constexpr double kCityBlock = 100;

// OpenStreetMap XML of a square city: a way for each side of each block, with a node every 25 m.
std::vector<LayerFile> CityFiles(int blocks) {
  constexpr int kParts = 4;
  const int side = blocks * kParts + 1;
  std::vector<LayerFile> files = {{"city.osm", "<osm version='0.6'>\n"}};
  std::string& xml = files[0].bytes;
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; x += y % kParts == 0 ? 1 : kParts) {
      absl::StrAppendFormat(&xml, "<node id='%d' lat='%.7f' lon='%.7f'/>\n", 1 + y * side + x,
                            45 + y * kCityBlock / kParts / 111132,
                            9 + x * kCityBlock / kParts / 78847);
    }
  }
  int ways = 0;
  const auto add_way = [&](int first, int stride) {
    absl::StrAppendFormat(&xml, "<way id='%d'>", ++ways);
    for (int i = 0; i <= kParts; ++i)
      absl::StrAppendFormat(&xml, "<nd ref='%d'/>", first + i * stride);
    xml += "<tag k='highway' v='residential'/></way>\n";
  };
  for (int y = 0; y < side; y += kParts) {
    for (int x = 0; x < side; x += kParts) {
      if (x + 1 < side) add_way(1 + y * side + x, 1);
      if (y + 1 < side) add_way(1 + y * side + x, side);
    }
  }
  xml += "</osm>\n";
  return files;
}

// Run it alone for `peak_mb`, which is that of the whole process.
void RoadsLoadCity(benchmark::State& state) {
  const std::vector<LayerFile> files = CityFiles(200);
  while (state.KeepRunning()) {
    const RoadLayer layer = ReadRoadLayer(files, RoadProfile::kCar, nullptr).value();
    state.counters["road_km"] = layer.network->length() / 1000;
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  state.counters["peak_mb"] = usage.ru_maxrss / 1024.0;
}
BENCHMARK(RoadsLoadCity)->Unit(benchmark::kSecond)->MeasureProcessCPUTime()->Iterations(1);

// A staircase of 5 km through the city at 10 m/s and 10 Hz, with a turn every second block.
std::vector<Measurement> CityDrive(const Pose2& start) {
  constexpr int kPoses = 5000;
  constexpr int kLeg = 200;
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  std::vector<Measurement> drive;
  Pose2 own;
  for (int i = 0; i < kPoses; ++i) {
    drive.push_back(
        {.sequence = i + 1, .time = absl::FromUnixMillis(100 * i), .odometry = Odometry{own}});
    const double turn = i % kLeg < kLeg - 5 ? 0 : (i / kLeg % 2 == 0 ? kPi : -kPi) / 10;
    own = own * Pose2{1.005 + 0.02 * normal(random), 0, turn + 1e-4 + 5e-4 * normal(random)};
  }
  drive[0].fix = Fix{{start, Eigen::Vector3d(0.25, 0.25, 1e-4).asDiagonal()}, true};
  return drive;
}

enum class RoadUse { kNone, kPaperBaseline, kHypotheses };

// The session and the map together, with an update every half second. The road prior's cost is the
// difference from `none`.
void RoadsPerPose(benchmark::State& state, RoadUse use) {
  const RoadLayer layer = ReadRoadLayer(CityFiles(30), RoadProfile::kCar, nullptr).value();
  const Eigen::Vector2d corner = layer.projection->ToMap({45, 9}).value();
  const std::vector<Measurement> drive = CityDrive({corner.x(), corner.y(), 0});
  const SessionInfo info{.id = SessionId{1}, .drift = VisualDrift()};
  while (state.KeepRunning()) {
    Mapper map({});
    if (use != RoadUse::kNone) {
      map.SetRoads(layer.network, {use == RoadUse::kHypotheses ? RoadMethod::kHypotheses
                                                               : RoadMethod::kPaperBaseline});
    }
    map.AddSession(info);
    Session session(info, StartingFrame::kLocal);
    Estimate estimate;
    for (const Measurement& measurement : drive) {
      estimate = session.Process(measurement).value();
      if (measurement.sequence % 5 != 1) continue;
      session.Flush();
      for (const Keyframe& keyframe : session.TakeKeyframes()) map.Add(keyframe);
      map.Search();
      for (const Correction& correction : map.TakeCorrections()) session.Apply(correction);
    }
    // Shows that the vehicle was held, and not let go, which is cheaper.
    state.counters["end_sigma"] =
        MajorSigma(estimate.map_from_body.covariance.topLeftCorner<2, 2>());
  }
  state.counters["per_pose"] = benchmark::Counter(
      drive.size(), benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert);
}
BENCHMARK_CAPTURE(RoadsPerPose, none, RoadUse::kNone)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(RoadsPerPose, paper_baseline, RoadUse::kPaperBaseline)
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(RoadsPerPose, hypotheses, RoadUse::kHypotheses)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace driftless
