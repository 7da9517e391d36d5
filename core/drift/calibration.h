// Fits a drift model to a vehicle's own poses and their truth.
//
// The fit maximises the likelihood of the truth under a Kalman filter, summed over several spacings
// of the truth, from a fraction of a second to minutes. Real errors never follow the model exactly,
// and a single spacing would make it right at that range alone.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/drift/drift_model.h"
#include "core/geometry/pose2.h"

namespace driftless {

struct CalibrationPose {
  absl::Time time;
  Pose2 pose;
  // It cannot be related to the pose before it.
  bool after_break = false;
};

// One recording. Both lists are in order of time, on one clock, and each in a frame of its own.
struct CalibrationDrive {
  std::vector<CalibrationPose> odometry;
  std::vector<CalibrationPose> truth;
  bool truth_has_yaw = true;
};

// The truth's own errors from one pose to the next. They are fitted too, and kept out of the model.
struct TruthNoise {
  double position = 0;
  double yaw = 0;
  double seconds = 0;
};

// How well the model predicts the position at the end of spans of one duration.
struct SpanFit {
  int spans = 0;
  // Means over the spans.
  double seconds = 0;
  double distance = 0;
  double rms_error = 0;
  // The share of true positions inside the 95% ellipse.
  double coverage = 0;
  // Predicted sigma over actual error, both as RMS.
  double spread = 0;
};

struct Calibration {
  // For drives to come: it allows for what the data leaves uncertain.
  DriftModel model;
  TruthNoise truth_noise;
  // Metres of travel that had truth.
  double distance = 0;
  // Shortest first.
  std::vector<SpanFit> fits;
};

// InvalidArgument, with the cause, if odometry and truth share too little motion or do not match.
absl::StatusOr<Calibration> Calibrate(const std::vector<CalibrationDrive>& drives);

}  // namespace driftless
