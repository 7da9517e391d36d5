// What scans cost: each vector kernel beside its plain loop, and then the steps that use them.
#include <benchmark/benchmark.h>

#include "core/scan/scan_tracker.h"
#include "core/scan/submap_matcher.h"
#include "tests/core/scan/plain_kernels.h"
#include "tests/core/scan/room.h"

namespace driftless {
namespace {

constexpr size_t kScanPoints = 400;
constexpr Pose2 kScanPose{1, 0.5, 0.3};

void ScanMovePoints(benchmark::State& state, decltype(&MovePoints) kernel) {
  const std::vector<float> in = plain::Inputs(1).Floats(kScanPoints, -20, 20);
  std::vector<float> x(kScanPoints);
  std::vector<float> y(kScanPoints);
  while (state.KeepRunning()) {
    kernel(kScanPose, in, in, x.data(), y.data());
    benchmark::DoNotOptimize(x.data());
    benchmark::DoNotOptimize(y.data());
  }
}
BENCHMARK_CAPTURE(ScanMovePoints, plain, plain::MovePoints);
BENCHMARK_CAPTURE(ScanMovePoints, vector, MovePoints);

void ScanClearances(benchmark::State& state, decltype(&Clearances) kernel) {
  const ScanKeyframe scan = Room::Irregular().Look({});
  std::vector<float> clearances(scan.points.size());
  while (state.KeepRunning()) {
    kernel(scan.view->depths, kScanPose, scan.points.x, scan.points.y, clearances.data());
    benchmark::DoNotOptimize(clearances.data());
  }
}
BENCHMARK_CAPTURE(ScanClearances, plain, plain::Clearances);
BENCHMARK_CAPTURE(ScanClearances, vector, Clearances);

void ScanSortIntoColumns(benchmark::State& state, decltype(&SortIntoColumns) kernel) {
  constexpr size_t kCount = 60000;
  const std::vector<float> records = plain::Inputs(1).Floats(4 * kCount, -6, 6);
  const ColumnLayout layout{{1, 0, 0, 0, 1, 0, 0, 0, 1}, 5, 5};
  std::vector<float> x(kCount);
  std::vector<float> y(kCount);
  std::vector<int32_t> keys(kCount);
  while (state.KeepRunning()) {
    kernel(layout, records.data(), 4, kCount, x.data(), y.data(), keys.data());
    benchmark::DoNotOptimize(x.data());
    benchmark::DoNotOptimize(y.data());
    benchmark::DoNotOptimize(keys.data());
  }
}
BENCHMARK_CAPTURE(ScanSortIntoColumns, plain, plain::SortIntoColumns);
BENCHMARK_CAPTURE(ScanSortIntoColumns, vector, SortIntoColumns);

void ScanSumPairs(benchmark::State& state, decltype(&SumPairs) kernel) {
  const Pairs pairs = plain::Inputs(1).PairsAbout(kScanPose, kScanPoints);
  while (state.KeepRunning()) benchmark::DoNotOptimize(kernel(pairs, kScanPose, 0.1));
}
BENCHMARK_CAPTURE(ScanSumPairs, plain, plain::SumPairs);
BENCHMARK_CAPTURE(ScanSumPairs, vector, SumPairs);

void ScanScoreShifts(benchmark::State& state, decltype(&ScoreShifts) kernel) {
  constexpr int kSide = 256;
  plain::Inputs inputs(1);
  const auto cells = inputs.Integers<uint8_t>(size_t{kSide} * kSide, kMaxCellScore);
  const auto offsets = inputs.Integers<int32_t>(128, 180 * kSide);
  std::vector<uint16_t> scores(size_t{63} * kScoreColumns);
  while (state.KeepRunning()) {
    kernel(cells.data(), kSide, offsets, 63, 63, scores.data());
    benchmark::DoNotOptimize(scores.data());
  }
}
BENCHMARK_CAPTURE(ScanScoreShifts, plain, plain::ScoreShifts);
BENCHMARK_CAPTURE(ScanScoreShifts, vector, ScoreShifts);

void ScanBestScore(benchmark::State& state, decltype(&BestScore) kernel) {
  const auto scores = plain::Inputs(1).Integers<uint16_t>(size_t{63} * kScoreColumns, 60000);
  while (state.KeepRunning()) benchmark::DoNotOptimize(kernel(scores.data(), 63, 63));
}
BENCHMARK_CAPTURE(ScanBestScore, plain, plain::BestScore);
BENCHMARK_CAPTURE(ScanBestScore, vector, BestScore);

void ScanRefine(benchmark::State& state) {
  Room room = Room::Irregular();
  const SubmapMatcher submap(room.Survey());
  const Points points = room.Look(kScanPose).points;
  const UncertainPose guess{kScanPose * Pose2{0.05, 0, 0.01}, 0.01 * Eigen::Matrix3d::Identity()};
  Matcher matcher;
  while (state.KeepRunning())
    benchmark::DoNotOptimize(matcher.Refine(submap.grid(), points, guess));
}
BENCHMARK(ScanRefine)->Unit(benchmark::kMicrosecond);

// The widest window, at every heading.
void ScanSearchSubmap(benchmark::State& state) {
  Room room = Room::Irregular();
  SubmapMatcher submap(room.Survey());
  const Points points = room.Look(kScanPose).points;
  while (state.KeepRunning())
    benchmark::DoNotOptimize(submap.Search(points, {{}, {10, 10}, kPi}, 3));
}
BENCHMARK(ScanSearchSubmap)->Unit(benchmark::kMicrosecond);

// All that a session does with a scan, on a circle driven at 0.5 m/s.
void ScanTrack(benchmark::State& state) {
  constexpr int kScansPerLap = 126;
  Room room = Room::Irregular();
  std::vector<std::vector<float>> lap;
  for (int i = 0; i < kScansPerLap; ++i) {
    const double yaw = 2 * kPi * i / kScansPerLap;
    lap.push_back(room.Ranges({std::sin(yaw), 1 - std::cos(yaw), yaw}));
  }
  ScanTracker tracker(false);
  int anchors = 0;
  for (int64_t i = 0; state.KeepRunning(); ++i) {
    const Scan scan{.data = Room::ScanOf(lap[i % kScansPerLap])};
    if (tracker.Track(absl::FromUnixMillis(100 * i), scan, std::nullopt).wants_anchor) {
      benchmark::DoNotOptimize(tracker.TakeKeyframe(anchors++));
    }
  }
}
BENCHMARK(ScanTrack)->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace driftless
