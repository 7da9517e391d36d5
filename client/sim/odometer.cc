#include "client/sim/odometer.h"

namespace driftless::sim {
namespace {

std::array<const v1::SystematicError*, 4> SystematicErrors(const v1::DriftModel& model) {
  return {&model.scale(), &model.yaw_per_metre(), &model.turn_scale(), &model.mount_yaw()};
}

// The mean of |x| for a normal x.
double MeanMagnitude(double mean, double sigma) {
  if (sigma == 0) return std::abs(mean);
  const double z = mean / sigma;
  return sigma * std::sqrt(2 / kPi) * std::exp(-z * z / 2) + mean * std::erf(z / std::sqrt(2.0));
}

}  // namespace

v1::DriftModel TypicalWheelDrift() {
  v1::DriftModel model;
  model.set_along_per_sqrt_metre(0.02);
  model.set_across_per_sqrt_metre(0.01);
  model.set_yaw_per_sqrt_metre(0.003);
  model.set_position_per_sqrt_radian(0.02);
  model.set_yaw_per_sqrt_radian(0.01);
  const auto set = [](v1::SystematicError* error, double sigma, double correlation_distance) {
    error->set_sigma(sigma);
    error->set_correlation_distance(correlation_distance);
  };
  set(model.mutable_scale(), 0.015, 2000);
  set(model.mutable_yaw_per_metre(), 4e-4, 2000);
  set(model.mutable_turn_scale(), 0.01, 2000);
  set(model.mutable_mount_yaw(), 0.01, 20000);
  return model;
}

DriftingOdometer::DriftingOdometer(Odometer spec, const Random& random)
    : spec_(std::move(spec)), random_(random) {
  const auto models = SystematicErrors(spec_.drift);
  for (size_t i = 0; i < errors_.size(); ++i)
    errors_[i] = models[i]->mean() + random_.Normal(models[i]->sigma());
}

void DriftingOdometer::Wander(double distance) {
  const auto models = SystematicErrors(spec_.drift);
  for (size_t i = 0; i < errors_.size(); ++i) {
    const v1::SystematicError& model = *models[i];
    if (model.correlation_distance() <= 0) continue;
    const double kept = std::exp(-distance / model.correlation_distance());
    errors_[i] = model.mean() + kept * (errors_[i] - model.mean()) +
                 random_.Normal(model.sigma() * std::sqrt(1 - kept * kept));
  }
}

Pose2 DriftingOdometer::ReportedStep(const Pose2& true_step) {
  const v1::DriftModel& model = spec_.drift;
  const auto [scale, yaw_per_metre, turn_scale, mount_yaw] = errors_;
  const double distance = true_step.position().norm() / (1 + scale);
  const double pull = yaw_per_metre * std::copysign(distance, true_step.x);
  const double clean_turn = (true_step.yaw - pull) / (1 + turn_scale);

  // Noise grows with the reported turn, which includes that noise. Using the turn to be expected
  // gives the model's variance and, unlike using the one drawn, no bias.
  double turn = std::abs(clean_turn);
  const auto sigma = [&](double per_sqrt_metre, double per_sqrt_radian) {
    return std::sqrt(per_sqrt_metre * per_sqrt_metre * distance +
                     per_sqrt_radian * per_sqrt_radian * turn);
  };
  const auto yaw_sigma = [&] {
    return sigma(model.yaw_per_sqrt_metre(), model.yaw_per_sqrt_radian());
  };
  constexpr int kRefinements = 3;
  for (int i = 0; i < kRefinements; ++i) turn = MeanMagnitude(clean_turn, yaw_sigma());

  const double reported_turn = clean_turn - random_.Normal(yaw_sigma()) / (1 + turn_scale);
  const Eigen::Vector2d slip{
      random_.Normal(sigma(model.along_per_sqrt_metre(), model.position_per_sqrt_radian())),
      random_.Normal(sigma(model.across_per_sqrt_metre(), model.position_per_sqrt_radian()))};
  const Eigen::Vector2d chord =
      true_step.position() - Rotation(std::atan2(true_step.y, true_step.x)) * slip;
  // Turning that goes unreported has bent the true chord by half as much.
  const Eigen::Vector2d shift =
      Rotation(-mount_yaw - (true_step.yaw - reported_turn) / 2) * chord / (1 + scale);
  Wander(distance);
  return {shift.x(), shift.y(), reported_turn};
}

void DriftingOdometer::Advance(double time, const Pose2& true_step) {
  Pose2 step = ReportedStep(true_step);
  bool frozen = false;
  announces_reset_ = false;
  for (const OdometryFault& fault : spec_.faults) {
    const bool begins = time_ < fault.when.start && fault.when.start <= time;
    const bool lasts = fault.when.Holds(time);
    switch (fault.kind) {
      case OdometryFault::kAnnouncedReset:
        announces_reset_ |= begins;
        [[fallthrough]];
      case OdometryFault::kReset:
        if (begins) integrated_ = step = {};
        break;
      case OdometryFault::kJump:
        if (begins) step = step * fault.jump;
        break;
      case OdometryFault::kFreeze:
        frozen |= lasts;
        break;
      case OdometryFault::kStall:
        if (lasts) step = {};
        break;
      case OdometryFault::kWrongSign:
        if (lasts) step = {-step.x, -step.y, step.yaw};
        break;
      case OdometryFault::kSlip:
        if (lasts) step = step * Pose2::FromVector((time - time_) * fault.jump.vector());
        break;
    }
  }
  time_ = time;
  integrated_ = integrated_ * step;
  if (!frozen) reported_ = integrated_;
}

}  // namespace driftless::sim
