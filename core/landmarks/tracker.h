// Follows raw detections from one measurement to the next, so that only landmarks that persist
// reach the map, and says how much news each detection holds. Which landmark of the map a track is
// remains the map's to decide.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "absl/time/time.h"
#include "core/landmarks/detector_noise.h"
#include "core/landmarks/landmark.h"

namespace driftless {

// How many independent detections one is worth, after the viewpoint has changed by so many radians
// or by that share of the range. `white_share` of its variance is new each time.
double DetectionWeight(double viewpoint_change, double white_share);

class LandmarkTracker {
 public:
  // The vehicle has moved.
  void Move(const UncertainPose& last_from_now);

  // Takes one instant's detections in the body frame, and returns those of confirmed tracks.
  std::vector<TrackObservation> Update(absl::Time time, std::span<const Landmark> stated);

  // A covariance to add to the vehicle's latest motion, because the last update showed all
  // landmarks sliding one way, as they do when wheels slip or odometry lags. Otherwise zero.
  const Eigen::Matrix2d& slip() const { return slip_; }

  // The variance, along each axis, of the error that all detections share: a mount that is a little
  // off, or a range that reads long. It shifts the vehicle and no number of landmarks reveals it.
  double shared_variance() const;

  // A number for a landmark that was tracked elsewhere.
  int NewTrack() { return next_track_++; }

  void Fields(auto& archive) {
    archive(tracks_, next_track_, white_share_, samples_, range_variance_, slide_, slip_, noise_);
  }

 private:
  struct Track {
    int number = 0;
    LandmarkLabel label;
    // In the body frame: the filtered position, and the last detection with only the motion's
    // covariance since.
    UncertainPoint position;
    UncertainPoint last_detection;
    // Where the last detection lay in the body frame of its own time.
    Eigen::Vector2d last_view;
    absl::Time last_seen;
    int hits = 0;
    int misses = 0;
    bool confirmed = false;
    // For DetectorNoise.
    std::optional<Eigen::Vector2d> last_difference;

    void Fields(auto& archive) {
      archive(number, label, position, last_detection, last_view, last_seen, hits, misses,
              confirmed, last_difference);
    }
  };

  // For each detection, its track's index, kNew or kUnclear.
  std::vector<int> Associate(std::span<const Landmark> detections) const;
  void WatchForSlip(std::span<const Landmark> detections, std::span<const int> matches);
  // Returns the detection's weight.
  Eigen::Vector2d Follow(Track& track, const UncertainPoint& detection);

  std::vector<Track> tracks_;
  int next_track_ = 0;
  // The share of a detection's stated variance, in range and in bearing, that is new each time,
  // learnt from the differences between successive detections. The rest depends on the viewpoint.
  Eigen::Vector2d white_share_ = {0.5, 0.5};
  static constexpr int kPriorSamples = 10;
  int samples_ = kPriorSamples;
  double range_variance_ = 0;
  DetectorNoise noise_;

  // How far the landmarks have lately slid against the odometry, and how far noise would take them.
  UncertainPoint slide_;
  Eigen::Matrix2d slip_ = Eigen::Matrix2d::Zero();
};

}  // namespace driftless
