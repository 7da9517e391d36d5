// What the tracker learns and suspects. The room and the drive know nothing of the tracker.
#include "core/scan/scan_tracker.h"

#include <gtest/gtest.h>

#include <functional>

#include "core/archive/archive.h"
#include "tests/core/scan/room.h"

namespace driftless {
namespace {

class ScanTrackerTest : public testing::Test {
 protected:
  static constexpr double kPeriod = 0.1;

  // From rest, along a path that slows, speeds up and swings from side to side.
  static Pose2 Truth(double time) {
    constexpr double kTick = 0.005;
    Pose2 pose{-3, 0, 0};
    for (int tick = 0; tick * kTick < time; ++tick) {
      const double t = tick * kTick;
      const double seconds = std::min(kTick, time - t);
      const double turn_rate = t < 4 ? 0 : std::cos(2 * (t - 4)) * std::min(1.0, 2 * (t - 4));
      pose = pose * Pose2{0.6 * (1 - std::cos(1.5 * t)) * seconds, 0, turn_rate * seconds};
    }
    return pose;
  }

  ScanStep Step(ScanTracker& tracker, int index, const std::vector<float>& ranges) const {
    const double time = index * kPeriod;
    const Pose2 driven = Truth(time - kPeriod).inverse() * Truth(time);
    ScanStep step = tracker.Track(absl::UnixEpoch() + absl::Seconds(clock_runs_ ? time : 0),
                                  {.data = Room::ScanOf(ranges)},
                                  Motion::FromStep(wheels_(time, driven), WheelDrift()));
    if (step.wants_anchor) tracker.TakeKeyframe(index);
    return step;
  }

  // The health of each scan of a drive.
  std::vector<ScanHealth> Drive(const std::function<std::vector<float>(double time)>& scan) {
    ScanTracker tracker(false);
    std::vector<ScanHealth> healths;
    healths.reserve(kScans);
    for (int i = 0; i < kScans; ++i) healths.push_back(Step(tracker, i, scan(i * kPeriod)).health);
    return healths;
  }

  std::vector<float> Plain(double time) { return room_.Ranges(Truth(time)); }

  // In 24 sectors, each seen from where the vehicle is by then.
  std::vector<float> Swept(double time, double sweep_seconds) {
    constexpr int kSectorBeams = 15;
    std::vector<float> ranges(Room::kBeams);
    for (int first = 0; first < Room::kBeams; first += kSectorBeams) {
      const double phase = (first + kSectorBeams / 2.0) / Room::kBeams;
      const std::vector<float> all = Plain(time + phase * sweep_seconds);
      std::copy_n(all.begin() + first, kSectorBeams, ranges.begin() + first);
    }
    return ranges;
  }

  static int Count(const std::vector<ScanHealth>& healths, bool ScanHealth::*flag) {
    return std::ranges::count(healths, true, flag);
  }

