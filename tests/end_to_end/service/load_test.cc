// The load generator, overload, and the compact encoding of clouds.

#include "absl/strings/str_cat.h"
#include "absl/synchronization/notification.h"
#include "client/cpp/compact_cloud.h"
#include "client/sim/worlds.h"
#include "server/runtime/overload.h"
#include "tests/end_to_end/harness/accuracy.h"
#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/harness/test_server.h"

namespace driftless::harness {
namespace {

TEST(BenchCommand, AnswersEveryMeasurementAndTouchesNoMapThatExists) {
  TestServer server({.http = "127.0.0.1:0"});
  const auto bench = [&](const std::string& kind, const std::string& map) {
    return RunDriftless({"bench", "--server", server.address(), "--http", server.http_address(),
                         "--kind", kind, "--vehicles", "3", "--seconds", "0.5", "--map", map});
  };
  for (const char* kind : {"lidar", "landmarks"}) {
    EXPECT_THAT(
        bench(kind, "bench").out,
        testing::ContainsRegex("measurements +15 in.* 0 refused.*p99.*generator CPU.*server CPU"));
  }
  EXPECT_THAT(bench("lidar", server.NewMap()).err, testing::HasSubstr("exists already"));
  EXPECT_EQ(Must(server.client().ListMaps()).size(), 1);
}

TEST(BenchCommand, DrivesACrowdThroughStreetsThatAreMappedAlready) {
  TestServer server({.http = "127.0.0.1:0"});
  const auto run = RunDriftless({"bench", "--server", server.address(), "--http",
                                 server.http_address(), "--kind", "landmarks", "--vehicles", "70",
                                 "--seconds", "2", "--mapped-km", "0.5"});
  EXPECT_THAT(run.out, testing::ContainsRegex("map +[2-4][0-9][0-9] anchors at the start.*"
                                              "1400 tracking, 0 refused.*corrections.*closures"));
}

TEST(BenchCommand, ScoresAFleetInAFrozenMapAgainstItsTruth) {
  TestServer server;
  const auto run =
      RunDriftless({"bench", "--server", server.address(), "--frozen", "--mapped-km", "0.2",
                    "--vehicles", "4", "--seconds", "2", "--report-every", "1"});
  EXPECT_THAT(run.out,
              testing::ContainsRegex(
                  " s  p50.*80 tracking, 0 refused.*error +0\\.[0-2][0-9]* m RMS.* 0 misleading"))
      << run.err;
}

TEST(Overload, IsLatenessByTheVehiclesOwnClockWhileTheQueueIsLong) {
  const auto at = [](double seconds) { return absl::UnixEpoch() + absl::Seconds(seconds); };
  server::Lateness lateness;
  for (int step = 0; step < 10; ++step) {
    lateness.Note(at(500 + 0.1 * step), at(0.13 * step));
    EXPECT_EQ(lateness.is_late(), step > 3) << step;
  }
  lateness.Note(at(501.2), at(1.2));
  EXPECT_FALSE(lateness.is_late());

  absl::Notification released;
  server::WorkerPool pool(server::WorkerPool::kMinThreads, /*with_round_threads=*/false);
  server::Overload overload(&pool);
  EXPECT_FALSE(overload.NoteLate(at(1)));
  for (int i = 0; i < 50; ++i)
    pool.Post(server::Work::kReply, [&] { released.WaitForNotification(); });
  EXPECT_FALSE(overload.HoldsAt(at(1)));
  EXPECT_TRUE(overload.NoteLate(at(1)));
  released.Notify();
  EXPECT_TRUE(overload.HoldsAt(at(1.5)));
  EXPECT_FALSE(overload.HoldsAt(at(3)));
}

TEST(Overload, SkipsScansHonestlyAndRefusesNewSessionsUntilItIsOver) {
  constexpr int kCrowd = 48;
  constexpr int kBurst = 20;
  // By its own clock it scans ten thousand times a second, which no server keeps up with.
  const sim::Simulation simulation({sim::IndoorLoop(20, 12, 1),
                                    {{.route = sim::Route({2, 0, 0}, 1).Forward(10),
                                      .period = 1e-4,
                                      .odometer = sim::Odometer{},
                                      .planar_lidar = sim::PlanarLidar{.beams = 1440},
                                      .start_pose = sim::StatedPose{}}}});
  TestServer server({.threads = 2});
  const std::unique_ptr<Recording> recording = simulation.Record(0, 1);
  const client::Client hasty =
      Must(client::Client::Connect(server.address(), {.retry_for = absl::ZeroDuration()}));
  const auto open = [&](const std::string& name) {
    v1::OpenSession header = recording->header();
    header.set_map(name);
    header.set_vehicle(name);
    return hasty.Open(header);
  };
  std::vector<client::Session> crowd;
  while (crowd.size() < kCrowd) crowd.push_back(Must(open(absl::StrCat("robot-", crowd.size()))));

  std::vector<v1::Estimate> skipped;
  absl::Status newcomer;
  for (int burst = 0; burst < 40 && (skipped.empty() || newcomer.ok()); ++burst) {
    for (int i = 0; i < kBurst; ++i) {
      v1::Measurement measurement;
      ASSERT_TRUE(Must(recording->Next(&measurement)));
      for (client::Session& session : crowd) Must(session.Send(measurement));
    }
    newcomer.Update(open(absl::StrCat("newcomer-", burst)).status());
    for (client::Session& session : crowd) {
      while (session.pending() > 0) {
        const v1::Estimate reply = Must(session.Receive()).estimate();
        if (reply.reason() == v1::STATE_REASON_OVERLOADED) skipped.push_back(reply);
      }
    }
  }
  EXPECT_THAT(newcomer, FailsWith(absl::StatusCode::kUnavailable, "overloaded"));
  EXPECT_GE(AccuracyOf(skipped, simulation).coverage(), 0.9);
  EXPECT_TRUE(Eventually([&] { return open("latecomer").ok(); }));
  for (client::Session& session : crowd) {
    EXPECT_EQ(session.resumptions(), 0);
    Must(session.Close());
  }
}

TEST(CompactClouds, AreRoundedToTheirUnitAndLoseOnlyWhatCannotBeSaid) {
  const std::array<float, 12> points = {1.234, -0.006, 0, 9, NAN, 0, 0, 9, 0, 400, 0, 9};
  v1::PointCloud cloud;
  cloud.set_points(points.data(), sizeof(points));
  cloud.set_point_stride(16);
  Must(client::Compact(cloud));
  EXPECT_EQ(cloud.points(), std::string("\x7b\0\xff\xff\0\0", 6));
  EXPECT_FALSE(client::Compact(cloud).ok());
}

TEST(CompactClouds, GiveThePathThatFullOnesDoInHalfTheBytes) {
  const sim::Simulation drive(
      {sim::TownBlocks(1, 1, 60, 1),
       {{.route = sim::Route({5, 0, 0}, 6).Forward(40),
         .spinning_lidar = sim::SpinningLidar{.sweep_time = 0.1},
         .start_pose = sim::StatedPose{.sigma = 0.001, .sigma_yaw = 0.0001}}}});
  MemoryRecording full(*drive.Record(0, 1));
  MemoryRecording compact = full;
  for (v1::Measurement& measurement : compact.measurements()) {
    const size_t before = measurement.point_cloud().ByteSizeLong();
    Must(client::Compact(*measurement.mutable_point_cloud()));
    ASSERT_LT(measurement.point_cloud().ByteSizeLong(), before * 0.51);
  }
  TestServer server;
  const auto error_of = [&](MemoryRecording& recording) {
    Accuracy accuracy;
    accuracy.Add(server.Replay({&recording}).vehicles[0].final, TruthOf(drive, 0));
    return accuracy.rmse();
  };
  EXPECT_NEAR(error_of(compact), error_of(full), 0.05);
}

}  // namespace
}  // namespace driftless::harness
