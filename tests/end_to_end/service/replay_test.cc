// The replay engine, and the `driftless` program's commands for a server.

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "client/cli/playhead.h"
#include "client/sim/worlds.h"
#include "tests/end_to_end/harness/accuracy.h"
#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/harness/test_server.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

// Three robots that see poles and each other. Only the first knows where it starts.
sim::Simulation RobotsAmongPoles() {
  const sim::Route route = sim::Route::Laps(sim::Rectangle(20, 12), 1, /*speed=*/2, /*radius=*/2);
  sim::Scenario scenario{.world = sim::PolesAlong(route, 40, 8, 2, /*seed=*/1)};
  for (int i = 0; i < 3; ++i) {
    scenario.vehicles.push_back({.name = absl::StrCat("robot", i),
                                 .route = route,
                                 .start_time = 3.0 * i,
                                 .odometer = sim::Odometer{},
                                 .landmarks = sim::LandmarkDetector{},
                                 .sightings = sim::VehicleDetector{}});
  }
  scenario.vehicles[0].start_pose = sim::StatedPose{.sigma = 0.01, .sigma_yaw = 0.001};
  return sim::Simulation(scenario);
}

std::string EveryByteOf(const Replayed& run) {
  std::string bytes;
  for (const VehicleRun& vehicle : run.vehicles) {
    for (v1::Estimate row : vehicle.live) {
      // This alone follows the disk and the clock.
      row.clear_durable_sequence();
      row.AppendToString(&bytes);
    }
    for (const v1::TrajectoryPose& row : vehicle.final) row.AppendToString(&bytes);
  }
  return bytes;
}

std::vector<double> PlayTimes(const std::vector<double>& stamps) {
  MemoryRecording recording("robot", {});
  for (const double stamp : stamps) recording.measurements().push_back(OdometryAt(stamp, 0));
  std::vector<double> times;
  v1::Measurement taken;
  for (Playhead playhead(&recording); !playhead.done(); playhead.Take(&taken)) {
    times.push_back(playhead.time());
  }
  return times;
}

std::string StraightTum(int poses) {
  std::string rows;
  for (int i = 0; i < poses; ++i) {
    absl::StrAppendFormat(&rows, "17000000%02d.%d00001 %g 0 0 0 0 0 1\n", i / 10, i % 10, i / 10.0);
  }
  return rows;
}

std::vector<std::string> LinesOf(const std::string& text) {
  return absl::StrSplit(text, '\n', absl::SkipEmpty());
}

TEST(Replay, AFleetGivesTheSameBytesOnAnyNumberOfThreads) {
  const sim::Simulation fleet = RobotsAmongPoles();
  const Replayed first = TestServer({.threads = 2}).Replay(fleet, /*seed=*/1);
  const Replayed second = TestServer({.threads = 6}).Replay(fleet, /*seed=*/1);
  EXPECT_TRUE(EveryByteOf(first) == EveryByteOf(second));
  // The last robot could only have learned its place from the others, through the map.
  EXPECT_EQ(first.vehicles[2].live.back().state(), v1::TRACKING_STATE_TRACKING);
  Accuracy accuracy;
  accuracy.Add(first.vehicles[2].final, TruthOf(fleet, 2));
  EXPECT_LT(accuracy.rmse(), 0.5);
}

TEST(Replay, TheDatasClockIgnoresWildStampsAndNeverGoesBack) {
  using testing::ElementsAre;
  EXPECT_THAT(PlayTimes({10, 11, 10.5, 12}), ElementsAre(10, 11, 11, 12));
  EXPECT_THAT(PlayTimes({10, 4e9, 4e9, 11, 0, 12}), ElementsAre(10, 10, 10, 11, 11, 12));
  EXPECT_THAT(PlayTimes({10, 11, 900, 901}), ElementsAre(10, 11, 900, 901));
  EXPECT_THAT(PlayTimes({100, 101, 102, 103, 104, 5, 6, 7}),
              ElementsAre(100, 101, 102, 103, 104, 104, 105, 106));
}