  static constexpr int kScans = 120;
  Room room_ = Room::Irregular();
  bool clock_runs_ = true;
  std::function<Pose2(double, const Pose2&)> wheels_ = [](double, const Pose2& step) {
    return step;
  };
};

TEST_F(ScanTrackerTest, FindsNoFaultWithASoundLidar) {
  const std::vector<ScanHealth> healths = Drive([&](double time) { return Plain(time); });
  for (const auto flag : {&ScanHealth::disputed, &ScanHealth::wheel_slip, &ScanHealth::moving_scene,
                          &ScanHealth::stale_driver, &ScanHealth::mirrored,
                          &ScanHealth::millimetres, &ScanHealth::equal_stamps}) {
    EXPECT_EQ(Count(healths, flag), 0);
  }
  EXPECT_FALSE(healths.front().fit);
  const ScanHealth& last = healths.back();
  EXPECT_GT(last.fit.value_or(0), 0.9);
  EXPECT_EQ(last.attached_share, 0);
  EXPECT_FALSE(last.sweep_seconds || last.clock_offset || last.mount_yaw);
}

TEST_F(ScanTrackerTest, LearnsASweepsDurationAndDirection) {
  for (const double seconds : {0.1, -0.1}) {
    const ScanHealth last = Drive([&](double time) { return Swept(time, seconds); }).back();
    EXPECT_NEAR(last.sweep_seconds.value_or(0), seconds, 0.015);
    EXPECT_NEAR(last.clock_offset.value_or(0), 0, 0.015);
  }
}

TEST_F(ScanTrackerTest, LearnsAClockOffsetOfEitherSign) {
  for (const double offset : {-0.2, 0.08}) {
    const ScanHealth last = Drive([&](double time) { return Plain(time + offset); }).back();
    EXPECT_NEAR(last.clock_offset.value_or(0), offset, 0.02);
  }
}

TEST_F(ScanTrackerTest, LearnsTheYawOfTheMount) {
  const ScanHealth last = Drive([&](double time) {
                            return room_.Ranges(Truth(time) * Pose2{0, 0, 0.08});
                          }).back();
  EXPECT_NEAR(last.mount_yaw.value_or(0), 0.08, 0.01);
}

TEST_F(ScanTrackerTest, DoesNotBlameTheLidarWhenTheOdometryCrabs) {
  wheels_ = [](double, const Pose2& step) { return Pose2{0, 0, 0.08} * step * Pose2{0, 0, -0.08}; };
  EXPECT_FALSE(Drive([&](double time) { return Plain(time); }).back().mount_yaw);
}

TEST_F(ScanTrackerTest, ReportsAMirroredScan) {
  EXPECT_TRUE(Drive([&](double time) {
                std::vector<float> ranges = Plain(time);
                std::reverse(ranges.begin() + 1, ranges.end());
                return ranges;
              })
                  .back()
                  .mirrored);
}

TEST_F(ScanTrackerTest, ReportsMillimetresAndAClockThatStandsStill) {
  clock_runs_ = false;
  const ScanHealth last = Drive([&](double time) {
                            std::vector<float> ranges = Plain(time);
                            for (float& range : ranges) range *= 1000;
                            return ranges;
                          }).back();
  EXPECT_TRUE(last.millimetres);
  EXPECT_TRUE(last.equal_stamps);
  EXPECT_FALSE(last.fit);
}

TEST_F(ScanTrackerTest, ReportsEachRepeatOfAStaleDriver) {
  const std::vector<float> stuck = Plain(2);
  const auto scan = [&](double time) { return time > 1.95 && time < 4.55 ? stuck : Plain(time); };
  // The vehicle halts at 4.2 s, which does not make the scan fresh.
  EXPECT_EQ(Count(Drive(scan), &ScanHealth::stale_driver), 25);
}

TEST_F(ScanTrackerTest, LeavesOutWhatRidesAlongUntilItIsPutDown) {
  const std::vector<ScanHealth> healths = Drive([&](double time) {
    std::vector<float> ranges = Plain(time);
    for (int beam = 150; beam <= 210 && time < 7; ++beam) {
      ranges[beam] = -0.8 / std::cos(beam * kPi / 180) + 1e-3 * std::sin(beam * time);
    }
    return ranges;
  });
  EXPECT_GT(healths[60].attached_share, 0.04);
  EXPECT_EQ(healths.back().attached_share, 0);
}

TEST_F(ScanTrackerTest, ReportsSlipAndCarriesOnAlikeFromAnyCheckpoint) {
  wheels_ = [](double time, const Pose2& step) {
    return time > 5 && time < 7 ? step * Pose2{0.07, 0, 0} : step;
  };
  ScanTracker tracker(false);
  int slips = 0;
  for (int i = 0; i < kScans; ++i) {
    ScanTracker restored(false);
    ASSERT_TRUE(FromBytes(ToBytes(tracker), restored));
    const std::vector<float> ranges = Swept(i * kPeriod, 0.1);
    const ScanStep step = Step(tracker, i, ranges);
    Step(restored, i, ranges);
    ASSERT_TRUE(ToBytes(restored) == ToBytes(tracker)) << i;
    slips += step.health.wheel_slip ? 1 : 0;
  }
  EXPECT_GT(slips, 2);
}

TEST_F(ScanTrackerTest, AKeyframeHoldsWhatEveryLidarSees) {
  ScanTracker tracker(false);
  std::shared_ptr<const ScanKeyframe> keyframe;
  for (int i = 0; i < 60; ++i) {
    const Pose2 body_from_lidar{0, 0, i % 2 == 0 ? 0 : kPi};
    std::vector<float> ranges = room_.Ranges(Pose2{-2 + 0.05 * i, 0, 0} * body_from_lidar);
    ranges.resize(Room::kBeams / 2 - 10);
    Scan scan{.data = Room::ScanOf(ranges)};
    scan.body_from_sensor.rotation.topLeftCorner<2, 2>() = body_from_lidar.rotation();
    const Motion odometry = Motion::FromStep({0.05, 0, 0}, WheelDrift());
    if (tracker.Track(absl::FromUnixMillis(50 * int64_t{i}), scan, odometry).wants_anchor) {
      keyframe = tracker.TakeKeyframe(i);
    }
  }
  ASSERT_NE(keyframe, nullptr);
  for (const float side : {1, -1}) {
    EXPECT_GT(std::ranges::count_if(keyframe->points.y, [&](float y) { return side * y > 1; }), 80);
    EXPECT_GT(keyframe->view->depths[SectorOf(0, side)], 2);
  }
}

}  // namespace
}  // namespace driftless
