#include "core/mapping/fixes/fix_arbiter.h"

#include <algorithm>

namespace driftless {
namespace {

// These bound the work of a fix. A branch is dropped that is less likely than the best by this log.
constexpr size_t kMaxHypotheses = 32;
constexpr double kLogMargin = 14;
constexpr size_t kMaxMotions = 64;
// A rival takes the lead once it is this much more likely, as a log, since the map must follow.
constexpr double kLogLead = 1;
// A rival that is less likely than this has no say in a reply.
constexpr double kLeastRival = 0.001;
// Multipath is smoother than any of the hypotheses has it, so each fix tells less between them.
constexpr double kWorthOfPoorFix = 0.5;
// A heading is known once its sigma over all hypotheses is below this.
constexpr double kKnownHeading = 0.25;
// The prior probability that a receiver's sigma is two times too small, and of each further level.
constexpr double kUnderstatedShare = 0.05;
constexpr double kFurtherUnderstated = 0.6;
constexpr int kLevelsOfStartPose = 3;
// A prior of this many sigmas says nothing.
constexpr double kFlatPrior = 30;
// The odds that a vehicle is no longer as its last session found it, and the sigmas of what was
// found.
constexpr double kChangedOdds = 0.2;
const Eigen::Vector3d kLearntCalibrationSigma(0.05, 0.05, 0.01);

// Two such hypotheses would predict the same from now on.
bool AreAlike(const FixHypothesis& a, const FixHypothesis& b) {
  if (a.mode != b.mode) return false;
  const UncertainPose first = a.filter.pose();
  const UncertainPose second = b.filter.pose();
  const Eigen::Array3d least = first.covariance.diagonal().cwiseMin(second.covariance.diagonal());
  const Eigen::Array3d most = first.covariance.diagonal().cwiseMax(second.covariance.diagonal());
  return (most < 2 * least).all() &&
         (Difference(first.mean, second.mean).array().square() / least).sum() < 1;
}

double LogSum(double a, double b) {
  return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

void Normalize(std::vector<FixHypothesis>& hypotheses) {
  double total = -std::numeric_limits<double>::infinity();
  for (const FixHypothesis& one : hypotheses) total = LogSum(total, one.log_weight);
  for (FixHypothesis& one : hypotheses) one.log_weight -= total;
}

}  // namespace

void FixArbiter::Move(const TimedMotion& motion) {
  if (!started()) return;
  if (motions_.size() == kMaxMotions) {
    for (size_t i = 0; i < kMaxMotions / 2; ++i) {
      motions_[i] = motions_[2 * i];
      motions_[i].motion.Append(motions_[2 * i + 1].motion);
      motions_[i].seconds += motions_[2 * i + 1].seconds;
    }
    motions_.resize(kMaxMotions / 2);
  }
  motions_.push_back(motion);
}

const std::vector<FixVerdict>& FixArbiter::Judge(const Fix& fix, double age,
                                                 std::optional<double> yaw) {
  if (started()) {
    ForgetAgreedVerdicts();
    const FixEpoch epoch{
        fix,
        last_fix_,
        age,
        std::abs(absl::ToDoubleSeconds(fix.time - last_fix_.time)),
        motions_,
        drift_,
        std::ranges::none_of(hypotheses_, [](const auto& one) { return one.mode.calibrating; }),
        leader().mode.offset_level > 0 ? kWorthOfPoorFix : 1};
    std::vector<FixBranch> branches;
    double best = -std::numeric_limits<double>::infinity();
    for (size_t i = 0; i < hypotheses_.size(); ++i)
      hypotheses_[i].Branch(static_cast<int>(i), epoch, kLogMargin, best, branches);
    Select(std::move(branches), epoch);
  }
  // It starts again if no hypothesis has stayed finite.
  if (!started()) Start(fix, age, yaw);
  motions_.clear();
  last_fix_ = fix;
  ++fix_count_;
  return leader().verdicts;
}

void FixArbiter::Start(const Fix& fix, double age, std::optional<double> yaw) {
  std::vector<std::pair<SensorMode, double>> modes = {{{}, 1}};
  // A first fix with a heading is often a start pose, to which the receiver's model does not apply.
  if (const SensorMode learnt = SensorMode::Nearest(learnt_); learnt != SensorMode{})
    modes.emplace_back(learnt, fix.has_yaw && !yaw ? kChangedOdds : 1 / kChangedOdds);
  // Nor would the levels of a start pose apply to the fixes after it.
  const int levels = fix.has_yaw ? kLevelsOfStartPose : SensorMode::kFixLevels;
  for (int level = 1; level < levels; ++level)
    modes.push_back({{level > 1 ? level : 0, level},
                     kUnderstatedShare * std::pow(kFurtherUnderstated, level - 1)});

  const Pose2& carried = fix.carrier_from_antenna.mean;
  const int headings = fix.has_yaw || yaw ? 1 : kHeadings;
  for (const auto& [mode, weight] : modes) {
    for (int heading = 0; heading < headings; ++heading) {
      Pose2 antenna = fix.map_from_antenna.mean;
      if (!fix.has_yaw) antenna.yaw = carried.yaw + yaw.value_or(2 * kPi * heading / kHeadings);
      const double wide = kFlatPrior * (mode.offset_scale() * PositionSigma(fix) + 1);
      const Eigen::Vector3d sigmas(wide, wide, fix.has_yaw ? kPi : kHeadingSigma);
      FixHypothesis& one = hypotheses_.emplace_back(FixHypothesis{
          .filter = FixFilter({antenna * carried.inverse(), sigmas.cwiseAbs2().asDiagonal()}),
          .mode = mode,
          .log_weight = std::log(weight),
          .verdicts = {{mode}},
          .worst_scale = mode.offset_scale()});
      if (mode.calibrating)
        one.filter.BeginCalibrating(learnt_.receiver.calibration, kLearntCalibrationSigma, fix);
      one.filter.Observe(fix, age, one.verdicts.back(), 0);
    }
  }
  std::ranges::stable_sort(hypotheses_, std::greater(), &FixHypothesis::log_weight);
  Normalize(hypotheses_);
  leader_ = 0;
  fix_count_ = 0;
}

void FixArbiter::Select(std::vector<FixBranch> branches, const FixEpoch& epoch) {
  std::ranges::stable_sort(branches, std::greater(), &FixBranch::log_weight);
  std::vector<FixHypothesis> next;
  std::vector<int> parents;
  next.reserve(kMaxHypotheses);
  // The best of the leader's branches.
  std::optional<size_t> heir;
  for (const FixBranch& branch : branches) {
    if (next.size() == kMaxHypotheses || branch.log_weight < branches[0].log_weight - kLogMargin)
      break;
    FixHypothesis child = hypotheses_[branch.parent].Follow(branch, epoch);
    if (!child.filter.is_finite()) continue;
    const size_t place =
        std::ranges::find_if(next, [&](const auto& kept) { return AreAlike(kept, child); }) -
        next.begin();
    const bool is_heir = !heir && branch.parent == leader_;
    if (is_heir) heir = place;
    if (place == next.size()) {
      next.push_back(std::move(child));
      parents.push_back(branch.parent);
      continue;
    }
    const double total = LogSum(next[place].log_weight, child.log_weight);
    if (is_heir && child.log_weight + kLogLead > next[place].log_weight) {
      next[place] = std::move(child);
      parents[place] = branch.parent;
    }
    next[place].log_weight = total;
  }
  for (size_t i = 0; i < next.size(); ++i) {
    const std::vector<FixVerdict>& earlier = hypotheses_[parents[i]].verdicts;
    next[i].verdicts.insert(next[i].verdicts.begin(), earlier.begin(), earlier.end());
    next[i].Reconsider();
  }
  hypotheses_ = std::move(next);
  if (!started()) return;
  Normalize(hypotheses_);
  const auto best = std::ranges::max_element(hypotheses_, {}, &FixHypothesis::log_weight);
  const bool holds = heir && hypotheses_[*heir].log_weight + kLogLead > best->log_weight;
  leader_ = static_cast<int>(holds ? *heir : best - hypotheses_.begin());
}

void FixArbiter::ForgetAgreedVerdicts() {
  const std::vector<FixVerdict>& led = leader().verdicts;
  auto agreed = std::ssize(led);
  for (const FixHypothesis& one : hypotheses_)
    agreed =
        std::mismatch(led.begin(), led.begin() + agreed, one.verdicts.begin()).first - led.begin();
  // A displacement may yet be believed from its start.
  for (const FixHypothesis& one : hypotheses_) {
    auto open = std::ssize(one.verdicts);
    while (open > 0 && one.verdicts[open - 1].mode.fault == SensorFault::kFixesDisplaced) --open;
    agreed = std::min(agreed, open);
  }
  if (led.size() == kMaxOpenVerdicts) agreed = std::max<ptrdiff_t>(agreed, 1);
  for (FixHypothesis& one : hypotheses_)
    one.verdicts.erase(one.verdicts.begin(), one.verdicts.begin() + agreed);
}

RivalPoses FixArbiter::Rivals() const {
  // One fix, such as a start pose, gives no reason to doubt its sigma.
  if (fix_count_ < 2) return {};
  const auto moved = [&](FixFilter filter, SensorMode mode) {
    mode.fault = SensorFault::kNone;
    FixVerdict verdict{mode};
    filter.Move(motions_, drift_, verdict);
    return filter;
  };
  // The motions since the last fix have no slack in the map yet.
  RivalPoses poses{moved(leader().filter, {}).PoseGivenCalibration()};
  for (const FixHypothesis& one : hypotheses_) {
    const double probability = std::exp(one.log_weight);
    // Nor does one wild fix.
    const bool rests_on_one_fix = &one != &leader() && one.verdicts.back().relocated;
    if (probability < kLeastRival || rests_on_one_fix) continue;
    FixFilter filter = moved(one.filter, one.mode);
    poses.rivals.push_back({probability, filter.pose()});
    if (!one.doubts_displacement()) continue;
    filter.BelieveDisplacement();
    poses.rivals.back().probability /= 2;
    poses.rivals.push_back({probability / 2, filter.pose()});
  }
  return poses;
}

bool FixArbiter::has_heading() const {
  const double yaw = leader().filter.pose().mean.yaw;
  double variance = 0;
  for (const FixHypothesis& one : hypotheses_) {
    const UncertainPose pose = one.filter.pose();
    variance += std::exp(one.log_weight) *
                (std::pow(WrapAngle(pose.mean.yaw - yaw), 2) + pose.covariance(2, 2));
  }
  return variance < kKnownHeading * kKnownHeading;
}

SensorModel FixArbiter::model() const {
  if (!started()) return learnt_;
  return leader().mode.Model(leader().filter.SignificantCalibration());
}

}  // namespace driftless
