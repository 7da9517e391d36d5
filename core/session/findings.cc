#include "core/session/findings.h"

namespace driftless {
namespace {

constexpr absl::Duration kListedFor = absl::Seconds(10);

}  // namespace

void Findings::Add(absl::Time time, const ScanHealth& health) {
  using enum FindingKind;
  for (const auto& [kind, found] : {std::pair(kWheelSlip, health.wheel_slip),
                                    {kMovingScene, health.moving_scene},
                                    {kStaleDriver, health.stale_driver},
                                    {kMirroredScan, health.mirrored},
                                    {kRangesInMillimetres, health.millimetres},
                                    {kEqualStamps, health.equal_stamps}}) {
    if (found) latest_[kind] = {time};
  }
  for (const auto& [kind, value] : {std::pair(kSweepTime, health.sweep_seconds),
                                    {kClockOffset, health.clock_offset},
                                    {kMountYaw, health.mount_yaw}}) {
    if (value) latest_[kind] = {time, *value};
  }
}

std::vector<Finding> Findings::At(absl::Time time) const {
  std::vector<Finding> findings;
  for (const auto& [kind, latest] : latest_) {
    if (absl::AbsDuration(time - latest.time) < kListedFor)
      findings.push_back({kind, latest.value});
  }
  return findings;
}

}  // namespace driftless
