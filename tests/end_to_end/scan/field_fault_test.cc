// Lidars and odometry as they come in the field. Each must leave the trajectory as good as a plain
// set-up's.
#include <functional>
#include <limits>
#include <numeric>
#include <random>

#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

// Metres. Odometry alone ends the lap more than a metre out.
constexpr double kGoodLap = 0.1;

class ScanFaults : public testing::Test {
 protected:
  using Edit = std::function<void(MemoryRecording&)>;

  // The worst error of a reply over one lap.
  double WorstError(const Edit& edit = [](MemoryRecording&) {}) {
    const sim::Simulation simulation({world_, {robot_}});
    MemoryRecording recording(*simulation.Record(0, 1));
    edit(recording);
    const Replayed run = server_.Replay({&recording});
    EXPECT_TRUE(run.vehicles[0].refusals.empty());
    const Accuracy live = AccuracyOf(run.vehicles[0].live, simulation);
    EXPECT_EQ(live.tracked(), 1);
    return live.worst();
  }

  static Edit EachScan(const std::function<void(int, v1::RangeScan&)>& edit) {
    return [edit](MemoryRecording& recording) {
      int index = 0;
      for (v1::Measurement& measurement : recording.measurements()) {
        if (measurement.has_range_scan()) edit(index++, *measurement.mutable_range_scan());
      }
    };
  }

  TestServer server_;
  sim::World world_ = Office(2);
  sim::Vehicle robot_ = Robot(OfficeLaps(1));
};

TEST_F(ScanFaults, UnusableBeamsAndEmptyScansArePassedOver) {
  constexpr float kInfinity = std::numeric_limits<float>::infinity();
  const std::array<float, 6> unusable = {kInfinity, -kInfinity, NAN, 0, -3, 1e30F};
  EXPECT_LT(WorstError(EachScan([&](int index, v1::RangeScan& scan) {
              for (int i = index % 7; i < scan.ranges_size(); i += 7) {
                scan.set_ranges(i, unusable[i % unusable.size()]);
              }
              if (index % 50 >= 47) scan.clear_ranges();
            })),
            kGoodLap);
}

TEST_F(ScanFaults, GeometryIsTakenFromEachScan) {
  robot_.planar_lidar = {.beams = 721, .field_of_view = 2 * kPi};
  EXPECT_LT(WorstError(EachScan([](int index, v1::RangeScan& scan) {
              if (index % 3 == 1) scan.mutable_ranges()->RemoveLast();
              if (index % 3 != 2) return;
              for (int i = 0; i < 300; ++i) scan.set_ranges(i, scan.ranges(2 * i + 50));
              scan.mutable_ranges()->Truncate(300);
              scan.set_angle_min(scan.angle_min() + 50 * scan.angle_increment());
              scan.set_angle_increment(2 * scan.angle_increment());
            })),
            kGoodLap);
}

TEST_F(ScanFaults, AnyMountGivesTheSameTrajectory) {
  robot_.odometer.reset();
  for (const sim::Mount& mount :
       {sim::Mount{.x = -0.4, .z = 0.3, .yaw = kPi},
        sim::Mount{.x = 0.3, .y = 0.2, .z = 1, .roll = kPi}, sim::Mount{.z = 0.5, .pitch = 0.1}}) {
    robot_.planar_lidar->mount = mount;
    robot_.planar_lidar->clockwise = !robot_.planar_lidar->clockwise;
    EXPECT_LT(WorstError(), mount.pitch == 0 ? kGoodLap : 3 * kGoodLap) << mount.x;
  }
}

TEST_F(ScanFaults, TwoLidarsThatShareNoViewMakeOneTrajectory) {
  robot_.period = 0.1;
  robot_.planar_lidar = {.beams = 170, .field_of_view = 3, .mount = {.x = 0.3, .z = 0.3}};
  sim::Vehicle twin = robot_;
  twin.planar_lidar->mount = {.x = -0.3, .z = 0.3, .yaw = kPi};
  MemoryRecording rear(*sim::Simulation({world_, {twin}}).Record(0, 1));
  EXPECT_LT(WorstError([&](MemoryRecording& recording) {
              v1::Sensor& sensor = *recording.mutable_header().add_sensors();
              sensor = rear.header().sensors(0);
              sensor.set_name("rear");
              for (size_t i = 1; i < rear.measurements().size(); i += 2) {
                v1::RangeScan& scan = *recording.measurements()[i].mutable_range_scan();
                scan = rear.measurements()[i].range_scan();
                scan.set_sensor("rear");
              }
            }),
            kGoodLap);
}

TEST_F(ScanFaults, SlowSweepsAreStraightenedByTheirTimes) {
  robot_.route = sim::Route::Laps(sim::Rectangle(20, 12), 1, 1.5, 1.2);
  robot_.period = 0.1;
  robot_.planar_lidar->sweep_time = 0.1;
  for (const bool with_odometry : {true, false}) {
    if (!with_odometry) robot_.odometer.reset();
    const double straightened = WorstError();
    EXPECT_LT(straightened, 2 * kGoodLap);
    EXPECT_GT(WorstError(EachScan([](int, v1::RangeScan& scan) { scan.clear_time_increment(); })),
              2 * straightened);
  }
}

