#include "core/session/session.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "core/session/evidence_queue.h"
#include "core/session/integrity.h"
#include "core/session/keyframer.h"
#include "core/session/live_filter.h"
#include "core/session/motion_source.h"
#include "core/session/pose_smoother.h"
#include "core/session/rest_checks.h"
#include "core/session/stamp_guard.h"

namespace driftless {

class Session::Impl {
 public:
  Impl(const SessionInfo& info, StartingFrame frame)
      : info_(info),
        starting_frame_(frame),
        motion_source_(info, frame),
        evidence_(info.map_from_station.has_value()),
        keyframer_(info.id, &log_),
        filter_(StartFilter({})),
        integrity_(info.alert_limit),
        smoother_(info.correction_rate) {}

  absl::StatusOr<Estimate> Process(const Measurement& measurement) {
    if (diverged_) return Diverged();
    DRIFTLESS_RETURN_IF_ERROR(Admit(measurement));
    if (measurement.scan) skipped_scan_ = std::exchange(skips_scan_, false);
    if (!measurement.scan || !skipped_scan_) return Take(measurement);
    Measurement rest = measurement;
    rest.scan.reset();
    return Take(rest);
  }

  bool SkipScan(absl::Time time) {
    if (repeating() || diverged_ || !motion_source_.CanSkipScanAt(time)) return false;
    Heed(side_inputs_.emplace_back(SideInput{.after = last_sequence_, .skips_scan = true}));
    return true;
  }

  absl::StatusOr<Estimate> Take(const Measurement& measurement) {
    evidence_.Push(measurement);
    if (measurement.hint) hint_ = {measurement.time, *measurement.hint};
    if (localizing_ && rest_checks_.IsDue(measurement.time, tracking_)) RequestScanAnchor();
    const bool changes_level = measurement.level && NameLevel(*measurement.level);
    const std::optional<ScanStep> step = motion_source_.Advance(measurement, evidence_.full());
    integrity_.Note(measurement, motion_source_, started());
    if (step) {
      TakeStep(measurement.time, step->motion);
    } else if (started() && evidence_.AnyDueBy(now())) {
      TakeStep(now(), {});
    }
    const bool gives_pose = measurement.odometry || measurement.scan;
    keyframer_.Note(
        measurement.sequence, measurement.time,
        gives_pose ? std::optional(motion_source_.ahead().start_from_end) : std::nullopt,
        motion_source_.vertical());

    if (started())
      smoother_.Move(measurement.time,
                     path_from_step_ * motion_source_.ahead_to_present().start_from_end);

    if (step && step->wants_anchor) {
      MakeScanKeyframe(measurement.time, step->lost_track);
    } else if (started() && (hint_ || (changes_level && !motion_source_.scans_lead()))) {
      Emit(MakeAnchor(/*detached=*/false));
      RequestScanAnchor();
    } else if (started() && (keyframer_.KeyframeIsDue(map_is_behind_) || AnchorIsDue())) {
      MakeKeyframe();
    }
    if (repeating()) FollowReplayLog();
    if (diverged_) return Diverged();
    if (deferred_ && !repeating()) Apply(*std::exchange(deferred_, std::nullopt));
    return Reply();
  }

  Estimate Reply() {
    if (started() && FrameHasChanged()) {
      ++frame_epoch_;
      smoother_.Jump();
    }
    const Motion ahead = motion_source_.ahead_to_present();
    Estimate estimate{.map_from_body = filter_.pose() * ahead.Marginal(),
                      .frame_epoch = frame_epoch_,
                      .absolute = filter_.frame() == kAbsoluteFrame,
                      .innovation = std::exchange(innovation_, std::nullopt)};
    estimate.map_from_body.covariance.diagonal().head<2>().array() +=
        evidence_.shared_detection_variance();
    const Pose2 odom_from_body =
        motion_source_.odom_from_body().value_or(keyframer_.local_from_body());
    estimate.map_from_odom = estimate.map_from_body.mean * odom_from_body.inverse();
    estimate.sensors = filter_.sensors();
    estimate.vertical = motion_source_.vertical();
    estimate.vertical.height = elevation_.HeightOf(estimate.vertical.height);
    estimate.vertical.level = elevation_.level;
    integrity_.Judge(filter_, motion_source_,
                     {.has_pose = started() || info_.map_from_station,
                      .scans_lost = detached_at_ >= 0,
                      .frozen_receiver = evidence_.receiver_is_frozen(),
                      .skipped_scan = skipped_scan_ && motion_source_.scans_lead()},
                     estimate);
    const bool tracking = estimate.state == TrackingState::kTracking;
    if (!std::exchange(tracking_, tracking) && tracking) smoother_.Jump();
    estimate.smooth_map_from_body = smoother_.Follow(estimate.map_from_body.mean);
    estimate.velocity = smoother_.velocity();
    return estimate;
  }

