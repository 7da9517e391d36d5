#include "core/mapping/fixes/fix_hypothesis.h"

#include <algorithm>

#include "core/geometry/gates.h"

namespace driftless {
namespace {

// Mean seconds between changes of each kind, or for which a fault lasts. They were set on real
// drives in cities and on simulated faults.
constexpr double kFixesWorsenEvery = 100;
constexpr double kFixesImproveEvery = 50;
constexpr double kDriftChangesEvery = 300;
constexpr double kSkidEvery = 2000;
constexpr double kMotionFaultEvery = 10000;
constexpr double kDisplacementEvery = 300;
constexpr double kDisplacementLasts = 20;
// Longer than this they do last, but a receiver's slow wander must not pass for one: only fixes
// that are far sharper than the fault keep it alive.
constexpr double kMotionFaultLasts = 1;
// Each further level of a change is this much less likely.
constexpr double kFurtherLevel = 0.3;
constexpr double kOutlierShare = 0.01;
// The share of outliers is learnt over this many fixes.
constexpr double kOutlierMemory = 30;
// A receiver's record fades over this many seconds.
constexpr double kRecordSeconds = 100;
// Odometry that good fixes have found as good as its model is this much less likely to get worse.
constexpr double kKeepsItsModel = 0.3;
constexpr double kMiscalibratedShare = 0.02;
// Of jumps: those in which the vehicle has turned as well.
constexpr double kTurnedShare = 0.01;
constexpr double kBadStartShare = 0.05;
// A jump of fewer sigmas than this is a change of the noise.
constexpr double kLeastDisplacement = 5;
// Few receivers are 32 times worse than they state, and yet steady from one fix to the next.
constexpr int kSuspectLevel = 5;
// In seconds: the least for which displaced fixes are doubted, and the most that one fix stands
// for.
constexpr double kLeastSupport = 2;
constexpr double kMostSupportOfOneFix = 5;
// A fix that shrinks the variance so many times was taken on trust, and starts the support anew.
constexpr double kTakenOnTrust = 100;
// An outlier's or a jump's size is even on a log scale, over about three powers of ten.
constexpr double kLogRangeOfJumps = 7;
// Of a lever arm in metres and a latency in seconds that nobody has measured.
const Eigen::Vector3d kCalibrationSigma(0.5, 0.3, 0.1);
// The sigma of the speed at which a stall begins.
constexpr double kStallSpeed = 2;
// Odometry that moves slower than this many metres a second stands still.
constexpr double kStandstill = 0.02;

// The filter just before the branch's fix.
FixFilter Prepare(const FixHypothesis& parent, const FixEpoch& epoch, FixBranch& branch) {
  FixFilter filter = parent.filter;
  FixVerdict& verdict = branch.verdict;
  const SensorMode& mode = verdict.mode;
  if (mode.calibrating && !parent.mode.calibrating)
    filter.BeginCalibrating(Eigen::Vector3d::Zero(), kCalibrationSigma, epoch.last_fix);
  if (mode.fault == SensorFault::kStalledOdometry && parent.mode.fault != mode.fault)
    filter.BeginFault(kStallSpeed);
  if (mode.fault == SensorFault::kFixesDisplaced && branch.size > 0) filter.BeginFault(branch.size);
  filter.Move(epoch.motions, epoch.drift, verdict);
  if (verdict.relocated) {
    filter.Relocate(verdict.jump, branch.size, verdict.turn > 0 ? kHeadingSigma : 0);
  } else if (mode.offset_level > parent.mode.offset_level && !epoch.motions.empty()) {
    // A receiver that is caught understating its error has probably done so before, and the pose
    // has followed it.
    const double doubt =
        PositionSigma(epoch.fix) *
        std::sqrt(std::pow(mode.offset_scale(), 2) - std::pow(parent.mode.offset_scale(), 2));
    verdict.jump = std::hypot(verdict.jump, doubt);
    filter.Relocate(doubt, 0, 0);
  }
  return filter;
}

// Proposes and weighs the branches of one hypothesis. Each makes one change at most.
class Brancher {
 public:
  Brancher(const FixHypothesis& parent, int index, const FixEpoch& epoch, double margin,
           double& best, std::vector<FixBranch>& branches)
      : parent_(parent),
        epoch_(epoch),
        margin_(margin),
        best_(best),
        branches_(branches),
        same_{index, {parent.mode}, parent.log_weight} {
    for (const TimedMotion& timed : epoch.motions) {
      distance_ += timed.motion.distance;
      seconds_ += timed.seconds;
    }
  }

