#include "core/session/keyframer.h"

#include <Eigen/LU>
#include <algorithm>
#include <map>

namespace driftless {
namespace {

// Evidence reaches the map within the first. With none, or if it is behind, the map still hears
// within the second.
constexpr absl::Duration kEvidenceInterval = absl::Milliseconds(500);
constexpr absl::Duration kIdleInterval = absl::Seconds(2);
constexpr int kMaxKeyframeSteps = 256;
constexpr size_t kMaxMarks = 1024;

// One bias stands for the path up to the next anchor, so drift between them must stay small.
constexpr double kAnchorDistance = 4;
constexpr double kAnchorTurn = 0.5;
constexpr double kAnchorSigma = 0.2;
// Motion below this is not worth an anchor even where there is evidence.
constexpr double kNegligibleSigma = 0.005;
constexpr double kNegligibleSigmaYaw = 0.002;

// The mean of one track's detections, each weighted by its precision.
class TrackAverage {
 public:
  void Add(const TrackObservation& seen, const UncertainPose& anchor_from_step) {
    const Landmark landmark = Carry(anchor_from_step, seen.landmark);
    const Eigen::Matrix2d precision = landmark.position.covariance.inverse();
    precision_ += precision;
    moment_ += precision * landmark.position.mean;
    if (count_++ == 0) {
      newest_ = seen;
    } else {
      newest_.weight += seen.weight;
    }
  }

  TrackObservation Result() const {
    const Eigen::Matrix2d covariance = precision_.inverse();
    TrackObservation result = newest_;
    result.landmark.position = {covariance * moment_, count_ * covariance};
    return result;
  }

 private:
  Eigen::Matrix2d precision_ = Eigen::Matrix2d::Zero();
  Eigen::Vector2d moment_ = Eigen::Vector2d::Zero();
  int count_ = 0;
  TrackObservation newest_;
};

// The error of the way to the anchor is one and the same for the `count` estimates that are carried
// along it, so it does not average out. This is what is left of each one's weight.
double CarriedWeight(const UncertainPoint& seen, const UncertainPose& anchor_from_step,
                     const Eigen::Matrix3d& shared, int count) {
  const double alone = (anchor_from_step * seen).covariance.trace();
  return alone / (UncertainPose{anchor_from_step.mean, count * shared} * seen).covariance.trace();
}

}  // namespace

void Keyframer::Advance() {
  const Step& step = (*log_)[log_->end() - 1];
  local_from_body_ = local_from_body_ * step.motion.start_from_end;
  distance_ += step.motion.distance;
  since_anchor_.Append(step.motion);
  has_evidence_ |= step.has_evidence();
}

void Keyframer::Note(int64_t sequence, absl::Time time, const std::optional<Pose2>& ahead,
                     const Vertical& vertical) {
  last_sequence_ = sequence;
  time_ = time;
  has_news_ = true;
  height_ = vertical.height;
  if (ahead)
    poses_.push_back(
        {sequence, time, local_from_body_ * *ahead, distance_, vertical.height, vertical.tilt});
}

bool Keyframer::KeyframeIsDue(bool map_is_behind) const {
  return !last_keyframe_time_ || poses_.size() >= kMaxKeyframeSteps ||
         log_->end() - first_step_ >= kMaxKeyframeSteps ||
         absl::AbsDuration(time_ - *last_keyframe_time_) >=
             (has_evidence_ && !map_is_behind ? kEvidenceInterval : kIdleInterval);
}

bool Keyframer::AnchorIsDue() const {
  return anchor_.index < 0 || since_anchor_.distance >= kAnchorDistance ||
         std::abs(since_anchor_.start_from_end.yaw) >= kAnchorTurn ||
         MajorSigma(since_anchor_.covariance.topLeftCorner<2, 2>()) >= kAnchorSigma;
}

bool Keyframer::EvidenceWantsAnchor(bool observed) const {
  return (has_evidence_ || observed) &&
         (MajorSigma(since_anchor_.covariance.topLeftCorner<2, 2>()) > kNegligibleSigma ||
          since_anchor_.covariance(2, 2) > kNegligibleSigmaYaw * kNegligibleSigmaYaw);
}

Keyframe Keyframer::Make(bool with_anchor, bool detached, const SystematicVector& errors) {
  Keyframe keyframe{.last_sequence = last_sequence_, .time = time_};
  if (with_anchor || anchor_.index < 0) {
    ++anchor_.index;
    keyframe.new_anchor = {(*log_)[log_->end() - 1].time, local_from_body_,
                           std::exchange(since_anchor_, {}), detached};
    keyframe.new_anchor->height = height_;
    keyframe.new_anchor->level = named_level_.Take(anchor_.index);
  }
  keyframe.anchor = anchor_;
  keyframe.poses = std::exchange(poses_, {});
  if (has_evidence_) PackEvidence(errors, keyframe);

  first_step_ = log_->end();
  last_keyframe_time_ = time_;
  has_news_ = has_evidence_ = false;
  if (marks_.size() == kMaxMarks) marks_.pop_front();
  marks_.push_back({anchor_, last_sequence_, first_step_, since_anchor_});
  return keyframe;
}

void Keyframer::PackEvidence(const SystematicVector& errors, Keyframe& keyframe) const {
  std::map<int, TrackAverage> tracks;
  UncertainPose anchor_from_step{since_anchor_.Corrected(errors), since_anchor_.covariance};
  // The same with the systematic errors unknown.
  UncertainPose vaguely = since_anchor_.Marginal();
  int finished = 0;
  for (int64_t number = first_step_; number < log_->end(); ++number) {
    finished += std::ranges::count((*log_)[number].tracks, true, &TrackObservation::finished);
  }
  for (int64_t number = log_->end() - 1; number >= first_step_; --number) {
    const Step& step = (*log_)[number];
    for (const Fix& fix : step.fixes) keyframe.fixes.push_back(Carry(anchor_from_step, fix));
    for (const Sighting& sighting : step.sightings) {
      keyframe.sightings.push_back(Carry(anchor_from_step, sighting));
    }
    for (const BeaconRange& range : step.ranges)
      keyframe.ranges.push_back(Carry(anchor_from_step, range));
    for (TrackObservation seen : step.tracks) {
      if (seen.finished)
        seen.weight *=
            CarriedWeight(seen.landmark.position, anchor_from_step, vaguely.covariance, finished);
      tracks[seen.track].Add(seen, anchor_from_step);
    }
    // What was seen before the vehicle lost its way cannot be placed after it.
    if (keyframe.new_anchor && keyframe.new_anchor->detached) break;
    anchor_from_step = anchor_from_step * EndFromStart(step.motion, errors);
    vaguely = vaguely * Inverse(step.motion.Marginal());
  }
  std::reverse(keyframe.fixes.begin(), keyframe.fixes.end());
  std::reverse(keyframe.sightings.begin(), keyframe.sightings.end());
  std::reverse(keyframe.ranges.begin(), keyframe.ranges.end());
  for (const auto& [track, average] : tracks) keyframe.tracks.push_back(average.Result());
}

std::optional<Keyframer::Mark> Keyframer::TakeMark(AnchorId anchor, int64_t last_sequence) {
  const auto mark = std::ranges::find_if(marks_, [&](const Mark& candidate) {
    return candidate.anchor == anchor && candidate.last_sequence == last_sequence;
  });
  if (mark == marks_.end()) return std::nullopt;
  // The mark itself stays: other vehicles' evidence may correct the same keyframe again.
  marks_.erase(marks_.begin(), mark);
  return marks_.front();
}

}  // namespace driftless