  void Apply(const Correction& correction) {
    if (repeating()) {
      deferred_ = correction;
      return;
    }
    const auto mark = keyframer_.TakeMark(correction.anchor, correction.last_sequence);
    if (!mark || mark->next_step < log_.begin() ||
        correction.anchor.index < std::max(detached_at_, hinted_at_))
      return;
    detached_at_ = -1;
    filter_.Reset(correction);
    Heed(side_inputs_.emplace_back(SideInput{last_sequence_, false, correction.observed,
                                             filter_.systematic(), correction.map_is_behind}));
    filter_.Move(mark->since_anchor, absl::ZeroDuration());
    double travel = mark->since_anchor.distance;
    for (int64_t number = mark->next_step; number < log_.end(); ++number) {
      Filter(log_[number]);
      travel += log_[number].motion.distance;
    }
    integrity_.Note(correction, travel);
    elevation_ = correction.elevation;
    elevation_.level = keyframer_.LevelNamedSince(correction.anchor).value_or(elevation_.level);
    log_.Release(mark->next_step);
  }

  void Flush() {
    if (repeating() || diverged_ || !started() || !keyframer_.has_news()) return;
    Heed(side_inputs_.emplace_back(SideInput{last_sequence_, /*flush=*/true}));
  }

  void Finish() {
    Flush();
    if (motion_source_.scan_tracker() == nullptr || diverged_) return;
    std::shared_ptr<const ScanKeyframe> rest = motion_source_.scan_tracker()->Finish();
    if (rest == nullptr) return;
    keyframes_.push_back(
        repeating() ? Keyframe{replay_log_.anchor, {}, replay_log_.last_sequence, replay_log_.time}
                    : keyframer_.Make(false, false, errors_));
    keyframes_.back().scan = std::move(rest);
  }

  void Restart(bool localizing) {
    localizing_ = localizing;
    if (!started()) return;
    Keyframe keyframe = keyframer_.Make(/*with_anchor=*/true, /*detached=*/true, errors_);
    AnchorPrior& prior = keyframe.new_anchor->prior.emplace(filter_.ToPrior());
    prior.elevation = elevation_;
    prior.lost |= detached_at_ >= 0;
    prior.placed &= !prior.lost;
    // The last mapper's corrections are of no more use.
    keyframer_.TakeMark(keyframe.anchor, keyframe.last_sequence);
    Emit(std::move(keyframe));
  }

  bool localizing() const { return localizing_; }
  bool repeating() const { return keyframe_count_ < replay_log_.keyframes; }

  std::vector<Keyframe> TakeKeyframes() { return std::exchange(keyframes_, {}); }
  std::vector<SideInput> TakeSideInputs() { return std::exchange(side_inputs_, {}); }
  int64_t keyframe_count() const { return keyframe_count_; }

  void Repeat(ReplayLog replay_log) {
    // The checkpoint may itself have been taken in the middle of a replay log.
    if (repeating())
      replay_log.side_inputs.insert(replay_log.side_inputs.begin(), replay_log_.side_inputs.begin(),
                                    replay_log_.side_inputs.end());
    replay_log_ = std::move(replay_log);
    FollowReplayLog();
  }

  void Fields(Archive& archive) {
    // A map has all the keyframes of a checkpoint, so it will not correct any but the last.
    StepLog abridged = log_.Abridged(keyframer_.first_step());
    archive(last_sequence_, stamp_guard_, motion_source_, evidence_,
            archive.reading() ? log_ : abridged, keyframer_, filter_, detached_at_, observed_,
            errors_, frame_, frame_epoch_, keyframe_count_, replay_log_, diverged_, map_is_behind_,
            localizing_, alignment_, integrity_, hint_, hinted_at_, tracking_, path_from_step_,
            smoother_, rest_checks_, elevation_, skips_scan_, skipped_scan_);
  }

 private:
  struct Hint {
    absl::Time time;
    UncertainPose map_from_body;

    void Fields(auto& archive) { archive(time, map_from_body); }
  };

  static absl::Status Diverged() {
    return absl::DataLossError(
        "the measurements since the session was resumed are not those that it was sent before");
  }

  bool started() const { return log_.end() > 0; }
  absl::Time now() const { return log_[log_.end() - 1].time; }
  bool AnchorIsDue() const { return !motion_source_.scans_lead() && keyframer_.AnchorIsDue(); }