  void Run() {
    const SensorFault fault = parent_.mode.fault;
    const double lasts =
        fault == SensorFault::kFixesDisplaced ? kDisplacementLasts : kMotionFaultLasts;
    // Long gaps between fixes tell nothing of how long a fault has lasted.
    const double ends = fault == SensorFault::kNone ? 0 : Chance(lasts);
    FixBranch ended = Changed(ends);
    ended.verdict.mode.fault = SensorFault::kNone;
    FixBranch same = Changed(1 - ends);
    const FixFilter::Prediction expected = Predict(same);
    const auto fit = expected.Compare(parent_.mode, epoch_.Persistence(parent_.mode, parent_.mode));
    // No change makes the fix much more likely than one just where it was expected.
    most_likely_ = epoch_.worth * (fit.log_density + fit.surprise / 2) + 1;

    if (MayHold(fault)) Weigh(same, expected);
    if (fault != SensorFault::kNone) Weigh(ended, Predict(ended));
    if (MayHold(fault)) ChangeFixLevels(same, expected);
    if ((fault == SensorFault::kNone || fault == SensorFault::kFixesDisplaced) &&
        !epoch_.motions.empty())
      ChangeMotion();
    if (!epoch_.motions.empty()) DropOffset(expected);
    if (fit.surprise > kEllipse95) Disbelieve(expected, fit);
  }

 private:
  double Chance(double every) const {
    return std::min(-std::expm1(-std::max(epoch_.seconds, 0.05) / every), 0.3);
  }

  FixBranch Changed(double chance) const {
    FixBranch branch = same_;
    branch.log_weight += std::log(chance);
    return branch;
  }

  bool MayHold(SensorFault fault) const {
    if (epoch_.motions.empty()) return true;
    const bool stands = distance_ <= kStandstill * seconds_;
    if (fault == SensorFault::kWheelspin) return !stands;
    return fault != SensorFault::kStalledOdometry || stands;
  }

  bool IsHopeless(const FixBranch& branch) const {
    return branch.log_weight + most_likely_ < best_ - margin_;
  }

  FixFilter::Prediction Predict(FixBranch& branch) const {
    return Prepare(parent_, epoch_, branch).Predict(epoch_.fix, epoch_.age, branch.verdict);
  }

  void Weigh(FixBranch branch, const FixFilter::Prediction& expected) {
    const SensorMode& mode = branch.verdict.mode;
    branch.log_weight +=
        epoch_.worth * expected.Compare(mode, epoch_.Persistence(parent_.mode, mode)).log_density;
    Offer(branch, expected);
  }

  // A heading is judged by itself. A course over the ground is none while the vehicle reverses.
  void Offer(FixBranch branch, const FixFilter::Prediction& expected) {
    if (epoch_.fix.has_yaw) {
      const double wrong = epoch_.fix.velocity.x() < 0 ? 0.5 : kOutlierShare;
      const double as_wrong = std::log(wrong / (2 * kPi));
      const double as_right =
          std::log1p(-wrong) - (std::pow(expected.yaw_error, 2) / expected.yaw_variance +
                                std::log(2 * kPi * expected.yaw_variance)) /
                                   2;
      branch.verdict.uses_yaw = as_right > as_wrong;
      branch.log_weight += std::max(as_right, as_wrong);
    }
    if (!(branch.log_weight >= best_ - margin_)) return;
    best_ = std::max(best_, branch.log_weight);
    branches_.push_back(branch);
  }

  void ChangeFixLevels(const FixBranch& same, const FixFilter::Prediction& expected) {
    const SensorMode& mode = parent_.mode;
    const auto change = [&](int offset, int white, double chance) {
      FixBranch branch = same;
      branch.log_weight += std::log(chance);
      SensorMode& next = branch.verdict.mode;
      next.offset_level += offset;
      next.white_level += white;
      // Noise that is far larger than stated has an offset to match.
      if (next.white_level < 0 || next.offset_level < std::max(next.white_level - 1, 0) ||
          next.offset_level >= SensorMode::kFixLevels || next == mode)
        return;
      // An offset of twice the sigma can hardly be told from one as stated, so good receivers would
      // pay for that level.
      if (next.offset_level == 1 && parent_.worst_scale == 1) return;
      // A receiver that has been far worse of late is likelier to be calm than to be good. But what
      // is past all reason was a fault, and ends at once.
      if (offset < 0 && mode.offset_level < kSuspectLevel)
        branch.log_weight +=
            2 * std::log(std::min(1.0, 2 * next.offset_scale() / parent_.worst_scale));
      Weigh(branch, expected);
    };
    double worse = Chance(kFixesWorsenEvery) / 3;
    double better = Chance(kFixesImproveEvery) / 3;
    for (int levels = 1; levels <= 3; ++levels, worse *= kFurtherLevel, better *= kFurtherLevel) {
      change(levels, levels, worse);
      change(levels, 0, worse);
      change(0, levels, worse);
      change(-levels, -levels, better);
      change(-levels, 0, better);
      change(0, -levels, better);
    }
    if (mode.offset_level >= kSuspectLevel) better = Chance(kFixesImproveEvery);
    if (mode.offset_level > 3) change(-mode.offset_level, -mode.white_level, better);
  }

