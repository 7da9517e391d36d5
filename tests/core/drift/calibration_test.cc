#include "core/drift/calibration.h"

#include <random>

#include "core/drift/motion.h"
#include "gmock/gmock.h"

namespace driftless {
namespace {

using ::testing::HasSubstr;

// What docs/calibration.md says is added to the random walk for other days.
constexpr double kAllowance = 1.4;

DriftModel CalibrationTruth() {
  return {.along_per_sqrt_metre = 0.04,
          .across_per_sqrt_metre = 0.015,
          .yaw_per_sqrt_metre = 0.001,
          .position_per_sqrt_radian = 0.15,
          .yaw_per_sqrt_radian = 0.01,
          .systematic = {{{0.05, 0.005}, {4e-4, 5e-5}, {-0.03, 0.005}, {0.08, 0.002}}}};
}

// Streets and corners at 10 Hz. The true path is built from the reported one as drift.proto says,
// with systematic errors that are drawn once for the drive.
CalibrationDrive DriveForCalibration(int seed, int poses, const TruthNoise& noise = {}) {
  const DriftModel model = CalibrationTruth();
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  std::array<double, kSystematicCount> errors{};
  for (int i = 0; i < kSystematicCount; ++i) {
    errors[i] = model.systematic[i].mean + model.systematic[i].sigma * normal(random);
  }
  CalibrationDrive drive;
  Pose2 own;
  Pose2 truth{5e5, 5e6, normal(random)};
  double curvature = 0;
  for (int i = 0; i < poses; ++i) {
    if (i % 30 == 0) curvature = i % 120 == 90 ? 0.06 * normal(random) : 0;
    const double length = 0.7 + 0.3 * std::sin(i / 50.0);
    const double turn = curvature * length;
    const auto walk = [&](double per_metre, double per_radian) {
      return normal(random) *
             std::sqrt(per_metre * per_metre * length + per_radian * per_radian * std::abs(turn));
    };
    const double true_turn = (1 + errors[kTurnScale]) * turn + errors[kYawPerMetre] * length +
                             walk(model.yaw_per_sqrt_metre, model.yaw_per_sqrt_radian);
    const Pose2 chord{(1 + errors[kScale]) * length +
                          walk(model.along_per_sqrt_metre, model.position_per_sqrt_radian),
                      walk(model.across_per_sqrt_metre, model.position_per_sqrt_radian), 0};
    own = own * Pose2{0, 0, turn / 2} * Pose2{length, 0, turn / 2};
    const Pose2 before = truth;
    truth = truth * Pose2{0, 0, true_turn / 2 + errors[kMountYaw]} * chord *
            Pose2{0, 0, true_turn / 2 - errors[kMountYaw]};

    const absl::Time time = absl::FromUnixMillis(100 * i);
    const Pose2 late = Interpolate(before, truth, 1 + 10 * noise.seconds * normal(random));
    drive.odometry.push_back({time, own});
    drive.truth.push_back(
        {time, late * Pose2{noise.position * normal(random), noise.position * normal(random),
                            noise.yaw * normal(random)}});
  }
  return drive;
}

MATCHER_P2(IsWithinFactor, factor, expected, "") {
  return arg < expected * factor && arg > expected / factor;
}

// The share of fresh drives that end inside the model's 95% ellipse.
double CoverageOnOtherDrives(const DriftModel& model, int poses) {
  constexpr int kDrives = 200;
  int inside = 0;
  for (int seed = 1000; seed < 1000 + kDrives; ++seed) {
    const CalibrationDrive drive = DriveForCalibration(seed, poses);
    Motion motion;
    for (int i = 1; i < poses; ++i) {
      motion.Append(
          Motion::FromStep(drive.odometry[i - 1].pose.inverse() * drive.odometry[i].pose, model));
    }
    const Eigen::Vector2d error =
        drive.truth[0].pose.inverse() * drive.truth.back().pose.position() -
        motion.start_from_end.position();
    inside += SquaredMahalanobis(error, motion.Marginal().covariance.topLeftCorner<2, 2>()) < 5.991;
  }
  return 1.0 * inside / kDrives;
}

TEST(Calibration, RecoversTheModelFromNoisyTruth) {
  const TruthNoise noise{.position = 0.05, .yaw = 0.003, .seconds = 0.02};
  std::vector<CalibrationDrive> drives;
  drives.reserve(6);
  for (int seed = 0; seed < 6; ++seed) drives.push_back(DriveForCalibration(seed, 1000, noise));
  const Calibration result = *Calibrate(drives);

  const DriftModel expected = CalibrationTruth();
  for (const auto term : {&DriftModel::along_per_sqrt_metre, &DriftModel::across_per_sqrt_metre,
                          &DriftModel::yaw_per_sqrt_metre, &DriftModel::position_per_sqrt_radian,
                          &DriftModel::yaw_per_sqrt_radian}) {
    EXPECT_THAT(result.model.*term, IsWithinFactor(1.5, kAllowance * expected.*term));
  }
  for (int i = 0; i < kSystematicCount; ++i) {
    EXPECT_NEAR(result.model.systematic[i].mean, expected.systematic[i].mean,
                2 * expected.systematic[i].sigma);
  }
  EXPECT_THAT(result.truth_noise.position, IsWithinFactor(1.2, noise.position));
  EXPECT_THAT(result.truth_noise.seconds, IsWithinFactor(1.2, noise.seconds));
  ASSERT_GE(result.fits.size(), 4);
  for (const SpanFit& fit : result.fits) EXPECT_GT(fit.coverage, 0.9);
}

TEST(Calibration, NeedsOnlyPositions) {
  CalibrationDrive drive = DriveForCalibration(1, 4000, {.position = 0.1});
  drive.truth_has_yaw = false;
  for (CalibrationPose& truth : drive.truth) truth.pose.yaw = 0;
  const DriftModel model = Calibrate({drive})->model;
  EXPECT_NEAR(model.systematic[kScale].mean, 0.05, 0.015);
  EXPECT_NEAR(model.systematic[kYawPerMetre].mean, 4e-4, 1.5e-4);
  EXPECT_THAT(model.along_per_sqrt_metre, IsWithinFactor(1.5, kAllowance * 0.04));
  // The mounting yaw cannot be seen, so it is left for the map to estimate.
  EXPECT_EQ(model.systematic[kMountYaw].mean, 0);
  EXPECT_GT(model.systematic[kMountYaw].sigma, 0.03);
}

TEST(Calibration, IsNotWidenedByJumpsOrResets) {
  CalibrationDrive drive = DriveForCalibration(2, 3000);
  const DriftModel clean = Calibrate({drive})->model;
  for (const int at : {500, 1500, 2500}) {
    const Pose2 pose = drive.odometry[at].pose;
    const Pose2 moved = (at == 2500 ? Pose2{} : pose * Pose2{3, -4, 0.3}) * pose.inverse();
    for (int i = at; i < 3000; ++i) drive.odometry[i].pose = moved * drive.odometry[i].pose;
  }
  drive.odometry[2500].after_break = true;
  const DriftModel jumpy = Calibrate({drive})->model;
  EXPECT_THAT(jumpy.along_per_sqrt_metre, IsWithinFactor(1.25, clean.along_per_sqrt_metre));
  EXPECT_THAT(jumpy.yaw_per_sqrt_metre, IsWithinFactor(1.25, clean.yaw_per_sqrt_metre));
}

TEST(Calibration, IsHonestOnOtherDrivesAfterHalfAMinuteOfData) {
  const DriftModel model = Calibrate({DriveForCalibration(3, 300)})->model;
  EXPECT_GT(CoverageOnOtherDrives(model, 10), 0.9);
  EXPECT_GT(CoverageOnOtherDrives(model, 600), 0.9);
}

TEST(Calibration, RefusesTruthOnAnotherClockOrInOtherUnits) {
  CalibrationDrive late = DriveForCalibration(4, 300);
  CalibrationDrive in_feet = late;
  for (CalibrationPose& truth : late.truth) truth.time += absl::Hours(1);
  for (CalibrationPose& truth : in_feet.truth) {
    truth.pose = {truth.pose.x / 0.3048, truth.pose.y / 0.3048, truth.pose.yaw};
  }
  EXPECT_THAT(Calibrate({late}).status().ToString(), HasSubstr("one clock"));
  EXPECT_THAT(Calibrate({in_feet}).status().ToString(), HasSubstr("in metres"));
  EXPECT_FALSE(Calibrate({}).ok());
}

}  // namespace
}  // namespace driftless
