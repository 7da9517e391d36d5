#include "core/roads/paper_baseline.h"

#include <Eigen/LU>

namespace driftless {
namespace {

// Each epoch corrects both position and heading, and with short ones the path swings about the
// road.
constexpr double kEpochMetres = 10;

// The paper gives no values, and only each weight over its variance matters. These did best
// together on the KITTI drives 00, 07 and 08.
struct Term {
  double weight;
  double sigma;

  double precision() const { return weight / (sigma * sigma); }
};
constexpr Term kTurnTerm{1, 0.02};
// As a share of the step.
constexpr Term kLengthTerm{1, 0.1};
// In road widths.
constexpr Term kRoadTerm{0.5, 0.15};
constexpr Term kHeadingTerm{0.1, 0.3};

constexpr int kModeIterations = 5;

}  // namespace

PaperBaseline::PaperBaseline(DistanceField* field, const Pose2& map_from_body,
                             const Pose2& local_from_body)
    : field_(field), map_from_epoch_(map_from_body), local_from_epoch_(local_from_body) {}

Pose2 PaperBaseline::Correct(const Pose2& local_from_body) {
  const auto advance = [](const Pose2& epoch, const Eigen::Vector2d& turn_length) {
    return epoch * Pose2{0, 0, turn_length[0]} * Pose2{turn_length[1], 0, 0};
  };
  const Eigen::Vector2d step = local_from_epoch_.inverse() * local_from_body.position();
  if (step.norm() >= kEpochMetres) {
    const double turn = std::atan2(step.y(), step.x());
    map_from_epoch_ = advance(map_from_epoch_, Mode(turn, step.norm()));
    local_from_epoch_ = advance(local_from_epoch_, {turn, step.norm()});
  }
  return map_from_epoch_ * (local_from_epoch_.inverse() * local_from_body);
}

Eigen::Vector2d PaperBaseline::Mode(double turn, double length) {
  const Eigen::Vector2d observed(turn, length);
  const Eigen::Vector2d precisions(kTurnTerm.precision(),
                                   kLengthTerm.precision() / (length * length));
  // Gauss-Newton reaches the mode in a few steps, where the paper descends the gradient.
  Eigen::Vector2d mode = observed;
  for (int i = 0; i < kModeIterations; ++i) {
    const Eigen::Vector2d forward = Rotation(map_from_epoch_.yaw + mode[0]).col(0);
    FieldSample road = field_->Sample(map_from_epoch_.position() + mode[1] * forward);
    if (road.value < 0) road = {};
    const Eigen::Vector2d slope(mode[1] * road.gradient.dot(Perpendicular(forward)),
                                road.gradient.dot(forward));

    Eigen::Vector2d gradient =
        precisions.cwiseProduct(mode - observed) + kRoadTerm.precision() * road.value * slope;
    gradient[0] += kHeadingTerm.precision() * mode[0];
    Eigen::Matrix2d hessian = kRoadTerm.precision() * slope * slope.transpose();
    hessian.diagonal() += precisions + Eigen::Vector2d(kHeadingTerm.precision(), 0);
    mode -= hessian.inverse() * gradient;
  }
  return mode;
}

}  // namespace driftless