  // An offset that dwarfs the noise may be no offset at all, but an error of the pose.
  void DropOffset(const FixFilter::Prediction& expected) {
    const SensorMode& mode = parent_.mode;
    if (mode.offset_level < kSuspectLevel || mode.offset_level < mode.white_level + 3) return;
    FixBranch branch = Changed(Chance(kFixesImproveEvery));
    branch.verdict.mode.offset_level = mode.white_level;
    branch.verdict.mode.fault = SensorFault::kNone;
    branch.verdict.relocated = true;
    branch.verdict.jump = expected.mean.head<2>().norm();
    const FixFilter::Prediction moved = Predict(branch);
    Weigh(branch, moved);
  }

  void ChangeMotion() {
    const auto change = [&](double chance, const auto& edit) {
      FixBranch branch = Changed(chance);
      edit(branch.verdict);
      const SensorMode& mode = branch.verdict.mode;
      if (mode.slip_level < 0 || mode.slip_level >= SensorMode::kSlipLevels ||
          mode.drift_level < 0 || mode.drift_level >= SensorMode::kDriftLevels ||
          !MayHold(mode.fault) || IsHopeless(branch))
        return;
      const FixFilter::Prediction expected = Predict(branch);
      Weigh(branch, expected);
    };
    for (const SensorFault fault : {SensorFault::kWheelspin, SensorFault::kStalledOdometry})
      change(Chance(kMotionFaultEvery), [&](FixVerdict& verdict) { verdict.mode.fault = fault; });
    if (MayHold(SensorFault::kStalledOdometry)) return;
    const double chance = Chance(kDriftChangesEvery);
    for (int SensorMode::*level : {&SensorMode::drift_level, &SensorMode::slip_level}) {
      change(chance, [&](FixVerdict& verdict) { verdict.mode.*level -= 1; });
      const double worse =
          parent_.mode.*level == 0 && parent_.worst_scale == 1 ? kKeepsItsModel * chance : chance;
      change(worse, [&](FixVerdict& verdict) { verdict.mode.*level += 1; });
      change(worse * kFurtherLevel, [&](FixVerdict& verdict) { verdict.mode.*level += 2; });
    }
    change(Chance(kSkidEvery), [](FixVerdict& verdict) { verdict.skidded = true; });
    if (epoch_.may_calibrate)
      change(kMiscalibratedShare, [](FixVerdict& verdict) { verdict.mode.calibrating = true; });
  }

  // The fix is an outlier, or the first of a displaced run, or the vehicle is elsewhere.
  void Disbelieve(const FixFilter::Prediction& expected, const FixFilter::Prediction::Fit& fit) {
    const double size = std::sqrt(fit.variance * fit.surprise);
    const double density = std::pow(2 * kPi * size * size * kLogRangeOfJumps, -epoch_.worth);
    if (MayHold(parent_.mode.fault)) {
      FixBranch outlier = Changed((kOutlierShare + parent_.outlier_share) * density);
      outlier.verdict.uses_position = false;
      outlier.verdict.speed = 0;
      Offer(outlier, expected);
    }
    if (fit.surprise < kPositionGate ||
        expected.mean.head<2>().norm() <
            kLeastDisplacement * parent_.mode.offset_scale() * PositionSigma(epoch_.fix))
      return;

    // Fixes that return from an outage have had all of it in which to jump. A start that few fixes
    // have borne out may be wrong in every way.
    const double bad_start = kBadStartShare * std::exp(-parent_.support / kLeastSupport);
    const double chance = Chance(kDisplacementEvery);
    const double jumps = (chance + bad_start) * density;
    FixBranch displaced = Changed(jumps);
    displaced.verdict.mode.fault = SensorFault::kFixesDisplaced;
    displaced.size = size;
    Offer(displaced, expected);

    if (epoch_.motions.empty()) return;
    // Without a stated heading a start has tried them all, but a stall may have hidden any turn.
    const bool doubts_heading = epoch_.last_fix.has_yaw || parent_.has_stalled;
    const double turns = chance * kTurnedShare + (doubts_heading ? bad_start : 0);
    for (int heading = 1; heading < kHeadings; ++heading) {
      FixBranch moved = Changed(turns * density / kHeadings);
      moved.verdict.mode.fault = SensorFault::kNone;
      moved.verdict.relocated = true;
      moved.verdict.jump = size;
      moved.verdict.turn = kPi;
      moved.size = 2 * kPi * heading / kHeadings;
      FixFilter::Prediction turned = expected;
      turned.yaw_error = WrapAngle(turned.yaw_error + moved.size);
      turned.yaw_variance += kHeadingSigma * kHeadingSigma;
      Offer(moved, turned);
    }
  }

