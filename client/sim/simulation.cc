#include "client/sim/simulation.h"

#include "client/formats/messages.h"
#include "client/formats/timestamp.h"
#include "client/sim/body.h"
#include "client/sim/detectors.h"
#include "client/sim/inertial.h"
#include "client/sim/lidars.h"
#include "client/sim/odometer.h"
#include "client/sim/ranging.h"

namespace driftless::sim {
namespace {

enum NoiseStream {
  kOdometerNoise,
  kLidarNoise,
  kLandmarkNoise,
  kSightingNoise,
  kFixNoise,
  kNoiseStreams
};

// Each vehicle's radio and IMU have a stream from here on, clear of all the others.
constexpr uint64_t kRadioNoise = 1 << 30;
constexpr uint64_t kImuNoise = 1 << 29;

int64_t TickCount(const Vehicle& vehicle) {
  // A route that lasts a whole number of periods must not lose its last to rounding.
  return static_cast<int64_t>(vehicle.route.duration() / vehicle.period + 1e-6) + 1;
}

v1::Pose2 Misstate(const Pose2& truth, const StatedPose& stated, Random& random) {
  const Pose2 pose = truth * stated.blunder;
  const Eigen::Vector2d position = pose.position() + random.Normal2(stated.sigma);
  return PlanarPose(position.x(), position.y(),
                    WrapAngle(pose.yaw + random.Normal(stated.sigma_yaw)));
}

v1::UncertainPose Claim(const Pose2& truth, const StatedPose& stated, Random& random) {
  v1::UncertainPose claim;
  *claim.mutable_mean() = Misstate(truth, stated, random);
  claim.mutable_covariance()->set_xx(VarianceOf(stated.sigma));
  claim.mutable_covariance()->set_yy(VarianceOf(stated.sigma));
  claim.mutable_covariance()->set_yawyaw(VarianceOf(stated.sigma_yaw));
  return claim;
}

void SetFixPosition(double x, double y, double sigma, v1::Fix* fix) {
  fix->mutable_map_position()->set_x(x);
  fix->mutable_map_position()->set_y(y);
  fix->mutable_covariance()->set_xx(VarianceOf(sigma));
  fix->mutable_covariance()->set_yy(VarianceOf(sigma));
}

class SimulatedRecording : public Recording {
 public:
  SimulatedRecording(std::shared_ptr<const Scene> scene,
                     std::shared_ptr<const std::vector<Vehicle>> vehicles, size_t index,
                     uint64_t seed)
      : scene_(std::move(scene)),
        vehicles_(std::move(vehicles)),
        vehicle_((*vehicles_)[index]),
        lidar_noise_(seed, index * kNoiseStreams + kLidarNoise),
        sighting_noise_(seed, index * kNoiseStreams + kSightingNoise),
        fix_noise_(seed, index * kNoiseStreams + kFixNoise),
        odometer_(vehicle_.odometer.value_or(Odometer{.drift = {}}),
                  Random(seed, index * kNoiseStreams + kOdometerNoise)),
        spotter_(*scene_, vehicle_.landmarks.value_or(LandmarkDetector{}),
                 Random(seed, index * kNoiseStreams + kLandmarkNoise)),
        ranger_(*scene_, vehicle_, Random(seed, kRadioNoise + index)),
        inertial_(scene_->terrain(), vehicle_, Random(seed, kImuNoise + index)) {
    if (vehicle_.gnss) gnss_offset_ = fix_noise_.Normal2(vehicle_.gnss->offset_sigma);
    FillHeader();
  }

  absl::StatusOr<bool> Next(v1::Measurement* measurement) override {
    if (ranger_.TakeDelayed((tick_ - 1) * vehicle_.period, measurement)) return true;
    // A period in which nothing was measured is not sent.
    for (; tick_ < TickCount(vehicle_); ++tick_) {
      if (!Measure(measurement)) continue;
      ++tick_;
      return true;
    }
    return false;
  }

  double progress() const override { return static_cast<double>(tick_) / TickCount(vehicle_); }

