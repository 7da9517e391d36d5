#include "client/cli/playhead.h"

#include <algorithm>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "client/cpp/compact_cloud.h"
#include "client/formats/timestamp.h"

namespace driftless {
namespace {

// Enough for the good stamps to outvote two wild ones in a row. Each may hold a whole cloud.
constexpr size_t kLookAhead = 4;
// Seconds. A clock that stays further behind than this was set back, and is not merely untidy.
constexpr double kSetBack = 5;
// Fine enough for any lidar, and it reaches 163 m, which is further than the server looks.
constexpr float kPointUnit = 0.005;

// Moving a large cloud costs more than matching it. A malformed one is left for the server to
// refuse.
bool Lighten(v1::Measurement& measurement) {
  const v1::PointCloud& cloud = measurement.point_cloud();
  const size_t stride = std::max<size_t>(cloud.point_stride(), 3 * sizeof(float));
  return cloud.points().size() / stride >= client::kUsefulPoints &&
         client::Compact(*measurement.mutable_point_cloud(), kPointUnit).ok();
}

}  // namespace

Playhead::Playhead(Recording* recording) : recording_(recording) { ReadAhead({}); }

void Playhead::Take(v1::Measurement* out) {
  out->Swap(&ahead_.front());
  v1::Measurement spare = std::move(ahead_.front());
  ahead_.pop_front();
  ReadAhead(std::move(spare));
}

void Playhead::ReadAhead(v1::Measurement spare) {
  while (!exhausted_ && ahead_.size() <= kLookAhead) {
    const absl::StatusOr<bool> read = recording_->Next(&reading_);
    status_ = read.status();
    exhausted_ = !read.value_or(false);
    if (exhausted_) break;
    // A session's frame is that of the odometry only if it starts with a pose.
    if (!started_ && reading_.scan_case() != v1::Measurement::SCAN_NOT_SET &&
        !reading_.has_odometry() && recording_->first_pose()) {
      *reading_.mutable_odometry() = *recording_->first_pose();
    }
    started_ |= reading_.has_odometry();
    // The one large buffer stays behind, where the next cloud finds it in the processor's cache.
    Lighten(reading_) ? spare.CopyFrom(reading_) : spare.Swap(&reading_);
    ahead_.emplace_back().Swap(&spare);
  }
  if (done()) return;

  absl::InlinedVector<double, kLookAhead + 1> stamps;
  for (const v1::Measurement& measurement : ahead_) stamps.push_back(ToSeconds(measurement.time()));
  if (std::ranges::max(stamps) < clock_ - kSetBack) {
    set_back_ += clock_ - stamps.front();
    clock_ = stamps.front();
  }
  clock_ = MergeTime(clock_, stamps.front(), std::span<const double>(stamps).subspan(1));
}

}  // namespace driftless
