// The topics that the node publishes.
#pragma once

#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "client/ros2/dds.h"
#include "client/ros2/health.h"
#include "client/ros2/settings.h"
#include "driftless/v1/layer.pb.h"

namespace driftless::ros2 {

// Thread-safe.
class Outputs {
 public:
  // Both must outlive it.
  static absl::StatusOr<Outputs> Advertise(Participant& participant, const Settings& settings);

  void PublishTransform(absl::Time stamp, const v1::Pose2& map_from_odom) const;
  void PublishPose(const v1::Estimate& estimate) const;
  void PublishState(v1::TrackingState state) const;
  void PublishLevel(int level) const;
  // Each cell becomes free, occupied or unknown. False if subscribers have not kept up.
  bool PublishMap(absl::Time stamp, v1::OccupancyGrid grid) const;
  void PublishDiagnostics(absl::Time stamp, std::span<const Health> parts) const;

 private:
  explicit Outputs(const Settings& settings) : settings_(&settings) {}

  const Settings* settings_;
  Writer transforms_;
  Writer poses_;
  Writer states_;
  Writer levels_;
  Writer maps_;
  Writer diagnostics_;
};

}  // namespace driftless::ros2
