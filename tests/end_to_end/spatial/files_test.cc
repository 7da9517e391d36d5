// Levels and heights in the files that go in and come out.
#include <cstring>

#include "client/formats/cloud_files.h"
#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/spatial/scenes.h"

namespace driftless::harness {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class SpatialFiles : public testing::Test {
 protected:
  Outcome Try(std::vector<std::string> command) const {
    command.insert(command.end(), {"--server", server.address()});
    return RunDriftless(std::move(command));
  }

  void Run(std::vector<std::string> command) const {
    const Outcome outcome = Try(std::move(command));
    EXPECT_EQ(outcome.exit_code, 0) << outcome.err;
  }

  // The z of each point of an exported cloud.
  std::vector<float> Heights(const std::string& map, const std::string& file, int level) const {
    Run({"export", "cloud", map, "--level", std::to_string(level), "--out", folder.Path(file)});
    MemoryRecording read(*Must(OpenCloudFiles({folder.Path(file)}, "", "lidar")));
    const v1::PointCloud& cloud = read.measurements().at(0).point_cloud();
    const size_t stride = std::max<size_t>(cloud.point_stride(), 12);
    std::vector<float> heights(cloud.points().size() / stride);
    for (size_t i = 0; i < heights.size(); ++i)
      std::memcpy(&heights[i], cloud.points().data() + i * stride + 8, sizeof(float));
    return heights;
  }

  TestServer server;
  TempFolder folder;
};

TEST_F(SpatialFiles, ACarParksCloudHasEachFloorAtItsHeightAlsoAfterABackup) {
  ASSERT_EQ(RunDriftless({"simulate", "car-park", "--out", folder.Path("in")}).exit_code, 0);
  Run({"replay", folder.Path("in/recordings/robot"), "--map", "park", "--keep-cloud", "--out",
       folder.Path("out")});
  Run({"maps", "freeze", "park"});
  Run({"maps", "export", "park", "--out", folder.Path("backup")});
  Run({"maps", "import", "copy", folder.Path("backup")});
  for (const int level : {0, 1, 2}) {
    const std::vector<float> heights = Heights("park", "deck.pcd", level);
    ASSERT_GT(heights.size(), 1000);
    const auto on_floor = [&](float z) { return std::abs(z - level * sim::kStoreyHeight) < 0.25; };
    EXPECT_GT(std::ranges::count_if(heights, on_floor), heights.size() / 10) << level;
    EXPECT_EQ(Heights("copy", "deck.ply", level), heights);
  }
  for (const std::string map : {"park", "copy"})
    Run({"export", "trajectory", map, "1", "--out", folder.Path(map + ".csv")});
  EXPECT_EQ(folder.Read("copy.csv"), folder.Read("park.csv"));
  EXPECT_THAT(folder.Read("park.csv"), testing::ContainsRegex(",1,2,(5\\.9|6\\.0)"));
}

TEST_F(SpatialFiles, ACloudIsKeptOnlyIfTheOperatorChoseSo) {
  Run({"maps", "create", "plain"});
  EXPECT_THAT(Try({"export", "cloud", "plain", "--out", folder.Path("a.pcd")}).err,
              HasSubstr("keeps no point cloud"));
}

TEST_F(SpatialFiles, AnImportReplacesOnlyItsOwnLevel) {
  const std::string map = server.NewMap();
  server.Replay(sim::Simulation(sim::Lift(1)), 1, ReplaySettings{.map = map});
  Run({"export", "occupancy", map, "--level", "1", "--cell", "0.05", "--out",
       folder.Path("a.pgm")});
  Run({"maps", "freeze", map});
  const auto cells = [&](int level) {
    return Must(server.client().ReadOccupancy(map, 0, 0, level)).cells();
  };
  const std::string ground = cells(0);
  Run({"maps", "upload", map, "--occupancy", folder.Path("a.yaml"), "--level", "-2"});
  EXPECT_THAT(Must(server.client().GetMap(map)).levels(), ElementsAre(-2, 0, 1));
  EXPECT_EQ(cells(0), ground);
  EXPECT_NE(cells(-2), "");
}

TEST_F(SpatialFiles, ARoadUnderABridgeIsOnAnotherLevel) {
  const std::string map = server.NewMap();
  server.UploadRoads(map, "roads.csv",
                     "WKT,width,bridge\n\"LINESTRING(0 0,100 0)\",6,\n"
                     "\"LINESTRING(100 0,200 0)\",6,yes\n\"LINESTRING(200 0,300 0)\",6,no\n"
                     "\"LINESTRING(150 -150,150 150)\",6,\n",
                     {});
  const auto levels_along = [&](const Pose2& start) {
    const sim::Simulation simulation({{},
                                      {{.route = sim::Route(start, 10).Forward(280),
                                        .odometer = sim::Odometer{},
                                        .gnss = sim::GnssReceiver{},
                                        .start_pose = kExactStart}}});
    const Replayed run = server.Replay(simulation, 1, ReplaySettings{.map = map});
    std::vector<int> levels;
    for (const v1::Estimate& estimate : run.vehicles[0].live) {
      if (levels.empty() || levels.back() != estimate.level()) levels.push_back(estimate.level());
    }
    return levels;
  };
  EXPECT_THAT(levels_along({10, 0, 0}), ElementsAre(0, 1, 0));
  EXPECT_THAT(levels_along({150, -140, kPi / 2}), ElementsAre(0));
}

}  // namespace
}  // namespace driftless::harness
