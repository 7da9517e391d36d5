// The cost of the high level as the map grows.
#include <benchmark/benchmark.h>

#include <Eigen/Cholesky>
#include <random>

#include "core/graph/factors.h"
#include "core/mapping/biases/bias_map.h"
#include "core/mapping/mapper.h"
#include "core/session/session.h"
#include "server/allocator.h"

namespace driftless {
namespace {

// A vehicle on a circle that is lined with poles. It sends one pose every 4 m, which makes an
// anchor, and reports each pole once as it passes.
class CircleDrive {
 public:
  CircleDrive(int anchors_per_lap, EstimatorKind estimator)
      : anchors_per_lap_(anchors_per_lap), map_({.estimator = estimator}) {
    map_.AddSession(info_);
  }

  void Drive(int anchors) {
    for (int i = 0; i < anchors; ++i) {
      Sense();
      Update();
    }
  }

  // The low level's part of a step.
  void Sense() {
    constexpr double kStep = 4.1;
    constexpr double kSigma = 0.05;
    const int place = count_ % anchors_per_lap_;
    odom_from_body_ = odom_from_body_ * Pose2{kStep + Noise(0.02), Noise(0.02),
                                              2 * kPi / anchors_per_lap_ + Noise(5e-4)};
    Measurement measurement{.sequence = ++count_,
                            .time = absl::FromUnixSeconds(count_),
                            .odometry = Odometry{odom_from_body_}};
    std::mt19937 layout(place);
    std::uniform_real_distribution<double> across(-8, 8);
    for (const double along : {0.0, 1.3, 2.6}) {
      const Eigen::Vector2d pole(along + Noise(kSigma), across(layout) + Noise(kSigma));
      measurement.landmark_estimates.push_back(
          {{odom_from_body_ * pole, kSigma * kSigma * Eigen::Matrix2d::Identity()}});
    }
    benchmark::DoNotOptimize(session_.Process(measurement));
  }

  // The high level's: a new bias and its landmarks, the search, the solve and the correction.
  void Update() {
    for (const Keyframe& keyframe : session_.TakeKeyframes()) map_.Add(keyframe);
    map_.Search();
    for (const Correction& correction : map_.TakeCorrections()) session_.Apply(correction);
  }

  const Mapper& map() const { return map_; }

 private:
  double Noise(double sigma) { return sigma * normal_(random_); }

  const SessionInfo info_{.id = SessionId{1}, .drift = LidarDrift()};
  const int anchors_per_lap_;
  Mapper map_;
  Session session_{info_, StartingFrame::kFoundsMap};
  Pose2 odom_from_body_;
  int64_t count_ = 0;
  std::mt19937 random_{1};
  std::normal_distribution<double> normal_;
};

// The steps measured lie on both sides of the point at which the loop closes.
void HighLevelStep(benchmark::State& state, EstimatorKind estimator) {
  const double heap_before = server::HeapBytes();
  CircleDrive drive(state.range(0), estimator);
  drive.Drive(state.range(0) - state.max_iterations / 2);
  for ([[maybe_unused]] auto step : state) {
    state.PauseTiming();
    drive.Sense();
    state.ResumeTiming();
    drive.Update();
  }
  const MapStatistics statistics = drive.map().statistics();
  state.counters["anchors"] = statistics.anchors;
  state.counters["landmarks"] = statistics.landmarks;
  state.counters["constraints"] = statistics.constraints;
  state.counters["heap_kB"] = (server::HeapBytes() - heap_before) / 1024;
}
BENCHMARK_CAPTURE(HighLevelStep, sparse, EstimatorKind::kSparse)
    ->Arg(100)
    ->Arg(1000)
    ->Arg(10000)
    ->Iterations(60)
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(HighLevelStep, dense, EstimatorKind::kDenseEkf)
    ->Arg(100)
    ->Arg(1000)
    ->Iterations(60)
    ->Unit(benchmark::kMillisecond);

// The dearest closure: the map is a single ring of so many biases, and all of it bends.
void WholeMapClosure(benchmark::State& state) {
  const SessionId session{1};
  const int count = state.range(0);
  const Pose2 step{2.5, 0, 2 * kPi / count};
  const Eigen::Matrix3d noise = Motion::FromStep(step, LidarDrift()).covariance.llt().matrixL();
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  BiasMap map;
  map.chains().AddSession({.id = session, .drift = LidarDrift()});
  for (int i = 0; i <= count; ++i) {
    const Eigen::Vector3d error =
        noise * Eigen::Vector3d::NullaryExpr([&] { return normal(random); }).eval();
    const Motion motion = Motion::FromStep(Pose2::FromVector(step.vector() + error), LidarDrift());
    map.AddAnchor({session, i}, {absl::FromUnixSeconds(i), {}, i == 0 ? Motion{} : motion});
    if (i % 16 == 0 || i == count) map.Marginal({session, i});
  }
  const AnchorId first{session, 0};
  const AnchorId last{session, count};
  const auto gap = [&] { return map.Relative(first, last).mean.position().norm(); };
  state.counters["gap_before_m"] = gap();
  for ([[maybe_unused]] auto closure : state) {
    map.Add({ConstraintKind::kScanMatch,
             false,
             {MakeRelativePoseFactor(map.anchor(first).pose, map.anchor(last).pose,
                                     {{}, 1e-4 * Eigen::Matrix3d::Identity()})}});
    state.counters["gap_after_m"] = gap();
  }
}
BENCHMARK(WholeMapClosure)->Arg(1000)->Arg(100'000)->Iterations(1)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace driftless