  LiveFilter StartFilter(const Pose2& first_pose) const {
    if (info_.map_from_station) return {info_, *info_.map_from_station, kAbsoluteFrame, true};
    return {info_, FrameOrigin(first_pose), FrameFoundedBy({info_.id, 0}),
            starting_frame_ == StartingFrame::kFoundsMap && !localizing_};
  }

  absl::Status Admit(const Measurement& measurement) {
    if (measurement.sequence <= last_sequence_) {
      return BadField("sequence", absl::StrCat("must be greater than ", last_sequence_));
    }
    if (measurement.odometry && info_.map_from_station) {
      return BadField("odometry", "a roadside sensor does not move");
    }
    if (measurement.hint && info_.map_from_station) {
      return BadField("hint", "a roadside sensor has its surveyed pose");
    }
    if (!measurement.landmark_estimates.empty() && !measurement.odometry &&
        !motion_source_.odom_from_body()) {
      return BadField("landmarks", "in_odom needs odometry, and this session has sent none");
    }
    DRIFTLESS_RETURN_IF_ERROR(stamp_guard_.Admit(measurement.time));
    last_sequence_ = measurement.sequence;
    return absl::OkStatus();
  }

  // Returns whether the vehicle has come to another level, and so needs an anchor there.
  bool NameLevel(int level) {
    elevation_.level = level;
    const bool changes = keyframer_.NameLevel(level) && started() && !info_.map_from_station;
    if (ScanTracker* tracker = motion_source_.scan_tracker(); tracker && changes)
      tracker->ForgetSurroundings();
    return changes;
  }

  void TakeStep(absl::Time time, const Motion& motion) {
    std::optional<Pose2> odom_from_step = motion_source_.odom_from_body();
    if (odom_from_step)
      *odom_from_step = *odom_from_step * motion_source_.ahead().start_from_end.inverse();
    if (!started()) {
      const Pose2 first_pose =
          info_.map_from_station ? info_.map_from_station->mean : odom_from_step.value_or(Pose2{});
      keyframer_.Start(first_pose);
      filter_ = StartFilter(first_pose);
    }
    Step& step = log_.Append(time, log_.end() > 0 ? motion : Motion{});
    evidence_.Deliver(log_, errors_, odom_from_step, step);
    keyframer_.Advance();
    path_from_step_ = path_from_step_ * step.motion.Corrected(filter_.systematic());
    integrity_.NoteStep(step.motion.distance);
    innovation_ = Filter(step);
  }

  std::optional<double> Filter(const Step& step) {
    filter_.Move(step.motion, step.duration);
    return filter_.Observe(step);
  }

  void Heed(const SideInput& side_input) {
    if (side_input.flush) return MakeKeyframe();
    skips_scan_ |= side_input.skips_scan;
    if (side_input.skips_scan) return;
    observed_ = side_input.observed;
    errors_ = side_input.errors;
    map_is_behind_ = side_input.map_is_behind;
  }

  void FollowReplayLog() {
    auto side_input = replay_log_.side_inputs.begin();
    for (; repeating() && side_input != replay_log_.side_inputs.end() &&
           side_input->after <= last_sequence_;
         ++side_input)
      Heed(*side_input);
    replay_log_.side_inputs.erase(replay_log_.side_inputs.begin(),
                                  repeating() ? side_input : replay_log_.side_inputs.end());
    diverged_ |= repeating() && last_sequence_ > replay_log_.last_sequence;
  }

  void MakeKeyframe() {
    if (!started() || !keyframer_.has_news()) return;
    const bool with_anchor = AnchorIsDue() || (!motion_source_.scans_lead() &&
                                               keyframer_.EvidenceWantsAnchor(observed_));
    Emit(keyframer_.Make(with_anchor, false, errors_));
  }

  void RequestScanAnchor() {
    if (ScanTracker* tracker = motion_source_.scan_tracker()) tracker->RequestAnchor();
  }

  // It takes the hint, if one is waiting.
  Keyframe MakeAnchor(bool detached) {
    Keyframe keyframe = keyframer_.Make(/*with_anchor=*/true, detached || hint_, errors_);
    if (hint_) {
      keyframe.hint = Believe(*std::exchange(hint_, std::nullopt));
      hinted_at_ = keyframe.anchor.index;
      detached_at_ = -1;
    } else if (detached) {
      detached_at_ = keyframe.anchor.index;
    }
    return keyframe;
  }

  // Returns the pose at the newest step.
  UncertainPose Believe(const Hint& hint) {
    UncertainPose map_from_step =
        hint.map_from_body * (hint.time < now()
                                  ? log_.Since(hint.time).Marginal()
                                  : UncertainPose{motion_source_.ahead().start_from_end.inverse()});
    filter_.Replace(map_from_step);
    smoother_.Jump();
    return map_from_step;
  }