TEST(Replay, RowsAreScansWhereThereAreAny) {
  TestServer server;
  std::vector<v1::Measurement> drive = StraightDrive(20);
  for (int i = 0; i < 20; i += 5) drive[i].mutable_range_scan();
  MemoryRecording recording("robot", drive);
  const VehicleRun run = server.Replay({&recording}).vehicles[0];
  ASSERT_EQ(run.live.size(), 4);
  ASSERT_EQ(run.final.size(), 4);
  EXPECT_EQ(run.final[3].sequence(), 16);
}

TEST(Replay, AtASpeedItsVehiclesAreLive) {
  TestServer server;
  MemoryRecording recording("robot", StraightDrive(50));
  const VehicleRun run = server.Replay({&recording}, ReplaySettings{.speed = 100}).vehicles[0];
  EXPECT_FALSE(run.session.lockstep());
  EXPECT_EQ(run.live.size(), 50);
  EXPECT_EQ(run.final.size(), 50);
}

TEST(ReplayCommand, WritesEachVehiclesFilesAndReportsRefusals) {
  const TempFolder folder;
  folder.Write("car/poses.tum", StraightTum(30) + "1700000003 nan 0 0 0 0 0 1\n");
  folder.Write("car/fixes.csv",
               "time,lat,lon,sigma,yaw,sigma_yaw\n1700000000.000001,48,9,1,0,0.1\n");
  const Outcome outcome =
      RunDriftless({"replay", folder.Path("car"), folder.Write("cart.tum", StraightTum(10)),
                    "--drift", "visual", "--out", folder.Path("out")});
  ASSERT_EQ(outcome.exit_code, 0) << outcome.err;
  EXPECT_THAT(outcome.out, testing::ContainsRegex("car: 1 refused.*x: must be finite"));
  EXPECT_THAT(outcome.out, HasSubstr("EPSG:32632"));
  const std::vector<std::string> live = LinesOf(folder.Read("out/car.live.csv"));
  ASSERT_EQ(live.size(), 31);
  EXPECT_THAT(live[0], HasSubstr("lat,lon"));
  EXPECT_THAT(live[30], StartsWith("1700000002.900001,500002."));
  EXPECT_THAT(folder.Read("out/car.tum"), HasSubstr("\n1700000002.900001 500002."));
  EXPECT_THAT(folder.Read("out/cart.live.csv"), HasSubstr("local"));
  EXPECT_THAT(folder.Read("out/map.png"), StartsWith("\x89PNG"));
}

TEST(ReplayCommand, ABrokenFileFailsWithItsLineAndKeepsWhatCameBefore) {
  const TempFolder folder;
  const Outcome outcome =
      RunDriftless({"replay", folder.Write("cut.tum", StraightTum(30) + "1700000003 3 0"), "--out",
                    folder.Path("out")});
  EXPECT_EQ(outcome.exit_code, 1);
  EXPECT_THAT(outcome.err, HasSubstr("cut.tum:31"));
  EXPECT_THAT(folder.Read("out/cut.tum"), HasSubstr("1700000002.500001"));
}

TEST(ReplayCommand, MistakesAreExplained) {
  const TempFolder folder;
  const std::string drive = folder.Write("drive.tum", StraightTum(3));
  const auto complaint = [&](std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), {"replay", "--out", folder.Path("out"), drive});
    const Outcome outcome = RunDriftless(arguments);
    return outcome.exit_code == 0 ? "none" : outcome.err;
  };
  EXPECT_THAT(complaint({drive}), HasSubstr("two recordings"));
  EXPECT_THAT(complaint({"--drift", "wheels"}), HasSubstr("--drift wheels"));
  EXPECT_THAT(complaint({"--roads", folder.Path("none.osm")}), HasSubstr("none.osm"));
  EXPECT_THAT(complaint({"--estimator", "magic"}), HasSubstr("dense-ekf"));
  EXPECT_THAT(RunDriftless({"replay", drive, "--out", folder.Path("")}).err, HasSubstr("replace"));
  EXPECT_EQ(folder.Read("drive.tum"), StraightTum(3));
  EXPECT_THAT(RunDriftless({"replay", "--help"}).out, HasSubstr("Examples"));
  EXPECT_THAT(RunDriftless({"--version"}).out, testing::MatchesRegex("driftless [0-9.]+\n"));
}

