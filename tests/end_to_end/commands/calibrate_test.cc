#include "absl/strings/str_format.h"
#include "client/formats/drift_file.h"
#include "client/formats/timestamp.h"
#include "client/sim/simulation.h"
#include "client/sim/worlds.h"
#include "tests/end_to_end/harness/accuracy.h"
#include "tests/end_to_end/harness/expect.h"
#include "tests/end_to_end/harness/programs.h"

namespace driftless::harness {
namespace {

using ::testing::HasSubstr;

std::string CalibrationRow(double time, const Pose2& pose) {
  return absl::StrFormat("%.3f %.5f %.5f 0 0 0 %.9f %.9f\n", time, pose.x, pose.y,
                         std::sin(pose.yaw / 2), std::cos(pose.yaw / 2));
}

// Writes <name>/poses.tum and truth/<name>.tum. The odometry reads 6% short, and resets once.
void WriteCalibrationDrive(const TempFolder& folder, const std::string& name, int seed,
                           bool truth_has_yaw) {
  sim::Odometer odometer{.faults = {{sim::OdometryFault::kReset, {50, 0}}}};
  odometer.drift.mutable_scale()->set_mean(0.06);
  odometer.drift.mutable_scale()->set_sigma(0.003);
  const sim::Simulation simulation(
      {.vehicles = {
           {.route = sim::Route::Laps(sim::Rectangle(100, 50), 2, 5, 8), .odometer = odometer}}});
  const auto recording = simulation.Record(0, seed);
  std::string poses;
  std::string truth;
  for (v1::Measurement measurement; Must(recording->Next(&measurement));) {
    const double time = ToSeconds(measurement.time());
    Pose2 pose = simulation.TruePose(0, time);
    if (!truth_has_yaw) pose.yaw = 0;
    poses += CalibrationRow(time, PoseOf(measurement.odometry().planar()));
    truth += CalibrationRow(time, pose);
  }
  folder.Write(name + "/poses.tum", poses);
  folder.Write("truth/" + name + ".tum", truth);
}

TEST(CalibrateCommand, WritesAModelThatReplayTakes) {
  const TempFolder folder;
  WriteCalibrationDrive(folder, "monday", 1, /*truth_has_yaw=*/true);
  WriteCalibrationDrive(folder, "tuesday", 2, /*truth_has_yaw=*/false);
  const Outcome outcome =
      RunDriftless({"calibrate", folder.Path("monday"), folder.Path("tuesday"), "--truth",
                    folder.Path("truth"), "--out", folder.Path("van.json")});
  ASSERT_EQ(outcome.exit_code, 0) << outcome.err;
  EXPECT_EQ(outcome.err, "");
  EXPECT_THAT(outcome.out, HasSubstr("COVERAGE"));

  const v1::DriftModel model = Must(ReadDriftModel(folder.Path("van.json")));
  EXPECT_NEAR(model.scale().mean(), 0.06, 0.01);
  EXPECT_GT(model.along_per_sqrt_metre(), sim::TypicalWheelDrift().along_per_sqrt_metre());
  EXPECT_LT(model.along_per_sqrt_metre(), 2 * sim::TypicalWheelDrift().along_per_sqrt_metre());
  EXPECT_EQ(RunDriftless({"replay", folder.Path("monday"), "--drift", folder.Path("van.json"),
                          "--out", folder.Path("out")})
                .exit_code,
            0);
}

TEST(CalibrateCommand, NamesTruthThatIsMissingOrOnAnotherClockAndWritesNothing) {
  const TempFolder folder;
  WriteCalibrationDrive(folder, "monday", 1, /*truth_has_yaw=*/true);
  folder.Write("other/sunday.tum", CalibrationRow(1e6, {}) + CalibrationRow(1e6 + 1, {1, 0, 0}));
  for (const auto& [truth, cause] :
       {std::pair{"other", "monday"}, {"other/sunday.tum", "one clock"}}) {
    const Outcome outcome = RunDriftless({"calibrate", folder.Path("monday"), "--truth",
                                          folder.Path(truth), "--out", folder.Path("van.json")});
    EXPECT_EQ(outcome.exit_code, 1);
    EXPECT_THAT(outcome.err, HasSubstr(cause));
    EXPECT_EQ(folder.Read("van.json"), "");
  }
}

}  // namespace
}  // namespace driftless::harness
