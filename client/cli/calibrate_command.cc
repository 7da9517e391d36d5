#include "client/cli/calibrate_command.h"

#include <algorithm>
#include <iostream>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/terminal.h"
#include "client/formats/drift_file.h"
#include "client/formats/recording.h"
#include "client/formats/trajectory.h"
#include "core/drift/calibration.h"
#include "core/geometry/status.h"
#include "core/session/odometer.h"
#include "server/rpc/read_measurement.h"

namespace driftless {
namespace {

// Over less, the systematic errors are mostly the prior's.
constexpr double kShortCalibrationSeconds = 120;

// Drops poses whose stamps step back or leap ahead. Their motion stays, in the poses after them.
void KeepInTimeOrder(std::vector<CalibrationPose>& poses) {
  size_t kept = 0;
  bool broken = false;
  for (size_t i = 0; i < poses.size(); ++i) {
    broken |= poses[i].after_break;
    if ((kept > 0 && poses[i].time <= poses[kept - 1].time) ||
        (i + 2 < poses.size() && poses[i].time > std::max(poses[i + 1].time, poses[i + 2].time))) {
      continue;
    }
    poses[kept++] = {poses[i].time, poses[i].pose, std::exchange(broken, false)};
  }
  poses.resize(kept);
}

// The vehicle's own path as a session would see it, so that the model is fitted to the same steps
// that it will be used on.
absl::StatusOr<std::vector<CalibrationPose>> ReadOwnPath(Recording& recording) {
  // Without drift, only a guess across a break has a covariance.
  Odometer odometer(DriftModel{});
  std::vector<CalibrationPose> poses;
  Pose2 reached;
  Pose2 travelled_to;
  int64_t refused = 0;
  v1::Measurement given;
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, recording.Next(&given));
    if (!more) break;
    if (!given.has_odometry()) continue;
    v1::Measurement bare;
    bare.set_sequence(1);
    *bare.mutable_time() = given.time();
    *bare.mutable_odometry() = given.odometry();
    bare.mutable_odometry()->clear_covariance();
    std::shared_ptr<const Projection> no_projection;
    std::vector<float> unpacked;
    const auto checked = server::ReadMeasurement(bare, {}, no_projection, unpacked);
    if (!checked.ok() || !checked->good.odometry) {
      ++refused;
      continue;
    }
    const Motion motion = odometer.Step(checked->good.time, *checked->good.odometry);
    reached = reached * motion.start_from_end;
    if (motion.distance + motion.turn > 0) travelled_to = reached;
    poses.push_back({checked->good.time, travelled_to, !motion.covariance.isZero(0)});
  }
  if (refused > 0) {
    PrintWarning(absl::StrFormat("%s: poses left out as invalid: %d", recording.header().vehicle(),
                                 refused));
  }
  KeepInTimeOrder(poses);
  return poses;
}

absl::StatusOr<CalibrationDrive> ReadCalibrationDrive(const std::string& path,
                                                      const CalibrateOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(const auto recording, OpenRecording(path, options.reading));
  DRIFTLESS_ASSIGN_OR_RETURN(
      const auto truth,
      ReadTruth(options.truth, recording->header().vehicle(), options.reading.columns));
  CalibrationDrive drive{.truth_has_yaw = false};
  DRIFTLESS_ASSIGN_OR_RETURN(drive.odometry, ReadOwnPath(*recording));
  for (const std::string& note : recording->notes())
    PrintWarning(absl::StrCat(recording->header().vehicle(), ": ", note));
  if (drive.odometry.empty()) {
    return absl::InvalidArgumentError(path + " holds no poses of the vehicle's own");
  }
  for (const TimedPose& pose : truth) {
    drive.truth.push_back({absl::FromUnixMicros(std::llround(pose.time * 1e6)), pose.pose});
    drive.truth_has_yaw |= pose.pose.yaw != truth.front().pose.yaw;
  }
  if (truth.empty() || drive.truth.front().time > drive.odometry.back().time ||
      drive.truth.back().time < drive.odometry.front().time) {
    return absl::InvalidArgumentError(path +
                                      " and its truth share no time; are they on one clock?");
  }
  return drive;
}