  void MakeScanKeyframe(absl::Time time, bool lost_track) {
    // A roadside sensor has one pose, and so one anchor.
    Keyframe keyframe = info_.map_from_station ? keyframer_.Make(false, lost_track, errors_)
                                               : MakeAnchor(lost_track);
    keyframe.scan = motion_source_.scan_tracker()->TakeKeyframe(keyframe.anchor.index);
    if (info_.keeps_cloud && keyframe.scan && keyframe.scan->view && !localizing_)
      keyframe.cloud = motion_source_.CloudOfScan(keyframe.scan->cell);
    if (keyframe.new_anchor)
      rest_checks_.NoteAnchor(time, keyframe.new_anchor->motion.start_from_end.position().norm());
    Emit(std::move(keyframe));
  }

  void Emit(Keyframe keyframe) {
    if (localizing_ || ++keyframe_count_ > replay_log_.keyframes)
      return keyframes_.push_back(std::move(keyframe));
    const bool at_end = keyframe.anchor == replay_log_.anchor &&
                        keyframe.last_sequence == replay_log_.last_sequence;
    diverged_ |= repeating() ? keyframe.anchor > replay_log_.anchor : !at_end;
  }

  // Since the last reply.
  bool FrameHasChanged() {
    bool changed =
        std::exchange(frame_, filter_.frame()).value_or(filter_.frame()) != filter_.frame();
    if (filter_.datum() && filter_.in_map_frame()) {
      const Eigen::Vector3d alignment = filter_.datum()->map_from_origin.vector();
      changed |= std::exchange(alignment_, alignment).value_or(alignment) != alignment;
    }
    return changed;
  }

  const SessionInfo info_;
  const StartingFrame starting_frame_;
  bool localizing_ = false;
  int64_t last_sequence_ = 0;
  StampGuard stamp_guard_;
  MotionSource motion_source_;
  EvidenceQueue evidence_;
  StepLog log_;
  Keyframer keyframer_;
  LiveFilter filter_;
  std::vector<Keyframe> keyframes_;
  int64_t keyframe_count_ = 0;

  // All that a correction may change in the keyframes, so that side inputs can stand in for it.
  bool observed_ = false;
  SystematicVector errors_ = SystematicVector::Zero();
  bool map_is_behind_ = false;
  // Of the next scan, and of the last.
  bool skips_scan_ = false;
  bool skipped_scan_ = false;
  std::vector<SideInput> side_inputs_;
  ReplayLog replay_log_;
  bool diverged_ = false;
  std::optional<Correction> deferred_;

  // The anchor at which the scans lost track, until the map has heard of it.
  int detached_at_ = -1;
  std::optional<double> innovation_;
  Integrity integrity_;
  // As of the last correction, and the level that was named since.
  Elevation elevation_;
  // It waits for the first step. No correction from before the anchor that took it counts.
  std::optional<Hint> hint_;
  int hinted_at_ = -1;
  // All steps so far, end to end, less the systematic drift.
  Pose2 path_from_step_;
  PoseSmoother smoother_;
  RestChecks rest_checks_;
  // Those of the last reply.
  bool tracking_ = false;
  std::optional<int64_t> frame_;
  std::optional<Eigen::Vector3d> alignment_;
  int64_t frame_epoch_ = 0;
};

Session::Session(const SessionInfo& info, StartingFrame frame)
    : impl_(std::make_unique<Impl>(info, frame)) {}
Session::~Session() = default;

absl::StatusOr<Estimate> Session::Process(const Measurement& measurement) {
  return impl_->Process(measurement);
}
bool Session::SkipScan(absl::Time time) { return impl_->SkipScan(time); }
void Session::Apply(const Correction& correction) { impl_->Apply(correction); }
Estimate Session::Latest() { return impl_->Reply(); }
void Session::Restart(bool localizing) { impl_->Restart(localizing); }
bool Session::localizing() const { return impl_->localizing(); }
bool Session::repeating() const { return impl_->repeating(); }
void Session::Flush() { impl_->Flush(); }
void Session::Finish() { impl_->Finish(); }
std::vector<Keyframe> Session::TakeKeyframes() { return impl_->TakeKeyframes(); }
std::vector<SideInput> Session::TakeSideInputs() { return impl_->TakeSideInputs(); }
void Session::Repeat(const ReplayLog& replay_log) { impl_->Repeat(replay_log); }
int64_t Session::keyframe_count() const { return impl_->keyframe_count(); }
void Session::Fields(Archive& archive) { impl_->Fields(archive); }

}  // namespace driftless
