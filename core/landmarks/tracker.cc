#include "core/landmarks/tracker.h"

#include <Eigen/LU>
#include <algorithm>
#include <limits>

#include "core/geometry/gates.h"

namespace driftless {
namespace {

constexpr int kNew = -1;
constexpr int kUnclear = -2;

// A rival within this much chi-squared is more than a twentieth as likely, and so in doubt.
constexpr double kRivalMargin = 6;
// Clutter rarely falls in one gate three times running. An id is evidence enough by itself.
constexpr int kHitsToConfirm = 3;
constexpr int kMissesToDiscard = 2;
// After this long unseen, the map's solution knows better than odometry where a landmark is.
constexpr absl::Duration kTrackLifetime = absl::Seconds(2);
constexpr size_t kMaxTracks = 512;
// The change of viewpoint, in radians or as a share of the range, over which the part of the error
// that depends on it becomes independent.
constexpr double kViewpointCorrelation = 0.25;
constexpr int kWhiteShareWindow = 2000;
// With this factor, one landmark holds a vehicle to a third of its own sigma. Chosen on Victoria
// Park, where less lets the heading wander between trees.
constexpr double kDriftRecovery = 8;
// The share of a slide that is remembered from one update to the next, and its gate: 99.8%.
constexpr double kSlideMemory = 0.8;
constexpr double kSlipGate = 12;
// Errors within one frame correlate by 0.2 for the laser of "Lost in the Woods" and by 0.6 to 0.9
// for the cameras of UTIAS MRCLAM. The least is taken.
constexpr double kSharedErrorShare = 0.2;

}  // namespace

double DetectionWeight(double viewpoint_change, double white_share) {
  // A long run of samples that correlate by r = exp(-x) is worth (1 - r) / (1 + r) each.
  const double fresh = std::tanh(viewpoint_change / (2 * kViewpointCorrelation));
  return fresh / (white_share * fresh + 1 - white_share);
}

void LandmarkTracker::Move(const UncertainPose& last_from_now) {
  if (tracks_.empty()) return;
  const UncertainPose now_from_last = Inverse(last_from_now);
  for (Track& track : tracks_) {
    track.position = now_from_last * track.position;
    track.last_detection = now_from_last * track.last_detection;
  }
}

std::vector<TrackObservation> LandmarkTracker::Update(absl::Time time,
                                                      std::span<const Landmark> stated) {
  std::vector<Landmark> detections(stated.begin(), stated.end());
  for (Landmark& detection : detections) detection.position = noise_.Restate(detection.position);
  std::erase_if(tracks_, [&](const Track& track) {
    return absl::AbsDuration(time - track.last_seen) > kTrackLifetime ||
           (!track.confirmed && track.misses >= kMissesToDiscard);
  });
  const std::vector<int> matches = Associate(detections);
  WatchForSlip(detections, matches);
  for (Track& track : tracks_) ++track.misses;

  std::vector<TrackObservation> observations;
  observations.reserve(detections.size());
  for (size_t i = 0; i < detections.size(); ++i) {
    const Landmark& detection = detections[i];
    if (matches[i] == kUnclear || (matches[i] == kNew && tracks_.size() >= kMaxTracks)) continue;
    Eigen::Vector2d weight(1, 1);
    if (matches[i] == kNew) {
      tracks_.push_back({.number = NewTrack(), .position = detection.position});
    } else {
      weight = Follow(tracks_[matches[i]], detection.position);
    }
    Track& track = matches[i] == kNew ? tracks_.back() : tracks_[matches[i]];
    if (track.label.id.empty()) track.label.id = detection.label.id;
    if (track.label.category.empty()) track.label.category = detection.label.category;
    track.last_detection = {detection.position.mean};
    track.last_view = detection.position.mean;
    track.last_seen = time;
    track.misses = 0;
    ++track.hits;
    if (!track.confirmed && (track.hits >= kHitsToConfirm || !track.label.id.empty())) {
      track.confirmed = true;
      weight = {1, 1};
    }
    if (track.confirmed) {
      observations.push_back({track.number, {detection.position, track.label}, weight});
    }
  }
  return observations;
}

std::vector<int> LandmarkTracker::Associate(std::span<const Landmark> detections) const {
  struct Nearest {
    int index = kNew;
    double best = std::numeric_limits<double>::infinity();
    double second = std::numeric_limits<double>::infinity();

    void Offer(int candidate, double distance) {
      second = std::min(second, std::max(best, distance));
      if (distance < best) index = candidate;
      best = std::min(best, distance);
    }
    bool clear() const { return second > best + kRivalMargin; }
  };
  std::vector<Nearest> of_detection(detections.size());
  std::vector<Nearest> of_track(tracks_.size());
  for (size_t d = 0; d < detections.size(); ++d) {
    const UncertainPoint& seen = detections[d].position;
    for (size_t t = 0; t < tracks_.size(); ++t) {
      const Eigen::Vector2d error = seen.mean - tracks_[t].position.mean;
      const Eigen::Matrix2d covariance = seen.covariance + tracks_[t].position.covariance;
      if (error.squaredNorm() > kPositionGate * covariance.trace()) continue;
      const double distance = SquaredMahalanobis(error, covariance);
      if (distance > kPositionGate || !tracks_[t].label.Admits(detections[d].label)) continue;
      // A tentative track is probably clutter, and must not unsettle a confirmed one.
      of_detection[d].Offer(t,
                            distance + (tracks_[t].confirmed ? 0 : kPositionGate + kRivalMargin));
      of_track[t].Offer(d, distance);
    }
  }
  std::vector<int> matches(detections.size(), kNew);
  for (size_t d = 0; d < detections.size(); ++d) {
    const int t = of_detection[d].index;
    if (t == kNew) continue;
    if (of_track[t].index == static_cast<int>(d)) {
      matches[d] = of_detection[d].clear() ? t : kUnclear;
    }
  }
  return matches;
}

void LandmarkTracker::WatchForSlip(std::span<const Landmark> detections,
                                   std::span<const int> matches) {
  const double white = std::clamp(white_share_.maxCoeff(), 0.01, 1.0);
  Eigen::Matrix2d precision = Eigen::Matrix2d::Zero();
  Eigen::Vector2d pull = Eigen::Vector2d::Zero();
  Eigen::Matrix2d of_motion = Eigen::Matrix2d::Zero();
  int count = 0;
  for (size_t i = 0; i < detections.size(); ++i) {
    if (matches[i] < 0 || !tracks_[matches[i]].confirmed || tracks_[matches[i]].misses > 0)
      continue;
    const UncertainPoint& last = tracks_[matches[i]].last_detection;
    const Eigen::Matrix2d own = (2 * white * detections[i].position.covariance).inverse();
    precision += own;
    pull += own * (detections[i].position.mean - last.mean);
    of_motion += last.covariance;
    ++count;
  }
  slip_.setZero();
  slide_ = {kSlideMemory * slide_.mean, kSlideMemory * kSlideMemory * slide_.covariance};
  // One landmark that slides may simply be moving.
  if (count < 2) return;
  const Eigen::Matrix2d of_detections = precision.inverse();
  slide_.mean += of_detections * pull;
  slide_.covariance += of_motion / count;
  // A detection's noise enters one difference and leaves with the next, so it does not build up.
  if (SquaredMahalanobis(slide_.mean, slide_.covariance + of_detections) > kSlipGate) {
    slip_ = slide_.mean * slide_.mean.transpose();
    for (Track& track : tracks_) track.position.covariance += slip_;
  }
}

double LandmarkTracker::shared_variance() const { return kSharedErrorShare * range_variance_; }

Eigen::Vector2d LandmarkTracker::Follow(Track& track, const UncertainPoint& detection) {
  const double range = std::max(detection.mean.norm(), MajorSigma(detection.covariance));
  const double viewpoint_change = (track.last_detection.mean - track.last_view).norm() / range;
  const Eigen::Matrix2d axes = Rotation(std::atan2(detection.mean.y(), detection.mean.x()));
  if (track.confirmed) samples_ = std::min(samples_ + 1, kWhiteShareWindow);
  Eigen::Vector2d weight;
  Eigen::Vector2d difference;
  for (int i = 0; i < 2; ++i) {
    const Eigen::Vector2d axis = axes.col(i);
    const double variance = axis.dot(detection.covariance * axis);
    const double motion_share = axis.dot(track.last_detection.covariance * axis) / variance;
    difference[i] = axis.dot(detection.mean - track.last_detection.mean) / std::sqrt(variance);
    if (track.confirmed) {
      if (i == 0) range_variance_ += (variance - range_variance_) / (samples_ - kPriorSamples);
      const double change = difference[i] * difference[i];
      // Where the motion's error drowns the detector's, the difference says little.
      const double trust = std::pow(2 / (2 + motion_share), 2);
      white_share_[i] += trust * ((change - motion_share) / 2 - white_share_[i]) / samples_;
    }
    // An error that persists does not stop a landmark from showing how the vehicle has moved, so a
    // detection is always worth enough to take back the drift since the last.
    weight[i] =
        std::min(1.0, DetectionWeight(viewpoint_change, std::clamp(white_share_[i], 0.0, 0.99)) +
                          kDriftRecovery * (motion_share + axis.dot(slip_ * axis) / variance));
  }

  difference.array() *= noise_.scale().array();
  const std::optional<Eigen::Vector2d> last = std::exchange(track.last_difference, difference);
  if (last && track.confirmed) noise_.Learn(difference, *last);

  // The filter forgets at each step, so that an error that follows the viewpoint stays in the gate.
  const Eigen::Matrix2d gain =
      track.position.covariance * (track.position.covariance + detection.covariance).inverse();
  track.position.mean += gain * (detection.mean - track.position.mean);
  track.position.covariance -= gain * track.position.covariance;
  track.position.covariance += detection.covariance / 8;

  return weight;
}

}  // namespace driftless
