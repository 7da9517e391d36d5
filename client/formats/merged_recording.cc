#include "client/formats/merged_recording.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/formats/imu_batcher.h"
#include "client/formats/merge_order.h"
#include "client/formats/messages.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// How far each part is read ahead to recognise wild times. Many rows can share one time, but scans
// are large.
constexpr size_t kRowsAhead = 256;
constexpr size_t kScansAhead = 3;

bool IsSound(const v1::Odometry& odometry) {
  const v1::Pose2& planar = odometry.planar();
  const v1::Pose3& spatial = odometry.spatial();
  const v1::Quaternion& q = spatial.rotation();
  const double norm = std::sqrt(q.x() * q.x() + q.y() * q.y() + q.z() * q.z() + q.w() * q.w());
  return std::isfinite(planar.x() + planar.y() + planar.yaw() + spatial.x() + spatial.y() +
                       spatial.z() + odometry.position().x() + odometry.position().y() +
                       odometry.speed()) &&
         (!spatial.has_rotation() || std::abs(norm - 1) <= kUnitTolerance);
}

bool HasScan(const v1::Measurement& measurement) {
  return measurement.scan_case() != v1::Measurement::SCAN_NOT_SET;
}

bool CanJoin(const v1::Measurement& bundle, const v1::Measurement& part) {
  return !(bundle.has_odometry() && part.has_odometry()) && !(bundle.has_fix() && part.has_fix()) &&
         !(HasScan(bundle) && HasScan(part)) && !(bundle.has_hint() && part.has_hint()) &&
         !(bundle.has_level() && part.has_level());
}

// One part, read a little ahead into a ring of measurements whose buffers are used again.
class Lookahead {
 public:
  explicit Lookahead(std::unique_ptr<Recording> part)
      : part_(std::move(part)), ring_(part_->has_scans() ? kScansAhead : kRowsAhead) {}

  // An error is held back until all that came before it has been taken.
  absl::Status Fill() {
    while (!ended_ && times_.size() < ring_.size()) {
      v1::Measurement& slot = ring_[(first_ + times_.size()) % ring_.size()];
      const absl::StatusOr<bool> more = part_->Next(&slot);
      error_ = more.status();
      ended_ = !more.ok() || !*more;
      if (!ended_) times_.push_back(ToSeconds(slot.time()));
    }
    if (empty()) return error_;
    if (!placed_) merge_time_ = MergeTime(merge_time_, times_[0], std::span(times_).subspan(1));
    placed_ = true;
    return absl::OkStatus();
  }

  void Pop() {
    earliest_ = std::min(earliest_, times_[0]);
    latest_ = std::max(latest_, times_[0]);
    first_ = (first_ + 1) % ring_.size();
    times_.erase(times_.begin());
    placed_ = false;
  }

  bool empty() const { return times_.empty(); }
  v1::Measurement& front() { return ring_[first_]; }
  double merge_time() const { return merge_time_; }
  // Of what has been taken.
  double earliest() const { return earliest_; }
  double latest() const { return latest_; }
  const Recording& part() const { return *part_; }

 private:
  std::unique_ptr<Recording> part_;
  std::vector<v1::Measurement> ring_;
  size_t first_ = 0;
  std::vector<double> times_;
  double merge_time_ = kBeforeAnyTime;
  double earliest_ = INFINITY;
  double latest_ = -INFINITY;
  bool placed_ = false;
  bool ended_ = false;
  absl::Status error_;
};

class MergedRecording : public Recording {
 public:
  explicit MergedRecording(std::vector<std::unique_ptr<Recording>> parts) {
    for (std::unique_ptr<Recording>& part : parts) {
      header_.MergeFrom(part->header());
      has_scans_ |= part->has_scans();
      contents_.insert(contents_.end(), part->contents().begin(), part->contents().end());
      parts_.emplace_back(std::move(part));
    }
    PoolNotes();
  }

