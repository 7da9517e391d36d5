// What is likely on a road before any measurement: how closely it is followed, how often it is
// left, and how often odometry fails. The figures for cars were set on the KITTI drives 00, 03, 07
// and 08 against OpenStreetMap; those for pedestrians on simulated walks.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/geometry/uncertain.h"
#include "core/roads/road_model.h"
#include "core/roads/road_options.h"
#include "core/roads/road_pieces.h"

namespace driftless {

// How the path relates to the map. On a coarsely drawn road, long chords cut across the bends.
enum class RoadFit { kClose, kCoarse, kOff };

// How the odometry is doing: as calibrated, far worse for a while, or wrong by metres at once.
enum class DriftState { kNominal, kPoor, kSlip };
inline constexpr std::array kDriftStates = {DriftState::kNominal, DriftState::kPoor,
                                            DriftState::kSlip};

// The travel of one step.
struct Stride {
  double distance = 0;
  // The net turn, whichever way.
  double turn = 0;
  // The same, with a fading share of that of the steps before: roads are joined by turning.
  double recent_turn = 0;
  double seconds = 0;
  // The odometry may have done worse than its model.
  bool may_fail = true;
};

// A road that a pose may be on.
struct RoadCandidate {
  // Its offset's terms are left for Complete.
  RoadMatch match;
  double width = 0;
  // From the road's direction to the yaw, and the yaw's own variance.
  double angle = 0;
  double yaw_variance = 0;
  // The likelihood of the pose's yaw and of its place along the road, over that off the map.
  double likelihood = 0;
};

class RoadHabits {
 public:
  explicit RoadHabits(RoadProfile profile);

  // Metres between steps.
  double step_distance() const { return profile_.step_distance; }

  // The probabilities of a change from one step to the next.
  double Chance(RoadFit from, RoadFit to, const Stride& stride, bool open_ground) const;
  static double Chance(DriftState from, DriftState to, const Stride& stride, double bow);

  // As in RoadStep.
  static Eigen::Vector2d Slack(DriftState state, const Stride& stride);

  // The likelihood of a step off the map, on the scale of RoadCandidate's times a density across
  // the road.
  static double OffMapLikelihood(const std::vector<RoadCandidate>& candidates,
                                 const UncertainPose& pose, bool open_ground);

  // The distinct roads that a pose on the map as drawn may be on, likeliest first.
  std::vector<RoadCandidate> Candidates(const std::vector<RoadPiece>& pieces,
                                        const UncertainPose& pose) const;

  // What the angle to the road adds to the candidate's likelihood under one fit.
  static double Alignment(const RoadCandidate& candidate, RoadFit fit, const Stride& stride);

  // `candidate` with its offset's terms, for a step that began in `from`. `bow` is as in
  // RoadsNearby.
  RoadMatch Complete(const RoadCandidate& candidate, double bow, RoadFit from, RoadFit to,
                     const Stride& stride) const;

 private:
  struct Profile {
    double step_distance;
    // The offset's sigma as a share of the road's width, and the metres over which it persists.
    double offset_share;
    double offset_distance;
    // Between the yaw and the road's direction.
    double sigma_yaw;
    // Metres between departures from the map where the path runs straight.
    double mapped_distance;
    bool keeps_to_lane;
  };

  std::optional<RoadCandidate> Consider(const RoadPiece& piece, const UncertainPose& pose) const;

  Profile profile_;
};

}  // namespace driftless
