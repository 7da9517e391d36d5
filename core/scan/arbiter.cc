#include "core/scan/arbiter.h"

#include <algorithm>
#include <utility>

#include "core/geometry/gates.h"
#include "core/scan/witnesses.h"

namespace driftless {
namespace {

// The two poses may differ by these sigmas, in cells and radians, whatever the odometry claims.
constexpr double kAgreementCells = 0.2;
constexpr double kAgreementYaw = 0.02;
// A difference within the gate is forgotten over this many cells or radians of the wheels' travel.
// It is not forgotten with time, or a train that pulls away slowly would take a parked robot along.
constexpr double kMemoryCells = 10;
constexpr double kMemoryTurn = 0.5;

// A place bears wrong wheels out by chance about one time in twenty. One that speaks against right
// wheels has to be moving, as one in five does on a busy day. Both are likelier in a scene of which
// much fits neither pose, such as foliage or a crowd: so much of that is taken to fit by chance.
constexpr double kChanceShare = 0.05;
constexpr double kMovingShare = 0.2;
constexpr double kUnexplainedShare = 0.5;
// With nothing else to go by, what travels with the vehicle is the suspect.
constexpr double kPriorOddsForWheels = 1;
// A step may differ from the one before by this many times the running mean, over so many scans,
// before it counts as a jump.
constexpr double kUsualJolts = 3;
constexpr double kJoltMemory = 20;
// Faults last: a ruling is worth this much at the next dispute.
constexpr double kOddsPerRuling = 1.5;
// Its worth fades as the two agree. Down to this, it is still recent.
constexpr double kRecentRulingOdds = 0.5;
// These settle a dispute at once. The scans need more, because a large thing that moves shows
// before the small fixtures that would expose it.
constexpr double kOddsToRuleForWheels = 4;
constexpr double kOddsToRuleForScans = 12;
// Once the poses are this many cells apart, or the vehicle has gone as far, waiting shows no more.
constexpr double kMatureCells = 5;

Eigen::Matrix3d WithFloor(Eigen::Matrix3d covariance, double cell) {
  const double floor = kAgreementCells * cell;
  covariance.diagonal() += Eigen::Vector3d(floor, floor, kAgreementYaw).cwiseAbs2();
  return covariance;
}

double Surprise(const Pose2& pose, const UncertainPose& expected, double cell) {
  return SquaredMahalanobis(Difference(pose, expected.mean), WithFloor(expected.covariance, cell));
}

bool WithinGate(const Pose2& pose, const UncertainPose& expected, double cell) {
  return Surprise(pose, expected, cell) < kPoseGate;
}

// `pose` and its covariance as seen from `origin`.
UncertainPose SeenFrom(const Pose2& origin, const UncertainPose& pose) {
  return UncertainPose{origin.inverse()} * pose;
}

}  // namespace

Ruling Arbiter::Judge(const LocalMap& map, const Deskewer& scan, const Pose2& map_from_last,
                      const Location& by_scans, const Motion& odometry, double stretch) {
  const double cell = map.cell();
  const Points& points = scan.points;
  const Pose2& scan_pose = by_scans.match.map_from_body;
  const Pose2 scan_step = map_from_last.inverse() * scan_pose;
  const UncertainPose by_wheels =
      UncertainPose{map_from_last} * body_from_wheels_ * odometry.Marginal();
  const double lever = RangeQuantile(points, 0.5);
  const auto jolt = [&](const Pose2& step, Pose2& last) {
    return Separation(step, Travel(VelocityOf(std::exchange(last, step), 1), stretch), lever);
  };
  const double scan_jolt = jolt(scan_step, last_scan_step_);
  const double wheel_jolt = jolt(odometry.start_from_end, last_wheel_step_);
  if (WithinGate(scan_pose, by_wheels, cell)) {
    usual_jolt_ += (scan_jolt - usual_jolt_) / kJoltMemory;
    Agree(scan_pose, by_wheels, odometry.start_from_end, cell);
    return {.location = by_scans};
  }

  if (!dispute_) {
    // In wheels that were sound, a gross fault is rarer than a slight one: its density falls with
    // its square.
    dispute_ = Dispute{.odds = overruled_wheels()
                                   ? 0
                                   : std::log(Surprise(scan_pose, by_wheels, cell) / kPoseGate)};
  }
  Dispute& dispute = *dispute_;
  dispute.travel = dispute.travel * scan_step;
  dispute.scan_jolt = std::max(dispute.scan_jolt, scan_jolt);
  dispute.wheel_jolt = std::max(dispute.wheel_jolt, wheel_jolt);
  // So does that of a jump, and the side that jumps is the suspect.
  const double usual = cell + kUsualJolts * usual_jolt_;
  const double jump_odds = 2 * std::log((usual + dispute.scan_jolt) / (usual + dispute.wheel_jolt));

  Case wheels = Hear(map, points, scan.Look(), scan_pose, by_wheels);
  const Pose2 wheel_pose = wheels.location.match.map_from_body;
  const double odds = kPriorOddsForWheels + record_ + dispute.odds + jump_odds + wheels.odds;
  const double reached =
      std::max(Separation(scan_pose, wheel_pose, lever), Separation(dispute.travel, {}, lever));
  const bool rules =
      reached > kMatureCells * cell || odds > kOddsToRuleForWheels || odds < -kOddsToRuleForScans;
  const bool for_wheels = odds > 0;

  Ruling ruling{.outcome = Ruling::kOpen, .location = by_scans};
  const Eigen::Vector3d gap = (scan_pose.inverse() * wheel_pose).vector();
  ruling.to_likelier.covariance = gap * gap.transpose() / (1 + std::exp(std::abs(odds)));
  if (!rules) {
    if (for_wheels) ruling.to_likelier.start_from_end = Pose2::FromVector(gap);
    body_from_wheels_ = SeenFrom(scan_pose, by_wheels);
    dispute.to_likelier = ruling.to_likelier;
    return ruling;
  }

  ruling.outcome = for_wheels ? Ruling::kForWheels : Ruling::kForScans;
  if (for_wheels) {
    const UncertainPose step = SeenFrom(map_from_last, by_wheels);
    ruling.location = wheels.location;
    ruling.location.guess = {step.mean, step.covariance, odometry.sensitivity};
    ruling.moving = std::move(wheels.moving);
    last_scan_step_ = odometry.start_from_end;
  }
  record_ = std::copysign(kOddsPerRuling, odds) * std::tanh(std::abs(odds) / 2);
  body_from_wheels_ = {};
  dispute_.reset();
  return ruling;
}

bool Arbiter::overruled_wheels() const { return record_ < -kRecentRulingOdds; }
bool Arbiter::overruled_scans() const { return record_ > kRecentRulingOdds; }

Ruling Arbiter::Coast(const Pose2& map_from_last, const Motion& step,
                      const std::optional<Motion>& odometry) {
  Ruling ruling{.location = {{map_from_last * step.start_from_end}, step}};
  if (!odometry) return ruling;
  body_from_wheels_ = SeenFrom(step.start_from_end, body_from_wheels_ * odometry->Marginal());
  last_scan_step_ = step.start_from_end;
  last_wheel_step_ = odometry->start_from_end;
  if (dispute_) {
    ruling.outcome = Ruling::kOpen;
    ruling.to_likelier = dispute_->to_likelier;
  }
  return ruling;
}

void Arbiter::Agree(const Pose2& by_scans, const UncertainPose& by_wheels, const Pose2& wheel_step,
                    double cell) {
  const double kept = std::exp(-wheel_step.position().norm() / (kMemoryCells * cell) -
                               std::abs(wheel_step.yaw) / kMemoryTurn);
  const UncertainPose gap = SeenFrom(by_scans, by_wheels);
  // What has just misled the scans is likely to be drawing them on.
  const double held = overruled_scans() ? 1 : kept;
  body_from_wheels_ = {Interpolate({}, gap.mean, held), held * held * gap.covariance};
  record_ *= kept;
  dispute_.reset();
}

// The wheels' pose is refined on what is left without the scans' witnesses, which would only draw
// it to theirs.
Arbiter::Case Arbiter::Hear(const LocalMap& map, const Points& points, const View& view,
                            const Pose2& by_scans, const UncertainPose& by_wheels) {
  const Placing at_scans(map, points, view, by_scans);
  const Placing at_odometry(map, points, view, by_wheels.mean);
  const std::vector<bool> suspect =
      WithNeighbours(points, at_scans.Witnesses(at_odometry), map.cell());
  Points rest;
  for (size_t i = 0; i < points.size(); ++i) {
    if (!suspect[i]) rest.Add(points, i);
  }

  const Eigen::Matrix3d prior = WithFloor(by_wheels.covariance, map.cell());
  Match match = matcher_.Refine(map.grid(), rest, {by_wheels.mean, prior});
  if (!WithinGate(match.map_from_body, by_wheels, map.cell())) match = {by_wheels.mean};

  const Placing at_wheels(map, points, view, match.map_from_body);
  std::vector<float> for_scans = at_scans.Witnesses(at_wheels);
  at_scans.DiscountUnproven(for_scans);
  const Support support =
      CountSupport(points, for_scans, at_wheels.Witnesses(at_scans), map.cell());
  const double unexplained = at_scans.Unexplained(at_wheels);
  return {
      {.match = match, .prior = prior},
      WithNeighbours(points, for_scans, map.cell()),
      support.first * std::log(std::lerp(kMovingShare, 1.0, unexplained * kUnexplainedShare)) -
          support.second * std::log(std::lerp(kChanceShare, 1.0, unexplained * kUnexplainedShare))};
}

}  // namespace driftless
