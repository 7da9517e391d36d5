#include "core/scan/lidar_monitors.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace driftless {
namespace {

// A scan is recognised by at most about this many of its numbers.
constexpr size_t kDigestValues = 512;
// Motion of this many metres or radians would have changed some range of a true scan.
constexpr double kStaleMotion = 0.005;
// Consecutive scans with one stamp before the clock is taken to stand still.
constexpr int kEqualStampsToReport = 5;
// No planar lidar has most of its returns beyond this many metres.
constexpr float kImplausibleRange = 200;
// The radians of turn that are needed to judge the direction, and over which it is forgotten.
constexpr double kMirrorTurn = 0.5;
constexpr double kMirrorMemory = 3;

// FNV-1a over a sample of the values. An odd stride reaches every coordinate of a record.
uint64_t Digest(std::span<const float> values) {
  uint64_t digest = 0xcbf29ce484222325 ^ values.size();
  for (size_t i = 0; i < values.size(); i += (values.size() / kDigestValues) | 1) {
    digest = (digest ^ std::bit_cast<uint32_t>(values[i])) * 0x100000001b3;
  }
  return digest;
}

// Some drivers write one large number for no return, so the longest range is not counted.
bool LooksLikeMillimetres(std::span<const float> ranges) {
  float longest = 0;
  for (const float range : ranges) longest = range > longest && range < INFINITY ? range : longest;
  if (longest < kImplausibleRange) return false;
  const auto count = [&](float from, float until) {
    return std::ranges::count_if(ranges, [&](float r) { return r > from && r < until; });
  };
  return count(kImplausibleRange, longest) > count(0, kImplausibleRange);
}

}  // namespace

void DriverMonitor::Inspect(absl::Time time, const Scan& scan, const Pose2& path_from_body,
                            ScanHealth& health) {
  const auto* beams = std::get_if<RangeScan>(&scan.data);
  const uint64_t digest = Digest(beams ? beams->ranges : std::get<PointCloud>(scan.data).points);
  if (std::exchange(digest_, digest) != digest) path_from_fresh_ = path_from_body;
  health.stale_driver = Difference(path_from_body, path_from_fresh_).norm() > kStaleMotion;
  health.millimetres = beams != nullptr && LooksLikeMillimetres(beams->ranges);
  const bool equal = std::exchange(time_, time) == time;
  equal_stamps_ = equal ? std::min(equal_stamps_ + 1, kEqualStampsToReport) : 0;
  health.equal_stamps = equal_stamps_ == kEqualStampsToReport;
}

void MirrorMonitor::Add(double by_scans, double by_wheels) {
  const double kept = std::exp(-std::abs(by_wheels) / kMirrorMemory);
  if (by_wheels != 0) agreement_ = kept * agreement_ + (by_wheels > 0 ? by_scans : -by_scans);
  turned_ = kept * turned_ + std::abs(by_wheels);
}

bool MirrorMonitor::mirrored() const { return turned_ > kMirrorTurn && agreement_ < -turned_ / 3; }

}  // namespace driftless