 private:
  void FillHeader() {
    const auto add_sensor = [&](const char* name, const Mount& m) {
      v1::Sensor& sensor = *header_.add_sensors();
      sensor.set_name(name);
      *sensor.mutable_body_from_sensor() = SpatialPose(m.x, m.y, m.z, m.roll, m.pitch, m.yaw);
    };
    header_.set_vehicle(vehicle_.name);
    if (vehicle_.odometer) *header_.mutable_drift_model() = vehicle_.odometer->drift;
    if (vehicle_.planar_lidar) {
      add_sensor(kLidarSensor, vehicle_.planar_lidar->mount);
    } else if (vehicle_.spinning_lidar) {
      add_sensor(kLidarSensor, vehicle_.spinning_lidar->mount);
    }
    has_scans_ = vehicle_.planar_lidar || vehicle_.spinning_lidar;
    if (vehicle_.gnss)
      add_sensor(kAntennaSensor, {vehicle_.gnss->lever_arm.x(), vehicle_.gnss->lever_arm.y()});
    if (vehicle_.radio)
      add_sensor(kRadioSensor, {vehicle_.radio->lever_arm.x(), vehicle_.radio->lever_arm.y()});
    if (vehicle_.station)
      *header_.mutable_station() = Claim(vehicle_.route.At(0), *vehicle_.station, fix_noise_);
  }

  template <typename Sensor>
  const Sensor* Due(const std::optional<Sensor>& sensor) const {
    return sensor && tick_ % sensor->every == 0 ? &*sensor : nullptr;
  }

  // False if there is nothing to send.
  bool Measure(v1::Measurement* measurement) {
    const double time = tick_ * vehicle_.period;
    const Route& route = vehicle_.route;
    const Pose2 pose = route.At(time);
    const bool in_gap = AnyHolds(vehicle_.lidar_gaps, time);
    if (const PlanarLidar* planar = in_gap ? nullptr : Due(vehicle_.planar_lidar)) {
      ReportScan(*planar, time, ResetToRangeScan(measurement));
    } else if (const SpinningLidar* spinning = in_gap ? nullptr : Due(vehicle_.spinning_lidar)) {
      Sweep(*scene_, vehicle_, *spinning, time, lidar_noise_, ResetToPointCloud(measurement));
      measurement->mutable_point_cloud()->set_sensor(kLidarSensor);
    } else {
      measurement->Clear();
    }
    *measurement->mutable_time() = FromSeconds(vehicle_.start_time + time);

    const Pose2 last_from_odom = odometer_.odom_from_body().inverse();
    if (tick_ > 0)
      odometer_.Advance(
          time, route.DrivenAt((tick_ - 1) * vehicle_.period).inverse() * route.DrivenAt(time));
    if (vehicle_.odometer)
      ReportOdometry(vehicle_.odometer->form, time, last_from_odom * odometer_.odom_from_body(),
                     measurement->mutable_odometry());
    if (const LandmarkDetector* detector = Due(vehicle_.landmarks);
        detector != nullptr && !AnyHolds(detector->outages, time)) {
      spotter_.Detect(pose, odometer_.odom_from_body(), measurement);
    }
    if (const VehicleDetector* detector = Due(vehicle_.sightings)) {
      for (const Vehicle& other : *vehicles_) {
        if (&other == &vehicle_) continue;
        DetectVehicle(*scene_, *detector, pose, other, vehicle_.start_time + time, sighting_noise_,
                      measurement);
      }
    }
    if (tick_ == 0 && vehicle_.start_pose) {
      const v1::Pose2 start = Misstate(pose, *vehicle_.start_pose, fix_noise_);
      SetFixPosition(start.x(), start.y(), vehicle_.start_pose->sigma, measurement->mutable_fix());
      measurement->mutable_fix()->set_yaw(start.yaw());
      measurement->mutable_fix()->set_sigma_yaw(vehicle_.start_pose->sigma_yaw);
    } else if (const GnssReceiver* receiver = Due(vehicle_.gnss)) {
      ReportGnss(*receiver, time, pose, measurement);
    }
    if (Due(vehicle_.radio) != nullptr) ranger_.Measure(time, measurement);
    for (const Hint& hint : vehicle_.hints) {
      if (std::llround(hint.time / vehicle_.period) == tick_)
        *measurement->mutable_hint() = Claim(pose, hint.pose, fix_noise_);
    }
    if (vehicle_.imu) inertial_.Measure(time, measurement);
    for (const LevelCall& call : vehicle_.levels) {
      if (std::llround(call.time / vehicle_.period) == tick_) measurement->set_level(call.level);
    }
    return measurement->has_imu() || measurement->has_level() || measurement->has_odometry() ||
           measurement->has_fix() || measurement->has_range_scan() ||
           measurement->has_point_cloud() || !measurement->landmarks().empty() ||
           !measurement->sightings().empty() || !measurement->ranges().empty() ||
           measurement->has_hint();
  }