v1::DriftModel ToDriftMessage(const DriftModel& model) {
  v1::DriftModel message;
  message.set_along_per_sqrt_metre(model.along_per_sqrt_metre);
  message.set_across_per_sqrt_metre(model.across_per_sqrt_metre);
  message.set_yaw_per_sqrt_metre(model.yaw_per_sqrt_metre);
  message.set_position_per_sqrt_radian(model.position_per_sqrt_radian);
  message.set_yaw_per_sqrt_radian(model.yaw_per_sqrt_radian);
  for (const auto& [index, error] : {std::pair{kScale, message.mutable_scale()},
                                     {kYawPerMetre, message.mutable_yaw_per_metre()},
                                     {kTurnScale, message.mutable_turn_scale()},
                                     {kMountYaw, message.mutable_mount_yaw()}}) {
    error->set_mean(model.systematic[index].mean);
    error->set_sigma(model.systematic[index].sigma);
    error->set_correlation_distance(std::round(model.systematic[index].correlation_distance));
  }
  return message;
}

void PrintCalibration(const Calibration& calibration, bool truth_has_yaw) {
  const auto number = [](double value) { return absl::StrFormat("%.3g", value); };
  const DriftModel& model = calibration.model;
  std::cout << absl::StrFormat("Fitted to %.0f m of travel.\n\n", calibration.distance);
  PrintColumns({{"RANDOM WALK", "ALONG", "ACROSS", "YAW"},
                {"per root metre", number(model.along_per_sqrt_metre),
                 number(model.across_per_sqrt_metre), number(model.yaw_per_sqrt_metre)},
                {"per root radian", number(model.position_per_sqrt_radian),
                 number(model.position_per_sqrt_radian), number(model.yaw_per_sqrt_radian)}});

  std::vector<std::vector<std::string>> rows = {{"SYSTEMATIC", "MEAN", "SIGMA", "OVER METRES"}};
  for (const auto& [index, name] : {std::pair{kScale, "scale"},
                                    {kYawPerMetre, "yaw_per_metre"},
                                    {kTurnScale, "turn_scale"},
                                    {kMountYaw, "mount_yaw"}}) {
    const SystematicError& error = model.systematic[index];
    rows.push_back({name, number(error.mean), number(error.sigma),
                    absl::StrFormat("%.0f", error.correlation_distance)});
  }
  std::cout << '\n';
  PrintColumns(rows);

  rows = {{"METRES", "SECONDS", "SPANS", "RMS ERROR", "COVERAGE", "SPREAD"}};
  for (const SpanFit& fit : calibration.fits) {
    rows.push_back({number(fit.distance), number(fit.seconds), std::to_string(fit.spans),
                    number(fit.rms_error), absl::StrFormat("%.0f%%", 100 * fit.coverage),
                    absl::StrFormat("%.2f", fit.spread)});
  }
  std::cout << '\n';
  PrintColumns(rows);

  const TruthNoise& noise = calibration.truth_noise;
  std::cout << absl::StrFormat("\nThe truth's own noise: %.2g m, %s, %.2g s.\n", noise.position,
                               truth_has_yaw ? absl::StrFormat("%.2g rad", noise.yaw) : "no yaw",
                               noise.seconds);
}

void WarnOfWeakCalibration(const Calibration& calibration) {
  constexpr double kLowCoverage = 0.8;
  constexpr int kSpansToJudge = 10;
  const std::vector<SpanFit>& fits = calibration.fits;
  if (fits.empty() || fits[0].spans * fits[0].seconds < kShortCalibrationSeconds) {
    PrintWarning("there is under two minutes of motion, so the model is wide");
  }
  if (std::ranges::any_of(fits, [](const SpanFit& fit) {
        return fit.spans >= kSpansToJudge && fit.coverage < kLowCoverage;
      })) {
    PrintWarning("coverage is low: the poses or the truth have faults that no drift explains");
  }
}

}  // namespace

absl::Status RunCalibrate(const CalibrateOptions& options) {
  std::vector<CalibrationDrive> drives;
  for (const std::string& path : options.recordings) {
    DRIFTLESS_ASSIGN_OR_RETURN(drives.emplace_back(), ReadCalibrationDrive(path, options));
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const Calibration calibration, Calibrate(drives));
  DRIFTLESS_RETURN_IF_ERROR(WriteDriftModel(options.out, ToDriftMessage(calibration.model)));
  PrintCalibration(calibration, std::ranges::any_of(drives, &CalibrationDrive::truth_has_yaw));
  WarnOfWeakCalibration(calibration);
  return absl::OkStatus();
}

}  // namespace driftless
