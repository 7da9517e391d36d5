// Localization in a map from a file, which is never quite the building.
#include "absl/strings/str_cat.h"
#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

// The middle of the building is drawn `stretch` times too long.
Eigen::Vector2d AsDrawn(const Eigen::Vector2d& point, double stretch) {
  return {point.x() + (stretch - 1) * (std::clamp(point.x(), 4.0, 16.0) - 4), point.y()};
}

// Uploads the walls as a plan of 5 cm pixels, with lines `thickness` pixels wide.
void UploadPlan(const TestServer& server, const std::string& map, const sim::World& world,
                double stretch, int thickness) {
  constexpr int kColumns = 560;
  constexpr int kRows = 400;
  std::string pixels(static_cast<size_t>(kColumns) * kRows, '\xff');
  for (const sim::Wall& wall : world.walls) {
    const int steps = 1 + static_cast<int>(100 * (wall.to - wall.from).norm());
    for (int k = 0; k <= steps; ++k) {
      const Eigen::Vector2d at =
          (AsDrawn(wall.from + (wall.to - wall.from) * k / steps, stretch).array() + 4) / 0.05 -
          (thickness - 1) / 2.0;
      for (int i = 0; i < thickness * thickness; ++i) {
        const int row = kRows - 1 - static_cast<int>(at.y()) - i / thickness;
        pixels.at(row * kColumns + static_cast<int>(at.x()) + i % thickness) = 0;
      }
    }
  }
  const TempFolder files;
  v1::LayerHeader header;
  header.set_map(map);
  header.mutable_occupancy()->set_scale(0.05);
  header.mutable_occupancy()->mutable_map_from_file()->set_x(-4);
  header.mutable_occupancy()->mutable_map_from_file()->set_y(-4);
  Must(server.client().UploadLayer(
      header,
      files.Write("plan.pgm", absl::StrCat("P5 ", kColumns, " ", kRows, " 255\n", pixels))));
}

Accuracy DriveInPlans(double stretch, int thickness, int crates) {
  TestServer server;
  Accuracy accuracy;
  for (uint64_t seed = 1; seed <= 5; ++seed) {
    const ReplaySettings settings{.map = server.NewMap()};
    sim::World world = Office(seed);
    UploadPlan(server, settings.map, world, stretch, thickness);
    for (int i = 0; i < crates; ++i)
      world.AddBox({3.0 + 4 * i, i % 2 == 0 ? 0.9 : 12.9, 0}, 1, 0.5);
    sim::Vehicle robot = Robot(OfficeLaps(1));
    robot.start_pose.reset();
    robot.planar_lidar->max_range = 8;
    const sim::Simulation simulation({world, {robot}});
    accuracy.Add(server.Replay(simulation, seed, settings).vehicles[0].live, [&](double time) {
      const Pose2 pose = simulation.TruePose(0, time);
      return Pose2{AsDrawn(pose.position(), stretch).x(), pose.y, pose.yaw};
    });
  }
  Report("plan", accuracy);
  return accuracy;
}

TEST(DrawnMap, AnExactPlanGivesCentimetres) {
  const Accuracy accuracy = DriveInPlans(1, 1, 0);
  EXPECT_GT(accuracy.tracked(), 0.85);
  EXPECT_LT(accuracy.rmse(), 0.05);
  EXPECT_GE(accuracy.coverage(), 0.9);
}

TEST(DrawnMap, ThickWallsAndNewFurnitureAreAllowedFor) {
  const Accuracy accuracy = DriveInPlans(1, 4, 5);
  EXPECT_GT(accuracy.tracked(), 0.8);
  EXPECT_LT(accuracy.worst(), 0.25);
  EXPECT_GE(accuracy.coverage(), 0.9);
}

// The far end is 0.6 m from where it should be. Goals are drawn on the plan, so poses follow it.
TEST(DrawnMap, PosesFollowAPlanThatIsOutOfScale) {
  const Accuracy accuracy = DriveInPlans(1.05, 2, 0);
  EXPECT_GT(accuracy.tracked(), 0.8);
  EXPECT_LT(accuracy.worst(), 0.3);
  EXPECT_GE(accuracy.coverage(), 0.9);
}

}  // namespace
}  // namespace driftless::harness