TEST_F(ScanFaults, CloudsAreStraightenedByTimesInAnyOrder) {
  world_ = sim::TownBlocks(1, 1, 60, 2);
  robot_ = {.route = sim::Route::Through({{10, 0}, {60, 0}, {60, 40}}, 10, 10),
            .spinning_lidar = sim::SpinningLidar{.sweep_time = 0.1},
            .start_pose = kExactStart};
  const auto each_cloud = [](void (*edit)(v1::PointCloud&)) -> Edit {
    return [edit](MemoryRecording& recording) {
      for (v1::Measurement& measurement : recording.measurements()) {
        if (measurement.has_point_cloud()) edit(*measurement.mutable_point_cloud());
      }
    };
  };
  const double shuffled = WorstError(each_cloud([](v1::PointCloud& cloud) {
    const v1::PointCloud sorted = cloud;
    std::vector<size_t> order(sorted.times().size() / sizeof(float));
    std::iota(order.begin(), order.end(), 0);
    std::ranges::shuffle(order, std::mt19937(order.size()));
    const size_t stride = sorted.points().size() / order.size();
    cloud.clear_points();
    cloud.clear_times();
    for (const size_t i : order) {
      cloud.mutable_points()->append(sorted.points(), i * stride, stride);
      cloud.mutable_times()->append(sorted.times(), i * sizeof(float), sizeof(float));
    }
  }));
  const double all_equal = WorstError(
      each_cloud([](v1::PointCloud& cloud) { std::ranges::fill(*cloud.mutable_times(), 0); }));
  // The car moves 1 m during a sweep.
  EXPECT_LT(shuffled, 0.5);
  EXPECT_GT(all_equal, 2 * shuffled);
}

TEST_F(ScanFaults, StampsThatRepeatOrStepBackDoNotBendThePath) {
  robot_.odometer.reset();
  const sim::Simulation simulation({world_, {robot_}});
  MemoryRecording recording(*simulation.Record(0, 1));
  std::vector<double> true_times;
  for (v1::Measurement& measurement : recording.measurements()) {
    if (!measurement.has_range_scan()) continue;
    true_times.push_back(ToSeconds(measurement.time()));
    const size_t count = true_times.size();
    const double back = count % 23 == 0 ? 1.5 : count % 7 == 0 ? robot_.period : 0;
    *measurement.mutable_time() = FromSeconds(true_times.back() - back);
  }
  std::vector<v1::Estimate> live = server_.Replay({&recording}).vehicles[0].live;
  ASSERT_EQ(live.size(), true_times.size());
  for (size_t i = 0; i < live.size(); ++i) *live[i].mutable_time() = FromSeconds(true_times[i]);
  EXPECT_EQ(AccuracyOf(live, simulation).tracked(), 1);
  EXPECT_LT(AccuracyOf(live, simulation).worst(), kGoodLap);
}

TEST_F(ScanFaults, DroppedScansAreBridgedWithoutOdometry) {
  robot_.odometer.reset();
  robot_.planar_lidar->sweep_time = 0.02;
  EXPECT_LT(WorstError([](MemoryRecording& recording) {
              int index = 0;
              std::erase_if(recording.measurements(), [&](const v1::Measurement&) {
                ++index;
                return index % 5 == 3 || index % 37 > 32;
              });
            }),
            2 * kGoodLap);
}

TEST_F(ScanFaults, ScansOverruleFaultyOdometry) {
  using Fault = sim::OdometryFault;
  for (const Fault::Kind kind :
       {Fault::kReset, Fault::kJump, Fault::kFreeze, Fault::kStall, Fault::kWrongSign}) {
    robot_.odometer->faults = {{kind, {7, 5}, {0.8, -0.3, 0.4}}, {kind, {30, 6}, {-3, 0, 0}}};
    EXPECT_LT(WorstError(), kGoodLap) << "fault " << kind;
  }
}

TEST_F(ScanFaults, PeopleWalkingAboutLeaveNoTrace) {
  robot_.odometer.reset();
  for (const double y : {-0.7, 0.7}) {
    world_.movers.push_back({sim::Route({12, y, 0}, 1).Forward(8), 0.5, 0.5, 1.8});
    world_.movers.push_back({sim::Route({20 + y, 12, -kPi / 2}, 0.5).Forward(12), 0.5, 0.5, 1.8});
    world_.movers.push_back({sim::Route({0, 12 + y, 0}, 0.4).Forward(20), 0.5, 0.5, 1.8});
  }
  EXPECT_LT(WorstError(), kGoodLap);
}

}  // namespace
}  // namespace driftless::harness
