// Against motions whose answers are known in closed form.
#include <gmock/gmock.h>

#include <Eigen/Geometry>
#include <random>

#include "core/spatial/attitude_filter.h"
#include "core/spatial/gyro_integral.h"

namespace driftless {
namespace {

absl::Time SecondsIn(double seconds) { return absl::UnixEpoch() + absl::Seconds(seconds); }

TEST(Tilt, IsARollAndThenAPitch) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> angle(-1.5, 1.5);
  for (int i = 0; i < 100; ++i) {
    const Tilt tilt{.roll = angle(random), .pitch = angle(random)};
    const Eigen::Matrix3d expected = (Eigen::AngleAxisd(tilt.pitch, Eigen::Vector3d::UnitY()) *
                                      Eigen::AngleAxisd(tilt.roll, Eigen::Vector3d::UnitX()))
                                         .toRotationMatrix();
    EXPECT_TRUE(tilt.level_from_body().isApprox(expected));
    const Tilt found = Tilt::OfUp(expected.transpose() * Eigen::Vector3d(0, 0, kGravity));
    EXPECT_NEAR(found.roll, tilt.roll, 1e-9);
    EXPECT_NEAR(found.pitch, tilt.pitch, 1e-9);
  }
}

TEST(GyroIntegral, GivesTheTurnBetweenAnyTwoStampsButNotAcrossAGap) {
  GyroIntegral gyro;
  const auto add = [&](int first, int last) {
    for (int i = first; i <= last; ++i) {
      const double rate = std::cos(i / 100.0);
      gyro.Add(SecondsIn(i / 100.0), {0, 0, rate}, rate);
    }
  };
  GyroIntegral::Cursor cursor;
  add(0, 50);
  EXPECT_FALSE(gyro.Read(SecondsIn(0.123), cursor));
  add(51, 100);
  const GyroSpan span = gyro.Read(SecondsIn(0.877), cursor).value_or(GyroSpan{});
  EXPECT_NEAR(span.seconds, 0.754, 1e-6);
  EXPECT_NEAR(span.heading, std::sin(0.877) - std::sin(0.123), 3e-3);
  add(200, 250);
  EXPECT_FALSE(gyro.Read(SecondsIn(2.2), cursor));
  EXPECT_TRUE(gyro.Read(SecondsIn(2.4), cursor));
}

TEST(AttitudeFilter, DoesNotTakeALongBendForASlope) {
  constexpr double kSpeed = 10;
  constexpr double kTurnRate = 0.3;
  const Tilt truth{.roll = 0.05, .pitch = -0.03};
  const Eigen::Matrix3d body_from_level = truth.level_from_body().transpose();
  AttitudeFilter filter;
  for (int i = 0; i < 6000; ++i) {
    filter.set_velocity(body_from_level * Eigen::Vector3d(kSpeed, 0, 0));
    filter.Add(0.01, body_from_level * Eigen::Vector3d(0, 0, kTurnRate),
               body_from_level * Eigen::Vector3d(0, kSpeed * kTurnRate, kGravity));
  }
  EXPECT_NEAR(filter.tilt().roll, truth.roll, 0.01);
  EXPECT_NEAR(filter.tilt().pitch, truth.pitch, 0.01);
}

}  // namespace
}  // namespace driftless
