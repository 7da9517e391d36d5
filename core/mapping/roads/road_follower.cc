#include "core/mapping/roads/road_follower.h"

#include <algorithm>
#include <optional>

#include "core/archive/archive.h"
#include "core/roads/paper_baseline.h"
#include "core/roads/road_hypotheses.h"

namespace driftless {
namespace {

// For this many metres after a fix, it is for fixes and not for roads to find odometry at fault.
constexpr double kFixAuthorityMetres = 30;
// The bias map knows more than roads tell once its variance is under this share of the likeliest
// hypothesis's, unless doubt about the last few steps explains the difference.
constexpr double kBetterInformedShare = 0.5;
constexpr int kRecentSteps = 8;
// Hypotheses that were less sure of the yaw than this many radians are not mended, but replaced.
constexpr double kVagueYaw = 0.3;
// After this many steps in a row at odds with nearly every hypothesis, the bias map overrules them.
constexpr int kStepsToOverrule = 3;
constexpr double kOverwhelmingDissent = 0.95;

class HypothesesFollower : public RoadFollower {
 public:
  HypothesesFollower(const RoadContext& context, std::optional<AnchorId> start)
      : context_(context) {
    start ? Seed(*start) : void(hypotheses_.emplace(context.field, DriftModel(), RoadBelief()));
  }

  void Add(const Keyframe& keyframe) override {
    const Anchor& anchor = context_.map->anchor(keyframe.anchor);
    if (!keyframe.fixes.empty()) fix_authority_ends_ = anchor.distance + kFixAuthorityMetres;
    if (!keyframe.new_anchor) return;
    since_step_.Append(keyframe.new_anchor->motion);
    latest_ = keyframe.anchor;
    if (since_step_.distance < hypotheses_->step_distance()) return;

    const absl::Duration elapsed = anchor.time - context_.map->anchor(step_end_).time;
    hypotheses_->Step(std::exchange(since_step_, {}), std::max(0.0, absl::ToDoubleSeconds(elapsed)),
                      /*may_fail=*/anchor.distance >= fix_authority_ends_);
    context_.constraints->AddStep(step_end_ = keyframe.anchor, known_);
    ++steps_;
    // A long batch must not outrun what the hypotheses remember.
    if (++unmirrored_ == RoadHypotheses::kRememberedSteps / 2) Update();
  }

  void Update() override {
    if (std::exchange(unmirrored_, 0) == 0) return;
    context_.constraints->Mirror(hypotheses_->Verdicts());

    const UncertainPose mapped = context_.map->Marginal(step_end_);
    known_ = mapped.covariance.topLeftCorner<2, 2>();
    dissent_ = hypotheses_->Dissent(mapped);
    steps_at_odds_ = dissent_ > kOverwhelmingDissent ? steps_at_odds_ + 1 : 0;
    const bool has_fixes = context_.map->anchor(step_end_).distance < fix_authority_ends_;
    if (steps_at_odds_ >= (has_fixes ? 1 : kStepsToOverrule)) {
      context_.constraints->Undo(std::min(steps_, RoadHypotheses::kRememberedSteps));
      Seed(latest_);
    } else if (hypotheses_->likeliest_pose().covariance(2, 2) >
               std::max(kVagueYaw * kVagueYaw, mapped.covariance(2, 2) / kBetterInformedShare)) {
      Seed(latest_);
    } else if (!context_.constraints->HasSlack(kRecentSteps) &&
               PositionVariance(mapped) <
                   kBetterInformedShare * PositionVariance(hypotheses_->likeliest_pose())) {
      hypotheses_->Heed(mapped);
    }
  }

  bool Contradicts() const override { return dissent_ > 0.5; }

  void Fields(Archive& archive) override {
    archive(*hypotheses_, step_end_, latest_, since_step_, known_, steps_, unmirrored_,
            fix_authority_ends_, dissent_, steps_at_odds_);
  }

 private:
  static double PositionVariance(const UncertainPose& pose) {
    return pose.covariance.topLeftCorner<2, 2>().trace();
  }

  void Seed(AnchorId anchor) {
    hypotheses_.emplace(context_.field, context_.map->session(anchor.session).drift,
                        context_.errors->BeliefAt(anchor));
    known_ = hypotheses_->likeliest_pose().covariance.topLeftCorner<2, 2>();
    step_end_ = latest_ = anchor;
    since_step_ = {};
    steps_ = steps_at_odds_ = 0;
    dissent_ = 0;
  }

  RoadContext context_;
  std::optional<RoadHypotheses> hypotheses_;
  AnchorId step_end_;
  AnchorId latest_;
  Motion since_step_;
  // The covariance of the position in the bias map, as last seen.
  Eigen::Matrix2d known_;
  int steps_ = 0;
  int unmirrored_ = 0;
  double fix_authority_ends_ = 0;
  double dissent_ = 0;
  int steps_at_odds_ = 0;
};

// Pins each anchor where the paper's module puts it. The paper has no covariance, so replies get a
// nominal one of half a road's width.
class BaselineFollower : public RoadFollower {
 public:
  BaselineFollower(const RoadContext& context, std::optional<AnchorId> start)
      : context_(context),
        baseline_(context.field, start ? context.map->Marginal(*start).mean : Pose2{},
                  start ? context.map->anchor(*start).local_from_anchor : Pose2{}) {}

  void Add(const Keyframe& keyframe) override {
    for (const LocalPose& pose : keyframe.poses) baseline_.Correct(pose.local_from_body);
    if (!keyframe.new_anchor) return;
    constexpr double kSigmaYaw = 0.05;
    const double sigma = DefaultRoadWidth(context_.field->network().profile()) / 2;
    context_.constraints->Pin(keyframe.anchor,
                              {baseline_.Correct(keyframe.new_anchor->local_from_anchor),
                               SlackCovariance({sigma * sigma, kSigmaYaw * kSigmaYaw})});
  }

  void Fields(Archive& archive) override { archive(baseline_); }

 private:
  RoadContext context_;
  PaperBaseline baseline_;
};

}  // namespace

std::unique_ptr<RoadFollower> MakeRoadFollower(RoadMethod method, const RoadContext& context,
                                               std::optional<AnchorId> start) {
  if (method == RoadMethod::kPaperBaseline)
    return std::make_unique<BaselineFollower>(context, start);
  return std::make_unique<HypothesesFollower>(context, start);
}

}  // namespace driftless