  void ReportScan(const PlanarLidar& lidar, double time, v1::RangeScan* scan) {
    if (tick_ > 0 && AnyHolds(lidar.stalls, time)) {
      *scan = last_scan_;
      return;
    }
    Sweep(*scene_, vehicle_, lidar, time, lidar_noise_, scan);
    scan->set_sensor(kLidarSensor);
    if (!lidar.stalls.empty()) last_scan_ = *scan;
  }

  void ReportOdometry(Odometer::Form form, double time, const Pose2& step,
                      v1::Odometry* odometry) const {
    const Pose2& pose = odometer_.odom_from_body();
    odometry->set_reset(odometer_.announces_reset());
    if (form == Odometer::kPlanar) {
      *odometry->mutable_planar() = PlanarPose(pose.x, pose.y, pose.yaw);
    } else if (form == Odometer::kPositionOnly) {
      odometry->mutable_position()->set_x(pose.x);
      odometry->mutable_position()->set_y(pose.y);
    } else if (form == Odometer::kSpeedOnly) {
      odometry->set_speed(std::copysign(step.position().norm(), step.x) / vehicle_.period);
    } else {
      // Gravity keeps tilt from drifting.
      const auto [r, position] = BodyAt(scene_->terrain(), vehicle_, time);
      *odometry->mutable_spatial() =
          SpatialPose(pose.x, pose.y, position.z(), std::atan2(r(2, 1), r(2, 2)),
                      -std::asin(r(2, 0)), pose.yaw);
    }
  }

  void ReportGnss(const GnssReceiver& receiver, double time, const Pose2& truth,
                  v1::Measurement* measurement) {
    const double kept = std::exp(-receiver.every * vehicle_.period / receiver.offset_time);
    gnss_offset_ = kept * gnss_offset_ +
                   fix_noise_.Normal2(receiver.offset_sigma * std::sqrt(1 - kept * kept));
    if (AnyHolds(receiver.outages, time)) return;
    Eigen::Vector2d position =
        truth * receiver.lever_arm + gnss_offset_ + fix_noise_.Normal2(receiver.sigma);
    if (fix_noise_.Chance(receiver.outlier_share))
      position += fix_noise_.Normal2(receiver.outlier_sigma);
    for (const GnssReceiver::Displacement& displacement : receiver.displacements) {
      if (displacement.when.Holds(time)) position += displacement.shift;
    }
    SetFixPosition(position.x(), position.y(), std::hypot(receiver.sigma, receiver.offset_sigma),
                   measurement->mutable_fix());
    measurement->mutable_fix()->set_sensor(kAntennaSensor);
  }

  std::shared_ptr<const Scene> scene_;
  std::shared_ptr<const std::vector<Vehicle>> vehicles_;
  const Vehicle& vehicle_;
  Random lidar_noise_;
  Random sighting_noise_;
  Random fix_noise_;
  DriftingOdometer odometer_;
  PoleSpotter spotter_;
  Ranger ranger_;
  InertialSampler inertial_;
  Eigen::Vector2d gnss_offset_ = Eigen::Vector2d::Zero();
  v1::RangeScan last_scan_;
  int64_t tick_ = 0;
};

}  // namespace

Simulation::Simulation(Scenario scenario)
    : scene_(std::make_shared<Scene>(std::move(scenario.world))),
      vehicles_(std::make_shared<std::vector<Vehicle>>(std::move(scenario.vehicles))) {}

const World& Simulation::world() const { return scene_->world(); }

std::unique_ptr<Recording> Simulation::Record(size_t vehicle, uint64_t seed) const {
  return std::make_unique<SimulatedRecording>(scene_, vehicles_, vehicle, seed);
}

Pose2 Simulation::TruePose(size_t vehicle, double time) const {
  return vehicles()[vehicle].route.At(time - vehicles()[vehicle].start_time);
}

Placement Simulation::TruePlacement(size_t vehicle, double time) const {
  return BodyAt(scene_->terrain(), vehicles()[vehicle], time - vehicles()[vehicle].start_time);
}

std::vector<TimedPose> Simulation::Truth(size_t vehicle) const {
  const Vehicle& driven = vehicles()[vehicle];
  std::vector<TimedPose> truth(TickCount(driven));
  for (size_t tick = 0; tick < truth.size(); ++tick) {
    truth[tick] = {driven.start_time + tick * driven.period, driven.route.At(tick * driven.period)};
  }
  return truth;
}

}  // namespace driftless::sim
