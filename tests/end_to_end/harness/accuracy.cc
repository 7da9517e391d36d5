#include "tests/end_to_end/harness/accuracy.h"

#include <algorithm>
#include <cmath>

#include "client/formats/timestamp.h"

namespace driftless::harness {
namespace {

// The 95th percentile of chi-squared with two degrees of freedom.
constexpr double kInsideEllipse = 5.991;

}  // namespace

Truth TruthOf(const sim::Simulation& simulation, size_t vehicle) {
  return [simulation, vehicle](double time) { return simulation.TruePose(vehicle, time); };
}

template <typename Row>
void Accuracy::AddRow(const Row& row, bool in_map_frame, const Truth& truth) {
  ++offered_;
  if (!in_map_frame) return;
  ++scored_;
  const Pose2 expected = truth(ToSeconds(row.time()));
  const double x = row.map_from_body().x() - expected.x;
  const double y = row.map_from_body().y() - expected.y;
  const v1::PoseCovariance& c = row.covariance();
  squared_error_ += x * x + y * y;
  variance_ += c.xx() + c.yy();
  worst_ = std::max(worst_, std::hypot(x, y));
  const double determinant = c.xx() * c.yy() - c.xy() * c.xy();
  if ((c.yy() * x * x - 2 * c.xy() * x * y + c.xx() * y * y) / determinant <= kInsideEllipse) {
    ++inside_;
  }
}

void Accuracy::Add(std::span<const v1::Estimate> live, const Truth& truth) {
  for (const v1::Estimate& row : live)
    AddRow(row, row.state() == v1::TRACKING_STATE_TRACKING, truth);
}

void Accuracy::Add(std::span<const v1::TrajectoryPose> final, const Truth& truth) {
  for (const v1::TrajectoryPose& row : final) AddRow(row, row.in_map_frame(), truth);
}

double Accuracy::rmse() const { return std::sqrt(squared_error_ / scored_); }
double Accuracy::worst() const { return std::isnan(rmse()) ? rmse() : worst_; }
double Accuracy::spread() const { return std::sqrt(variance_ / squared_error_); }

}  // namespace driftless::harness