  absl::StatusOr<bool> Next(v1::Measurement* measurement) override {
    while (true) {
      DRIFTLESS_ASSIGN_OR_RETURN(const bool more, NextBundle(measurement));
      if (!more || imu_.Pass(*measurement)) return more;
    }
  }

  // The last part is the bulkiest.
  double progress() const override { return parts_.empty() ? 1 : parts_.back().part().progress(); }

 private:
  absl::StatusOr<bool> NextBundle(v1::Measurement* measurement) {
    Lookahead* earliest = nullptr;
    for (Lookahead& part : parts_) {
      DRIFTLESS_RETURN_IF_ERROR(part.Fill());
      if (!first_pose_ && !part.empty() && part.front().has_odometry() &&
          IsSound(part.front().odometry()))
        first_pose_ = part.front().odometry();
      if (!part.empty() && (earliest == nullptr || part.merge_time() < earliest->merge_time()))
        earliest = &part;
    }
    if (earliest == nullptr) {
      PoolNotes();
      NoteClocksApart();
      return false;
    }
    if (measurement->has_point_cloud()) spare_cloud_.Swap(measurement->mutable_point_cloud());
    measurement->Clear();
    *measurement->mutable_time() = earliest->front().time();
    Take(*earliest, measurement);
    Bundle(measurement);
    return true;
  }

  void Bundle(v1::Measurement* bundle) {
    for (Lookahead& part : parts_) {
      // An error comes again at the next call.
      while (part.Fill().ok() && !part.empty() && SameTime(part.front().time(), bundle->time())) {
        if (!CanJoin(*bundle, part.front())) return;
        Take(part, bundle);
      }
    }
  }

  void Take(Lookahead& from, v1::Measurement* bundle) {
    v1::Measurement& part = from.front();
    if (part.has_odometry()) bundle->mutable_odometry()->Swap(part.mutable_odometry());
    if (part.has_fix()) bundle->mutable_fix()->Swap(part.mutable_fix());
    if (part.has_hint()) bundle->mutable_hint()->Swap(part.mutable_hint());
    if (part.has_level()) bundle->set_level(part.level());
    if (part.has_imu()) bundle->mutable_imu()->MergeFrom(part.imu());
    if (part.has_range_scan()) bundle->mutable_range_scan()->Swap(part.mutable_range_scan());
    if (part.has_point_cloud()) {
      bundle->mutable_point_cloud()->Swap(part.mutable_point_cloud());
      part.mutable_point_cloud()->Swap(&spare_cloud_);
    }
    bundle->mutable_landmarks()->MergeFrom(part.landmarks());
    bundle->mutable_sightings()->MergeFrom(part.sightings());
    bundle->mutable_ranges()->MergeFrom(part.ranges());
    from.Pop();
  }

  void PoolNotes() {
    for (const Lookahead& part : parts_) {
      for (const std::string& note : part.part().notes()) AddNote(note);
    }
  }

  // A part of one instant, such as a start pose, may well come before the rest.
  void NoteClocksApart() {
    for (const Lookahead& part : parts_) {
      const Lookahead& last = parts_.back();
      const double gap = std::max(part.earliest() - last.latest(), last.earliest() - part.latest());
      if (!(gap > 0 && part.latest() > part.earliest() && std::isfinite(gap))) continue;
      AddNote(absl::StrFormat(
          "(%s) and (%s) share no time: they are %.1f s apart. Are they on one clock?",
          absl::StrJoin(part.part().contents(), "; "), absl::StrJoin(last.part().contents(), "; "),
          gap));
    }
  }

  std::vector<Lookahead> parts_;
  // The caller's last cloud, on its way back to the reader.
  v1::PointCloud spare_cloud_;
  ImuBatcher imu_;
};

}  // namespace

std::unique_ptr<Recording> MergeRecordings(std::vector<std::unique_ptr<Recording>> parts) {
  return std::make_unique<MergedRecording>(std::move(parts));
}

}  // namespace driftless
