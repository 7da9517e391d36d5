// A simulated vehicle or roadside sensor: its route, and what it carries. Times are seconds from
// its start. A sensor's `every` is the number of the vehicle's periods between its readings.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "client/sim/route.h"
#include "driftless/v1/drift.pb.h"

namespace driftless::sim {

// body_from_sensor: turned about x, then y, then z, on the body's axes.
struct Mount {
  double x = 0, y = 0, z = 0;
  double roll = 0, pitch = 0, yaw = 0;
};

struct Interval {
  double start = 0;
  double duration = 0;

  bool Holds(double time) const { return time >= start && time < start + duration; }
};

inline bool AnyHolds(const std::vector<Interval>& intervals, double time) {
  return std::ranges::any_of(intervals, [&](const Interval& when) { return when.Holds(time); });
}

// The wheels of a small road vehicle.
v1::DriftModel TypicalWheelDrift();

struct OdometryFault {
  enum Kind {
    // The pose goes back to zero.
    kReset,
    // The same, and the message says so.
    kAnnouncedReset,
    // The pose moves by `jump`, in the body's frame.
    kJump,
    // The pose is held, and then catches up.
    kFreeze,
    // The pose is held, and the motion is lost.
    kStall,
    // Forward is reported as backward, and backward as forward.
    kWrongSign,
    // The wheels spin: each second, `jump` more is reported than is driven.
    kSlip,
  };

  Kind kind = kReset;
  // Resets and jumps happen at its start.
  Interval when;
  Pose2 jump;
};

// Starts at zero.
struct Odometer {
  enum Form { kPlanar, kSpatial, kPositionOnly, kSpeedOnly };

  // An empty model gives perfect odometry. The recording's header states this one.
  v1::DriftModel drift = TypicalWheelDrift();
  Form form = kPlanar;
  std::vector<OdometryFault> faults;
};

struct PlanarLidar {
  int beams = 360;
  // The first and the last beam are this far apart, either side of the sensor's x axis.
  double field_of_view = 1.5 * kPi;
  bool clockwise = false;
  double max_range = 30;
  double sigma = 0.01;
  // Seconds from the first beam to the last. Negative if the last is measured first.
  double sweep_time = 0;
  Mount mount = {.z = 0.3};
  int every = 1;

  // If not, scans leave their beams' times out.
  bool states_times = true;
  // Seconds by which a scan is older than its stamp.
  double latency = 0;
  // Where the lidar really is, if not at the `mount` that the recording states.
  std::optional<Mount> true_mount;
  // While these last, the driver sends its last scan again with new stamps.
  std::vector<Interval> stalls;
};

struct SpinningLidar {
  int rings = 16;
  int columns = 360;
  double lowest_elevation = -0.35;
  double highest_elevation = 0.1;
  double max_range = 60;
  double sigma = 0.02;
  // Seconds for one turn. If it is not zero, points carry their times.
  double sweep_time = 0;
  Mount mount = {.z = 1.8};
  int every = 1;
  // As for a PlanarLidar.
  std::optional<Mount> true_mount;
};

// A consumer IMU at the body's origin. The numbers are sigmas, and noises are per root second.
struct ImuSensor {
  double period = 0.02;
  double gyro_noise = 3e-4;
  double gyro_bias = 0.01;
  double gyro_bias_walk = 2e-5;
  double gyro_scale = 0.01;
  double force_noise = 0.005;
  double force_bias = 0.08;

  // The recording says that it has the body's axes, and SI units.
  Mount true_mount;
  double gyro_factor = 1;
  double force_factor = 1;
};

// What a detector of poles or vehicles can see, and how well. Walls block its view.
struct Sight {
  double max_range = 15;
  double field_of_view = 2 * kPi;
  double sigma_range = 0.05;
  double sigma_bearing = 0.01;
  // For the forms that give x and y.
  double sigma = 0.05;
  double miss_share = 0;
};

// Detects the world's poles.
struct LandmarkDetector {
  enum Form {
    kRangeBearing,
    kInBody,
    // In the odometry frame, once each time that a pole comes into view.
    kFinished,
  };

  Form form = kRangeBearing;
  Sight sight;
  bool ids = false;
  double wrong_id_share = 0;
  // The share of all detections, under 1, that are of nothing.
  double false_share = 0;
  int every = 1;
  std::vector<Interval> outages;
};

// Detects the scenario's other vehicles while they drive.
struct VehicleDetector {
  enum Form { kRangeBearing, kInBody, kRelativePose };

  Form form = kRangeBearing;
  Sight sight = {.max_range = 30};
  double sigma_yaw = 0.02;
  bool named = true;
  int every = 1;
};

// Measures the distance to one beacon within reach at a time, each in its turn, as UWB does.
struct RangingRadio {
  double max_range = 100;
  double sigma = 0.1;
  // What the ranges claim, if not `sigma`.
  std::optional<double> stated_sigma;
  Eigen::Vector2d lever_arm = Eigen::Vector2d::Zero();
  // Metres by which every range is long, as from an antenna delay that is not calibrated.
  double offset = 0;
  // A reflected range is longer by up to `reflection` metres. Every one through a wall is, and this
  // share of the others.
  double reflected_share = 0;
  double reflection = 5;
  // Seconds by which a range is older than its stamp.
  double latency = 0;
  // Seconds for which ranges are held up on their way. They keep their stamps.
  double delay = 0;
  int every = 1;
  std::vector<Interval> outages;
};

// Gives map positions, and states the sigma of noise and offset together.
struct GnssReceiver {
  struct Displacement {
    Interval when;
    Eigen::Vector2d shift;
  };

  double sigma = 0.5;
  // An error that wanders, changing by about its sigma in `offset_time`.
  double offset_sigma = 1;
  double offset_time = 60;
  Eigen::Vector2d lever_arm = Eigen::Vector2d::Zero();
  double outlier_share = 0;
  double outlier_sigma = 50;
  std::vector<Interval> outages;
  std::vector<Displacement> displacements;
  int every = 10;
};

// A pose that is told to the server: the true one, with an error drawn from these sigmas.
struct StatedPose {
  double sigma = 0.1;
  double sigma_yaw = 0.01;
  // A further error that the sigmas do not own up to, in the body's frame.
  Pose2 blunder;
};

// An operator says where the vehicle is.
struct Hint {
  double time = 0;
  StatedPose pose = {.sigma = 0.25, .sigma_yaw = 0.1};
};

// The vehicle says which level it is on.
struct LevelCall {
  double time = 0;
  int level = 0;
};

struct Vehicle {
  std::string name = "vehicle";
  Route route;
  // When it sets off, on the scenario's clock, which stamps all measurements.
  double start_time = 0;
  // Seconds between measurements.
  double period = 0.1;

  std::optional<Odometer> odometer;
  // At most one of the two lidars.
  std::optional<PlanarLidar> planar_lidar;
  std::optional<SpinningLidar> spinning_lidar;
  std::optional<LandmarkDetector> landmarks;
  std::optional<VehicleDetector> sightings;
  std::optional<GnssReceiver> gnss;
  std::optional<RangingRadio> radio;
  // Sent as a fix in the first measurement.
  std::optional<StatedPose> start_pose;
  // Makes this a roadside sensor, whose route should be Route(pose).Wait(seconds).
  std::optional<StatedPose> station;
  std::vector<Hint> hints;
  std::optional<ImuSensor> imu;
  std::vector<LevelCall> levels;
  // The radians by which the body rolls and pitches to each side.
  double rocking = 0;
  // While these last, its lidar sends nothing.
  std::vector<Interval> lidar_gaps;
};

}  // namespace driftless::sim
