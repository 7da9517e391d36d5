#include "core/landmarks/tracker.h"

#include <Eigen/LU>
#include <algorithm>
#include <limits>

namespace driftless {
namespace {

constexpr int kNew = -1;
constexpr int kUnclear = -2;

// Chi-squared with two degrees of freedom at 99.9%.
constexpr double kTrackGate = 13.8;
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
                                                      std::span<const Landmark> detections) {
  std::erase_if(tracks_, [&](const Track& track) {
    return absl::AbsDuration(time - track.last_seen) > kTrackLifetime ||
           (!track.confirmed && track.misses >= kMissesToDiscard);
  });
  const std::vector<int> matches = Associate(detections);
  for (Track& track : tracks_) ++track.misses;

  std::vector<TrackObservation> observations;
  for (size_t i = 0; i < detections.size(); ++i) {
    const Landmark& detection = detections[i];
    if (matches[i] == kUnclear || (matches[i] == kNew && tracks_.size() >= kMaxTracks)) continue;
    double weight = 1;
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
      weight = 1;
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
      if (error.squaredNorm() > kTrackGate * covariance.trace()) continue;
      const double distance = SquaredMahalanobis(error, covariance);
      if (distance > kTrackGate || !tracks_[t].label.Admits(detections[d].label)) continue;
      // A tentative track is probably clutter, and must not unsettle a confirmed one.
      of_detection[d].Offer(t, distance + (tracks_[t].confirmed ? 0 : kTrackGate + kRivalMargin));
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

double LandmarkTracker::Follow(Track& track, const UncertainPoint& detection) {
  const double range = std::max(detection.mean.norm(), MajorSigma(detection.covariance));
  const Eigen::Matrix2d axes = Rotation(std::atan2(detection.mean.y(), detection.mean.x()));
  if (track.confirmed) {
    samples_ = std::min(samples_ + 1, kWhiteShareWindow);
    for (int i = 0; i < 2; ++i) {
      const Eigen::Vector2d axis = axes.col(i);
      const double change = axis.dot(detection.mean - track.last_detection.mean);
      const double variance = 2 * axis.dot(detection.covariance * axis);
      const double of_motion = axis.dot(track.last_detection.covariance * axis);
      // Where the motion's error drowns the detector's, the difference says little.
      const double trust = std::pow(variance / (variance + of_motion), 2);
      const double sample = (change * change - of_motion) / variance;
      white_share_[i] += trust * (sample - white_share_[i]) / samples_;
    }
  }

  // The filter forgets at each step, so that an error that follows the viewpoint stays in the gate.
  const Eigen::Matrix2d gain =
      track.position.covariance * (track.position.covariance + detection.covariance).inverse();
  track.position.mean += gain * (detection.mean - track.position.mean);
  track.position.covariance -= gain * track.position.covariance;
  track.position.covariance += detection.covariance / 8;

  return DetectionWeight((track.last_detection.mean - track.last_view).norm() / range,
                         std::clamp(white_share_.minCoeff(), 0.0, 0.99));
}

}  // namespace driftless
