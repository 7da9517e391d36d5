// Measurements that a session passes on to its map. Each is held in a carrier frame: the body in
// a Measurement, and the anchor in a Keyframe.
#pragma once

#include <string>

#include "absl/time/time.h"
#include "core/geometry/uncertain.h"
#include "core/geometry/vertical.h"

namespace driftless {

// The bounds on the sigmas of a fix. An axis at the upper one was not measured.
inline constexpr double kMinFixSigma = 1e-3;
inline constexpr double kMinFixSigmaYaw = 1e-4;
inline constexpr double kUnmeasuredSigma = 1e4;

// The share of a fix's variance that is an offset, which the next fix shares. Atmosphere and orbit
// errors, which change over minutes, dwarf a GNSS receiver's own noise.
inline constexpr double kFixOffsetShare = 0.9;

struct Fix {
  // The antenna's position and the body's yaw, in the map's frame. The yaw is uncorrelated with
  // the position, and means nothing unless `has_yaw` is set.
  UncertainPose map_from_antenna;
  bool has_yaw = false;
  // Where the antenna was, and which way the body pointed, in the carrier frame.
  UncertainPose carrier_from_antenna;
  // The variance of the position's own noise, over the stated one.
  double white_share = 1 - kFixOffsetShare;
  // The session fills these in: the stamp, and the body's velocity then along its own axes.
  absl::Time time;
  Eigen::Vector2d velocity = Eigen::Vector2d::Zero();
  // Of the body.
  std::optional<Height> altitude;

  void Fields(auto& archive) {
    archive(map_from_antenna, has_yaw, carrier_from_antenna, white_share, time, velocity, altitude);
  }
};

struct BeaconRange {
  absl::Time time;
  std::string id;
  double range = 0;
  double sigma = 0;
  // In the carrier frame.
  UncertainPoint antenna;

  void Fields(auto& archive) { archive(time, id, range, sigma, antenna); }
};

struct Sighting {
  absl::Time time;
  // Empty if the vehicle seen is not known.
  std::string vehicle;
  // The yaw and its covariance mean nothing unless `has_yaw` is set.
  UncertainPose carrier_from_vehicle;
  bool has_yaw = false;

  void Fields(auto& archive) { archive(time, vehicle, carrier_from_vehicle, has_yaw); }
};

}  // namespace driftless
