#include "core/spatial/vertical_tracker.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <utility>

#include "core/scan/sweep.h"

namespace driftless {
namespace {

// Sigmas of the slope that a source gets wrong, and of one that nothing measures. Such an error
// lasts for about so many metres.
constexpr double kCloudSlopeSigma = 0.005;
constexpr double kOdometrySlopeSigma = 0.01;
constexpr double kUnknownSlopeSigma = 0.05;
constexpr double kSlopeErrorLength = 100;
// A body that stands is known no better than this many metres.
constexpr double kLeastHeightSigma = 0.02;
// Odometry whose z changes by more than so many metres from one pose to the next has jumped.
constexpr double kLargestRise = 3;
// Under this many metres or radians, a number is the rounding of a zero.
constexpr double kRoundedZero = 1e-6;
// A hand or a mast tips at up to about this many rad/s, and keeps its rate for so many seconds.
constexpr double kTipRateSigma = 0.6;
constexpr double kTipRateLasts = 0.2;
// The same for what a gyro leaves unknown of a sweep, in rad/s and radians.
constexpr double kSensedRateSigma = 0.1;
constexpr double kSensedTipSigma = 0.02;
// The tilt that is found for a sweep is that of up to so many seconds before or after.
constexpr double kTiltTimingSigma = 0.03;
// A sweep that tips by fewer radians is not straightened.
constexpr double kNegligibleTip = 0.004;
// A mount's lean is the mean over this many metres, and counts as zero for the first few.
constexpr double kLeanMemory = 300;
constexpr double kLeanPrior = 5;
// A body that leans by more radians than this at its first scan was not meant to be level.
constexpr double kLargestLean = 0.1;
// Over this many metres, corrections of the vertical stop being those of its first estimate.
constexpr double kFirstEstimateLength = 100;
// A planar lidar's floor is taken to lie as the body usually does over so many scans, up to this
// many radians. So a sensor of attitude that is mounted a little off costs no beams.
constexpr double kUsualTiltScans = 300;
constexpr double kLargestSensorLean = 0.05;
// Velocities are averaged over about this many seconds.
constexpr double kVelocitySeconds = 0.1;

Mount Turned(const Eigen::Matrix3d& rotation, const Mount& mount) {
  return {rotation * mount.rotation, rotation * mount.translation};
}

// The tip that takes `up` to the z axis.
Eigen::Vector2d TipToUpright(const Eigen::Vector3d& up) { return {up.y(), -up.x()}; }

}  // namespace

void VerticalTracker::NoteOdometry(const std::optional<OdometryVertical>& vertical, bool reset) {
  counts_from_first_scan_ = false;
  has_wheels_ = true;
  const std::optional<OdometryVertical> last = std::exchange(odometry_, vertical);
  if (!vertical) return;
  odometry_tilts_ |= std::hypot(vertical->tilt.roll, vertical->tilt.pitch) > kRoundedZero;
  const double rise = vertical->z - last.value_or(*vertical).z;
  odometry_climbs_ |= std::abs(rise) > kRoundedZero;
  if (!reset && std::abs(rise) < kLargestRise) odometry_rise_ += rise;
}

std::optional<Tilt> VerticalTracker::Sensed(absl::Time time, const Imu& imu) const {
  if (!odometry_ || !odometry_tilts_) return imu.TiltAt(time);
  return Tilt{odometry_->tilt.roll, odometry_->tilt.pitch,
              kOdometrySlopeSigma * kOdometrySlopeSigma};
}

Scan VerticalTracker::Level(absl::Time time, const Scan& scan, const std::optional<Pose2>& ahead,
                            const Imu& imu) {
  Scan levelled = scan;
  const std::optional<Tilt> sensed = Sensed(time, imu);
  if (sensed) counts_from_first_scan_ = false;
  Mount mount = scan.body_from_sensor;
  const auto* cloud = std::get_if<PointCloud>(&scan.data);
  if (cloud) mount.rotation = Tipping(lean_) * mount.rotation;
  std::vector<Patch> patches = cloud ? FindPatches(*cloud, mount) : std::vector<Patch>();
  has_cloud_in_hand_ = !patches.empty();
  if (has_cloud_in_hand_) {
    const Stance& stance = leveller_.Level(std::move(patches), Guess(time, ahead, imu), sensed);
    levelled.level_from_sensor = Turned(stance.tilt.level_from_body(), mount);
    lidar_height_ = mount.translation.z();
    levelled.data = Straighten(*cloud, *levelled.level_from_sensor, stance);
  } else if (sensed) {
    const Eigen::Vector3d usual = usual_up_.value_or(sensed->up());
    usual_up_ = usual + (sensed->up() - usual) / kUsualTiltScans;
    Eigen::Vector2d lean = TipToUpright(usual);
    lean *= kLargestSensorLean / std::max(lean.norm(), kLargestSensorLean);
    levelled.level_from_sensor =
        Turned(Tilt::OfUp(Tipping(lean) * sensed->up()).level_from_body(), mount);
  }
  return levelled;
}

Stance VerticalTracker::Guess(absl::Time time, const std::optional<Pose2>& ahead,
                              const Imu& imu) const {
  const double waited = std::clamp(absl::ToDoubleSeconds(time - time_.value_or(time)), 0.0, 1.0);
  const Pose2 step = ahead.value_or(Travel(velocity_, waited));
  const std::optional<Tilt> sensed = Sensed(time, imu);
  const LastCloud last = last_cloud_.value_or(LastCloud{absl::InfinitePast()});
  const double seconds = std::min(std::abs(absl::ToDoubleSeconds(time - last.time)), 1.0);
  Stance guess{
      .step = since_cloud_ * step,
      .rise = rise_since_cloud_ + (odometry_climbs_ ? odometry_rise_ : climb_rate_ * waited),
      .tilt = last.tilt,
      .velocity = {velocity_.x(), velocity_.y(), climb_rate_},
      .rate = seconds < kTipRateLasts ? last.rate : Eigen::Vector2d::Zero(),
      .rise_variance = std::pow(0.1 + seconds / 2, 2),
      .rate_variance = kTipRateSigma * kTipRateSigma};
  guess.Tip(seconds * guess.rate);
  guess.tilt.variance = std::pow(kSensedTipSigma + kTipRateSigma * seconds / 2, 2);
  if (sensed) {
    const Eigen::Vector3d offset =
        last.sensed ? Eigen::Vector3d(last.tilt.up() - last.sensed->up()) : Eigen::Vector3d::Zero();
    guess.tilt = Tilt::OfUp(sensed->up() + offset, kSensedTipSigma * kSensedTipSigma +
                                                       (last.sensed ? 0 : sensed->variance));
  }
  if (const std::optional<Eigen::Vector3d> rate = imu.RateAt(time)) {
    // The turn about the vertical is the planar matcher's.
    guess.rate = (guess.tilt.level_from_body() * *rate).head<2>();
    guess.rate_variance = kSensedRateSigma * kSensedRateSigma;
  }
  return guess;
}

PointCloud VerticalTracker::Straighten(const PointCloud& cloud, const Mount& level_from_sensor,
                                       const Stance& stance) {
  if (cloud.times.empty()) return cloud;
  float longest = 0;
  for (const float time : cloud.times)
    longest = std::max(longest, std::abs(PlausiblePointTime(time)));
  if (stance.rate.norm() * longest < kNegligibleTip) return cloud;
  // A roll under a pitch turns the body about the vertical too, without changing its yaw.
  const Eigen::Vector3d rate(stance.rate.x(), stance.rate.y(),
                             -stance.rate.x() * std::tan(stance.tilt.pitch));
  const Eigen::Matrix3d sensor_from_level = level_from_sensor.rotation.transpose();
  const Eigen::Vector3f spin = (sensor_from_level * rate).cast<float>();
  const Eigen::Vector3f swing =
      (sensor_from_level * rate.cross(level_from_sensor.translation)).cast<float>();
  straightened_.resize(3 * cloud.times.size());
  for (size_t i = 0; i < cloud.times.size(); ++i) {
    const Eigen::Vector3f point = Eigen::Vector3f::Map(&cloud.points[i * cloud.stride]);
    const float time = point.isZero(0) ? 0 : PlausiblePointTime(cloud.times[i]);
    Eigen::Vector3f::Map(&straightened_[3 * i]) = point + time * (spin.cross(point) + swing);
  }
  return {straightened_, 3, cloud.times};
}

void VerticalTracker::Advance(absl::Time time, const Pose2& step, const Imu& imu) {
  const double seconds = absl::ToDoubleSeconds(time - std::exchange(time_, time).value_or(time));
  const double distance = step.position().norm();
  std::optional<Rise> rise = SensedRise(time, step, imu);
  odometry_rise_ = 0;
  if (last_cloud_) since_cloud_ = since_cloud_ * step;
  if (std::exchange(has_cloud_in_hand_, false)) {
    if (const std::optional<Rise> by_cloud = SettleCloud(time, imu)) rise = by_cloud;
  } else if (rise) {
    rise_since_cloud_ += rise->metres;
  }
  if (seconds > 0) {
    const double share = velocity_.isZero(0) ? 1 : std::min(1.0, seconds / kVelocitySeconds);
    velocity_ += share * (VelocityOf(step, seconds) - velocity_);
    climb_rate_ += share * (rise.value_or(Rise{}).metres / seconds - climb_rate_);
  }
  if (!height_ && (rise || last_cloud_)) {
    const double start =
        odometry_ && odometry_climbs_ ? odometry_->z - rise.value_or(Rise{}).metres : 0;
    height_ = {start, kLeastHeightSigma * kLeastHeightSigma};
  }
  if (!height_) return;
  const auto [metres, sigma] = rise.value_or(Rise{0, kUnknownSlopeSigma});
  height_->z += metres;
  height_->variance += sigma * sigma * kSlopeErrorLength * distance;
}

std::optional<VerticalTracker::Rise> VerticalTracker::SensedRise(absl::Time time, const Pose2& step,
                                                                 const Imu& imu) const {
  if (odometry_ && odometry_climbs_) return Rise{odometry_rise_, kOdometrySlopeSigma};
  const std::optional<Tilt> tilt = Sensed(time, imu);
  // Only a body on wheels moves along its own axes.
  if (!tilt || !has_wheels_) return std::nullopt;
  return Rise{tilt->up().head<2>().dot(step.position()), std::sqrt(tilt->variance)};
}

std::optional<VerticalTracker::Rise> VerticalTracker::SettleCloud(absl::Time time, const Imu& imu) {
  const Pose2 step = std::exchange(since_cloud_, {});
  const double counted = std::exchange(rise_since_cloud_, 0);
  const auto [stance, has_rise, tip, ground_normal] = leveller_.Settle(step);
  const double distance = step.position().norm();
  const double rise = first_up_.dot(Eigen::Vector3d(step.x, step.y, stance.rise)) - counted;

  if (!counts_from_first_scan_) {
    first_up_ = Eigen::Vector3d::UnitZ();
  } else if (last_cloud_) {
    first_up_.head<2>() = Rotation(-step.yaw) * first_up_.head<2>();
    first_up_ = Tipping(std::exp(-travel_ / kFirstEstimateLength) * tip) * first_up_;
  } else {
    first_up_ = stance.tilt.level_from_body().col(2);
    counts_from_first_scan_ = first_up_.head<2>().norm() < kLargestLean;
    if (!counts_from_first_scan_) first_up_ = Eigen::Vector3d::UnitZ();
  }
  travel_ += distance;
  if (has_wheels_ && ground_normal) {
    lean_ += TipToUpright(*ground_normal) *
             std::min(0.1, distance / std::min(travel_ + kLeanPrior, kLeanMemory));
  }
  last_cloud_ = {time, stance.tilt, stance.rate, Sensed(time, imu)};
  return has_rise ? std::optional(Rise{rise, kCloudSlopeSigma}) : std::nullopt;
}

Vertical VerticalTracker::At(absl::Time time, const Imu& imu) const {
  Vertical vertical{height_, Sensed(time, imu)};
  if (!last_cloud_ || absl::AbsDuration(time - last_cloud_->time) >= absl::Seconds(1))
    return vertical;
  const LastCloud& last = *last_cloud_;
  if (vertical.tilt && (!last.sensed || vertical.tilt->variance < last.tilt.variance))
    return vertical;
  // The cloud's, carried on by the other sensor.
  Eigen::Vector3d up = last.tilt.level_from_body().transpose() * first_up_;
  if (vertical.tilt && last.sensed) up += vertical.tilt->up() - last.sensed->up();
  vertical.tilt = Tilt::OfUp(up, last.tilt.variance);
  return vertical;
}

double VerticalTracker::position_variance() const {
  return last_cloud_ ? std::pow(lidar_height_ * last_cloud_->rate.norm() * kTiltTimingSigma, 2) : 0;
}

Eigen::Vector3d VerticalTracker::velocity(absl::Time time, const Imu& imu) const {
  return At(time, imu).tilt.value_or(Tilt{}).level_from_body().transpose() *
         Eigen::Vector3d(velocity_.x(), velocity_.y(), climb_rate_);
}

Cloud VerticalTracker::CloudOf(const Scan& levelled, float spacing) const {
  Cloud points;
  const auto* cloud = std::get_if<PointCloud>(&levelled.data);
  if (cloud == nullptr || !levelled.level_from_sensor || !last_cloud_) return points;
  const auto& [rotation, translation] = *levelled.level_from_sensor;
  const size_t count = cloud->points.size() / cloud->stride;
  // Odd, so that it does not keep to the same rings.
  const size_t skip = (count / (4 * kMaxScanCloudPoints)) | 1;
  for (size_t i = 0; i < count; i += skip) {
    const Eigen::Vector3d seen =
        Eigen::Vector3f::Map(&cloud->points[i * cloud->stride]).cast<double>();
    if (!(seen.norm() > 0 && seen.norm() < kRangeCells * spacing)) continue;
    Eigen::Vector3d point = rotation * seen + translation;
    if (i < cloud->times.size())
      point.head<2>() =
          Travel(velocity_, PlausiblePointTime(cloud->times[i])) * Eigen::Vector2d(point.head<2>());
    point.z() = first_up_.dot(point);
    points.emplace_back(point.cast<float>());
  }
  ThinCloud(points, spacing, kMaxScanCloudPoints);
  return points;
}

}  // namespace driftless
