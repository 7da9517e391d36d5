#include "client/sim/detectors.h"

#include <algorithm>

#include "client/formats/messages.h"

namespace driftless::sim {
namespace {

// Nearer than this many metres, noise could make a range negative.
constexpr double kLeastRange = 0.5;
// All the world's poles are looked through only once in this many metres.
constexpr double kNearbyMargin = 50;

// Where `target` is in the body's frame, if it is in view.
std::optional<Eigen::Vector2d> Look(const Scene& scene, const Sight& sight,
                                    const Pose2& world_from_body, const Eigen::Vector2d& target) {
  const Eigen::Vector2d offset = target - world_from_body.position();
  if (offset.squaredNorm() > sight.max_range * sight.max_range || offset.norm() < kLeastRange)
    return std::nullopt;
  const Eigen::Vector2d in_body = world_from_body.rotation().transpose() * offset;
  if (std::abs(std::atan2(in_body.y(), in_body.x())) > sight.field_of_view / 2) return std::nullopt;
  if (!scene.InSight(world_from_body.position(), target)) return std::nullopt;
  return in_body;
}

void MeasurePolar(const Eigen::Vector2d& point, const Sight& sight, Random& random,
                  v1::RangeBearing* polar) {
  polar->set_range(point.norm() + random.Normal(sight.sigma_range));
  polar->set_bearing(
      WrapAngle(std::atan2(point.y(), point.x()) + random.Normal(sight.sigma_bearing)));
  polar->set_sigma_range(sight.sigma_range);
  polar->set_sigma_bearing(sight.sigma_bearing);
}

// For a v1::UncertainPoint, or the position of a v1::UncertainPose.
template <typename Uncertain>
void MeasurePoint(const Eigen::Vector2d& point, const Sight& sight, Random& random,
                  Uncertain* measured) {
  measured->mutable_mean()->set_x(point.x() + random.Normal(sight.sigma));
  measured->mutable_mean()->set_y(point.y() + random.Normal(sight.sigma));
  measured->mutable_covariance()->set_xx(VarianceOf(sight.sigma));
  measured->mutable_covariance()->set_yy(VarianceOf(sight.sigma));
}

}  // namespace

PoleSpotter::PoleSpotter(const Scene& scene, const LandmarkDetector& spec, const Random& random)
    : scene_(scene), spec_(spec), random_(random), in_view_(scene.world().poles.size()) {}

void PoleSpotter::KeepUpWith(const Eigen::Vector2d& position) {
  if (nearby_centre_ && (position - *nearby_centre_).norm() < kNearbyMargin) return;
  nearby_centre_ = position;
  nearby_.clear();
  const std::vector<Pole>& poles = scene_.world().poles;
  for (size_t pole = 0; pole < poles.size(); ++pole) {
    if ((poles[pole].position - position).norm() <= spec_.sight.max_range + kNearbyMargin) {
      nearby_.push_back(pole);
    } else {
      in_view_[pole] = false;
    }
  }
}

void PoleSpotter::Detect(const Pose2& world_from_body, const Pose2& odom_from_body,
                         v1::Measurement* measurement) {
  const std::vector<Pole>& poles = scene_.world().poles;
  const Sight& sight = spec_.sight;
  KeepUpWith(world_from_body.position());
  for (const size_t pole : nearby_) {
    const std::optional<Eigen::Vector2d> in_body =
        Look(scene_, sight, world_from_body, poles[pole].position);
    const bool reported = in_view_[pole] && spec_.form == LandmarkDetector::kFinished;
    in_view_[pole] = in_body.has_value();
    if (!in_body || reported || random_.Chance(sight.miss_share)) continue;
    Report(*in_body, pole, odom_from_body, measurement->add_landmarks());
  }
  const double false_per_true = spec_.false_share / (1 - spec_.false_share);
  for (int count = random_.Poisson(measurement->landmarks_size() * false_per_true); count > 0;
       --count) {
    const double range = std::max(kLeastRange, sight.max_range * std::sqrt(random_.Uniform(0, 1)));
    const double bearing = sight.field_of_view * random_.Uniform(-0.5, 0.5);
    Report(range * Rotation(bearing).col(0), random_.Below(poles.size()), odom_from_body,
           measurement->add_landmarks());
  }
  auto& landmarks = *measurement->mutable_landmarks();
  std::shuffle(landmarks.pointer_begin(), landmarks.pointer_end(), random_.engine());
}

void PoleSpotter::Report(const Eigen::Vector2d& in_body, size_t pole, const Pose2& odom_from_body,
                         v1::Landmark* landmark) {
  const std::vector<Pole>& poles = scene_.world().poles;
  landmark->set_category(poles[pole].category);
  if (spec_.ids) {
    const bool wrong = poles.size() > 1 && random_.Chance(spec_.wrong_id_share);
    landmark->set_id(
        PoleId(wrong ? (pole + 1 + random_.Below(poles.size() - 1)) % poles.size() : pole));
  }
  switch (spec_.form) {
    case LandmarkDetector::kRangeBearing:
      return MeasurePolar(in_body, spec_.sight, random_, landmark->mutable_range_bearing());
    case LandmarkDetector::kInBody:
      return MeasurePoint(in_body, spec_.sight, random_, landmark->mutable_in_body());
    case LandmarkDetector::kFinished:
      return MeasurePoint(odom_from_body * in_body, spec_.sight, random_,
                          landmark->mutable_in_odom());
  }
}

void DetectVehicle(const Scene& scene, const VehicleDetector& spec, const Pose2& world_from_body,
                   const Vehicle& other, double time, Random& random,
                   v1::Measurement* measurement) {
  if (other.station || !Interval{other.start_time, other.route.duration()}.Holds(time)) return;
  const Pose2 world_from_other = other.route.At(time - other.start_time);
  const std::optional<Eigen::Vector2d> in_body =
      Look(scene, spec.sight, world_from_body, world_from_other.position());
  if (!in_body || random.Chance(spec.sight.miss_share)) return;

  v1::Sighting& sighting = *measurement->add_sightings();
  if (spec.named) sighting.set_vehicle(other.name);
  switch (spec.form) {
    case VehicleDetector::kRangeBearing:
      return MeasurePolar(*in_body, spec.sight, random, sighting.mutable_range_bearing());
    case VehicleDetector::kInBody:
      return MeasurePoint(*in_body, spec.sight, random, sighting.mutable_in_body());
    case VehicleDetector::kRelativePose:
      v1::UncertainPose& pose = *sighting.mutable_body_from_vehicle();
      MeasurePoint(*in_body, spec.sight, random, &pose);
      pose.mutable_mean()->set_yaw(
          WrapAngle(world_from_other.yaw - world_from_body.yaw + random.Normal(spec.sigma_yaw)));
      pose.mutable_covariance()->set_yawyaw(VarianceOf(spec.sigma_yaw));
  }
}

}  // namespace driftless::sim
