// A site as it ages: a real server with a bound on its history, and a fleet that drives all day.
#include <benchmark/benchmark.h>
#include <unistd.h>

#include <chrono>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "client/cli/replay.h"
#include "client/sim/traffic.h"
#include "server/allocator.h"
#include "server/rpc/server.h"

namespace driftless {
namespace {

constexpr int kSiteVehicles = 50;
constexpr int kShiftSeconds = 600;
constexpr int kShiftsPerHour = 3600 / kShiftSeconds;

// Segments come and go, so each figure is a mean over the shifts of one hour.
struct SiteCost {
  double disk = 0;
  double memory = 0;
  double restart = 0;
};

class AgeingSite : public ReplayObserver {
 public:
  explicit AgeingSite(int64_t bound) : simulation_(Fleet()) {
    options_.limits.history_bytes = bound;
    options_.data =
        std::filesystem::temp_directory_path() / absl::StrCat("driftless-site-", getpid());
    server_ = server::Server::Start(options_).value();
  }

  ~AgeingSite() override {
    server_.reset();
    std::filesystem::remove_all(options_.data);
  }

  client::Client Connect() const { return client::Client::Connect(server_->address()).value(); }

  // Every vehicle drives one session.
  void Shift() {
    ++shifts_;
    std::vector<std::unique_ptr<Recording>> owned;
    std::vector<Recording*> recordings;
    recordings.reserve(kSiteVehicles);
    for (int i = 0; i < kSiteVehicles; ++i)
      recordings.push_back(owned.emplace_back(simulation_.Record(i, shifts_)).get());
    Replay(Connect(), recordings, {.map = "site", .settle_every = 4}, *this).value();
  }

  // Adds one shift's share. The memory is what stopping the server gives back.
  void Measure(SiteCost& cost) {
    const double heap = server::HeapBytes();
    server_.reset();
    cost.memory += (heap - server::HeapBytes()) / kShiftsPerHour;
    cost.disk +=
        1.0 * std::filesystem::file_size(options_.data + "/driftless.sqlite") / kShiftsPerHour;
    const auto began = std::chrono::steady_clock::now();
    server_ = server::Server::Start(options_).value();
    cost.restart +=
        std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count() /
        kShiftsPerHour;
  }

  void OnEstimate(int vehicle, const v1::Estimate& estimate, bool /*is_row*/) override {
    const Pose2 truth =
        simulation_.TruePose(vehicle, estimate.time().seconds() + estimate.time().nanos() / 1e9);
    ++replies_;
    if (estimate.state() != v1::TRACKING_STATE_TRACKING) return;
    ++tracked_;
    squared_error_ += std::pow(estimate.map_from_body().x() - truth.x, 2) +
                      std::pow(estimate.map_from_body().y() - truth.y, 2);
  }

  double tracked() const { return tracked_ / replies_; }
  double rmse() const { return std::sqrt(squared_error_ / tracked_); }

 private:
  // Slow vehicles that report each pole once as they pass it.
  static sim::Scenario Fleet() {
    const sim::Town town(3);
    sim::Vehicle model = sim::Town::Car(sim::Sensors::kLandmarks);
    model.landmarks->form = sim::LandmarkDetector::kFinished;
    model.period = 2;
    return {town.world(), town.Circling(model, kSiteVehicles, kShiftSeconds)};
  }

  const sim::Simulation simulation_;
  server::ServerOptions options_;
  std::unique_ptr<server::Server> server_;
  int shifts_ = 0;
  double replies_ = 0;
  double tracked_ = 0;
  double squared_error_ = 0;
};

// Compares the last hour with the fourth. A frozen map is frozen after the first shift.
void SiteDay(benchmark::State& state, bool frozen, int64_t bound) {
  for ([[maybe_unused]] auto run : state) {
    AgeingSite site(bound);
    SiteCost early;
    SiteCost late;
    for (int shift = 0; shift < state.range(0) * kShiftsPerHour; ++shift) {
      site.Shift();
      if (frozen && shift == 0) site.Connect().FreezeMap("site").value();
      const int hour = shift / kShiftsPerHour + 1;
      if (hour == 4 || hour == state.range(0)) site.Measure(hour == 4 ? early : late);
    }
    state.counters = {
        {"disk_MB", late.disk / 1e6},     {"disk_ratio", late.disk / early.disk},
        {"memory_MB", late.memory / 1e6}, {"memory_ratio", late.memory / early.memory},
        {"restart_s", late.restart},      {"restart_ratio", late.restart / early.restart},
        {"tracked", site.tracked()},      {"rmse", site.rmse()}};
  }
}
// The bounds are such that each is reached within the first four hours.
BENCHMARK_CAPTURE(SiteDay, frozen, true, 4'000'000)
    ->Arg(5)
    ->Arg(24)
    ->Iterations(1)
    ->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(SiteDay, learning, false, 64'000'000)
    ->Arg(5)
    ->Arg(24)
    ->Iterations(1)
    ->Unit(benchmark::kSecond);

}  // namespace
}  // namespace driftless