  const FixHypothesis& parent_;
  const FixEpoch& epoch_;
  const double margin_;
  double& best_;
  std::vector<FixBranch>& branches_;
  const FixBranch same_;
  // Of the motions.
  double distance_ = 0;
  double seconds_ = 0;
  double most_likely_ = 0;
};

}  // namespace

double FixEpoch::Persistence(const SensorMode& from, const SensorMode& to) const {
  const double ratio = from.offset_scale() / to.offset_scale();
  return FixOffsetPersistence(absl::Seconds(seconds)) *
         SharedFixOffset(ratio * ratio * PositionCovariance(last_fix), PositionCovariance(fix));
}

bool FixHypothesis::doubts_displacement() const {
  // One fix is an outlier. It takes two that agree to tell of another place.
  const auto bears_out = [](const FixVerdict& verdict) {
    return verdict.mode.fault == SensorFault::kFixesDisplaced && verdict.uses_position;
  };
  return bears_out(verdicts.back()) && std::ranges::count_if(verdicts, bears_out) > 1 &&
         std::min(support, kFullSupportSeconds) - displaced_for < kFullSupportSeconds / 2;
}

bool FixHypothesis::is_on_trial() const { return has_relocated && support < kLeastSupport; }

void FixHypothesis::Reconsider() {
  if (mode.fault != SensorFault::kFixesDisplaced ||
      displaced_for < std::clamp(support, kLeastSupport, kFullSupportSeconds))
    return;
  auto first = verdicts.end();
  while (first != verdicts.begin() && std::prev(first)->mode.fault == SensorFault::kFixesDisplaced)
    (--first)->mode.fault = SensorFault::kNone;
  first->relocated = true;
  first->jump = filter.displacement().norm();
  filter.BelieveDisplacement();
  mode.fault = SensorFault::kNone;
  support = std::exchange(displaced_for, 0);
}

void FixHypothesis::Branch(int index, const FixEpoch& epoch, double margin, double& best,
                           std::vector<FixBranch>& branches) const {
  Brancher(*this, index, epoch, margin, best, branches).Run();
}

FixHypothesis FixHypothesis::Follow(const FixBranch& branch, const FixEpoch& epoch) const {
  FixBranch taken = branch;
  const FixVerdict& verdict = taken.verdict;
  FixHypothesis child{Prepare(*this, epoch, taken), verdict.mode, branch.log_weight, support};
  const double before = child.filter.pose().covariance.topLeftCorner<2, 2>().trace();
  child.filter.Observe(epoch.fix, epoch.age, verdict, epoch.Persistence(mode, verdict.mode));
  child.has_stalled = has_stalled || verdict.mode.fault == SensorFault::kStalledOdometry;
  child.worst_scale = std::max(
      verdict.mode.offset_scale(),
      worst_scale * std::exp(-std::min(epoch.seconds, kMostSupportOfOneFix) / kRecordSeconds));
  child.outlier_share =
      outlier_share + ((verdict.uses_position ? 0 : 1) - outlier_share) / kOutlierMemory;
  if (verdict.relocated) {
    child.support = 0;
    child.has_relocated = true;
  } else if (verdict.mode.fault == SensorFault::kFixesDisplaced) {
    child.displaced_for = displaced_for + std::min(epoch.seconds, kMostSupportOfOneFix);
  } else if (verdict.uses_position) {
    const bool loose =
        before > kTakenOnTrust * child.filter.pose().covariance.topLeftCorner<2, 2>().trace();
    child.has_relocated = has_relocated && support < kLeastSupport;
    child.support = loose ? 0 : support + std::min(epoch.seconds, kMostSupportOfOneFix);
  }
  child.verdicts = {verdict};
  return child;
}

}  // namespace driftless