class OperatorCommands : public testing::Test {
 protected:
  // What it printed, on either stream.
  std::string Run(std::vector<std::string> arguments, int exit_code = 0) {
    arguments.insert(arguments.end(), {"--server", server_.address()});
    const Outcome outcome = RunDriftless(arguments);
    EXPECT_EQ(outcome.exit_code, exit_code) << outcome.err;
    return outcome.out + outcome.err;
  }

  TestServer server_;
  TempFolder folder_;
};

TEST_F(OperatorCommands, ManageAMapFromCreationToDeletion) {
  Run({"maps", "create", "depot", "--estimator", "dense-ekf"});
  const std::string drive = folder_.Write("cart.tum", StraightTum(30));
  std::vector<std::string> replay = {"replay", drive,   "--map",
                                     "depot",  "--out", folder_.Path("out")};
  Run(replay);
  replay.insert(replay.end(), {"--estimator", "sparse"});
  EXPECT_THAT(Run(replay, 1), HasSubstr("another --estimator"));
  Run({"export", "trajectory", "depot", "1", "--out", folder_.Path("cart.csv")});
  EXPECT_EQ(LinesOf(folder_.Read("cart.csv")).size(), 31);

  client::Session session = Must(server_.client().Open("depot", "tug"));
  Must(session.Localize(OdometryAt(7, 0)));
  EXPECT_THAT(Run({"watch", "depot", "--rows", "1"}), testing::EndsWith("local tug\n"));
  EXPECT_THAT(Run({"sessions", "drop", "depot", "1"}), HasSubstr("dropped"));
  EXPECT_THAT(Run({"sessions", "list", "depot"}), testing::ContainsRegex("2 +tug +open"));
  Run({"maps", "freeze", "depot"});
  EXPECT_THAT(Run({"maps", "list"}), testing::ContainsRegex("depot +frozen"));
  Run({"maps", "delete", "depot"}, 1);
  Run({"sessions", "end", "depot", "2"});
  EXPECT_EQ(session.Close().code(), absl::StatusCode::kAborted);
  Run({"maps", "delete", "depot"});
  EXPECT_THAT(Run({"maps", "show", "depot"}, 1), HasSubstr("no map"));
}

TEST_F(OperatorCommands, ExportTheOccupancyWithNorthUp) {
  // The partition is off the room's middle, so a picture upside down would have it elsewhere.
  sim::Scenario scenario;
  scenario.world.AddWalls({{-3, 1}, {9, 1}, {9, -4}, {-3, -4}, {-3, 1}})
      .AddWalls({{1, -0.7}, {3, -0.7}});
  scenario.vehicles.push_back({.route = sim::Route().Forward(5),
                               .odometer = sim::Odometer{},
                               .planar_lidar = sim::PlanarLidar{}});
  server_.Replay(sim::Simulation(scenario), /*seed=*/1, ReplaySettings{.map = "room"});
  const v1::OccupancyGrid grid = Must(server_.client().ReadOccupancy("room"));
  ASSERT_EQ(grid.cells().size(), grid.width() * grid.height());

  Run({"export", "occupancy", "room", "--out", folder_.Path("room.pgm")});
  EXPECT_THAT(folder_.Read("room.yaml"), HasSubstr("image: 'room.pgm'"));
  const std::string image = folder_.Read("room.pgm");
  ASSERT_GT(image.size(), grid.cells().size());
  const auto grey_at = [&](double x, double y) {
    const int column = std::floor((x - grid.origin().x()) / grid.cell_size());
    const int row = std::floor((y - grid.origin().y()) / grid.cell_size());
    return static_cast<uint8_t>(image.at(image.size() - (row + 1) * grid.width() + column));
  };
  EXPECT_GT(grey_at(2, 0.3), 240);
  int darkest = 255;
  for (int cells = -2; cells <= 2; ++cells) {
    darkest = std::min<int>(darkest, grey_at(2, -0.7 + cells * grid.cell_size()));
  }
  EXPECT_LT(darkest, 128);
}

}  // namespace
}  // namespace driftless::harness
