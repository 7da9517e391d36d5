#include "server/rpc/read_report.h"

#include <google/protobuf/stubs/common.h>

#include <Eigen/Cholesky>
#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "driftless/v1/localization.pb.h"
#include "server/revisions/compression.h"
#include "server/revisions/soundness.h"
#include "server/revisions/trajectory_codec.h"
#include "server/rpc/fields.h"

namespace driftless::server {
namespace {

constexpr int kMaxReports = 4'096;
constexpr int kMaxWarningBytes = 1'024;
constexpr size_t kMaxReportedFindings = 64;
// Of each kind, in a keyframe or a status: the most of one measurement, a few times over.
constexpr size_t kMaxReportedItems = size_t{16} * kMaxLandmarks;

template <typename T>
bool ReadDistrusted(absl::string_view bytes, T& value) {
  Archive archive = Archive::Reading(bytes);
  archive.DistrustNumbers();
  archive(value);
  return !bytes.empty() && archive.ok() && archive.at_end();
}

bool IsText(const std::string& text, int max_bytes = kMaxNameBytes) {
  return CheckName("", text, max_bytes).ok() &&
         google::protobuf::internal::IsStructurallyValidUTF8(text);
}

template <typename Matrix>
bool IsDefinite(const Matrix& covariance) {
  return covariance.llt().info() == Eigen::Success;
}

bool IsOnEarth(const Eigen::Vector2d& position) { return position.norm() < 4 * kMaxCoordinate; }

bool IsPlausible(const UncertainPose& pose) {
  return IsOnEarth(pose.mean.position()) && pose.covariance.diagonal().minCoeff() >= 0;
}

bool IsPlausible(const std::optional<Height>& height) {
  return !height || (std::abs(height->z) < kMaxCoordinate && height->variance > 0);
}

bool IsPlausible(const LocalPose& pose) {
  return IsOnEarth(pose.local_from_body.position()) && IsPlausible(pose.height);
}

bool IsPlausible(const Fix& fix) {
  return IsPlausible(fix.map_from_antenna) && IsPlausible(fix.carrier_from_antenna) &&
         IsPlausible(fix.altitude);
}

bool IsPlausible(const Sighting& sighting) {
  return IsText(sighting.vehicle) && IsPlausible(sighting.carrier_from_vehicle);
}

bool IsPlausible(const BeaconRange& range) {
  return IsText(range.id) && range.sigma > 0 && IsOnEarth(range.antenna.mean);
}

bool IsPlausible(const TrackObservation& track) {
  const Landmark& landmark = track.landmark;
  return IsText(landmark.label.id) && IsText(landmark.label.category) &&
         IsOnEarth(landmark.position.mean) && IsDefinite(landmark.position.covariance);
}

bool IsPlausible(const NewAnchor& anchor) {
  return IsOnEarth(anchor.local_from_anchor.position()) && anchor.motion.distance >= 0 &&
         IsPlausible(anchor.height) && IsSoundLevel(anchor.level.value_or(0)) &&
         IsPlausible(UncertainPose{anchor.motion.start_from_end, anchor.motion.covariance}) &&
         (!anchor.prior || (IsOnEarth(anchor.prior->pose().position()) &&
                            IsSoundLevel(anchor.prior->elevation.level) &&
                            IsPlausible(anchor.prior->elevation.height) &&
                            anchor.prior->covariance.diagonal().minCoeff() >= 0));
}

template <typename Item>
bool ArePlausible(const std::vector<Item>& items) {
  return items.size() <= kMaxReportedItems &&
         std::ranges::all_of(items, [](const Item& item) { return IsPlausible(item); });
}

bool IsPlausibleKeyframe(const std::shared_ptr<const Keyframe>& keyframe) {
  return keyframe && keyframe->anchor.index >= 0 && keyframe->anchor.index < INT32_MAX / 2 &&
         (!keyframe->new_anchor || IsPlausible(*keyframe->new_anchor)) &&
         (!keyframe->scan || IsSound(*keyframe->scan)) &&
         (!keyframe->cloud || IsSound(*keyframe->cloud)) &&
         (!keyframe->hint || IsPlausible(*keyframe->hint)) && ArePlausible(keyframe->poses) &&
         ArePlausible(keyframe->tracks) && ArePlausible(keyframe->fixes) &&
         ArePlausible(keyframe->sightings) && ArePlausible(keyframe->ranges);
}

bool IsPlausible(const SessionInfo& info) {
  return !info.vehicle.empty() && IsText(info.vehicle) && IsSoundLevel(info.last_level) &&
         (!info.last_pose || IsPlausible(*info.last_pose)) &&
         (!info.map_from_station || IsDefinite(info.map_from_station->covariance)) &&
         std::ranges::all_of(info.drift.systematic, [](const SystematicError& error) {
           return error.correlation_distance > 0;
         });
}

bool IsPlausible(const Points& points, const std::shared_ptr<const View>& view = nullptr) {
  return points.size() <= kMaxReportedItems && IsSound(ScanKeyframe{/*cell=*/1, points, view});
}

bool IsPlausibleChange(const ScanReport& change) {
  return change.view && IsOnEarth(change.map_from_body.position()) && change.reach >= 0 &&
         change.reach <= kMaxRange && IsPlausible(change.matched, change.view) &&
         IsPlausible(change.appeared) && IsPlausible(change.vanished);
}

// A newer release on the vehicle may have reasons and findings that this one cannot name. Returns
// whether what is left can be shown.
bool KeepKnown(Estimate& estimate) {
  if (!v1::StateReason_IsValid(static_cast<int>(estimate.reason)))
    estimate.reason = StateReason::kNone;
  std::erase_if(estimate.findings, [](const Finding& finding) {
    return !v1::FindingKind_IsValid(static_cast<int>(finding.kind));
  });
  return estimate.state >= TrackingState::kLocal && estimate.state <= TrackingState::kLost &&
         estimate.findings.size() <= kMaxReportedFindings;
}

// What is only shown or passed on is left out if it is wrong. It is no reason to lose the rest.
void ReadStatus(ReceivedReport& received) {
  Report& report = received.report;
  if (!IsText(report.warning, kMaxWarningBytes)) report.warning.clear();
  if (Progress progress; ReadDistrusted(report.progress, progress) &&
                         (!progress.latest || KeepKnown(progress.latest->estimate))) {
    received.progress = progress;
  }
  if (auto sample = std::make_shared<ScanSample>(); ReadDistrusted(report.scan_sample, *sample) &&
                                                    KeepKnown(sample->reply.estimate) &&
                                                    IsPlausible(sample->points)) {
    received.scan_sample = std::move(sample);
  }
  if (report.changes.size() > kMaxChangesPerStatus ||
      !std::ranges::all_of(report.changes, IsPlausibleChange)) {
    report.changes.clear();
  }
  Traffic traffic;
  if (ArePlausible(report.sightings)) traffic.sightings = std::move(report.sightings);
  const TrajectoryPiece poses = DecodeTrajectory(report.poses).value_or(TrajectoryPiece{});
  for (const TrajectoryPose& pose : poses.poses)
    traffic.poses.push_back({pose.time, pose.map_from_body, pose.in_map_frame});
  received.traffic.Append(traffic);
}

absl::Status ReadReport(const std::string& bytes, ReceivedReport& received) {
  Report& report = received.report;
  const auto unsound = [](absl::string_view what) {
    return absl::InvalidArgumentError(absl::StrCat("a report has ", what, " that cannot be right"));
  };
  if (!ReadDistrusted(bytes, report)) return unsound("bytes");
  if (report.origin <= 0 || !IsPlausible(report.info) || !IsText(report.coordinate_system))
    return unsound("a session");
  // A status is not numbered, so what it added would be added again by a repeat.
  if (received.number <= 0 &&
      (report.last || !report.keyframes.empty() || !report.trajectory.empty())) {
    return unsound("a number");
  }
  if (!std::ranges::all_of(report.keyframes, IsPlausibleKeyframe)) return unsound("a keyframe");
  for (const std::string& piece : report.trajectory) {
    if (!DecodeTrajectory(piece)) return unsound("a trajectory");
  }
  ReadStatus(received);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<ReceivedReport>> ReadReports(const wire::DeliverRequest& request,
                                                        const Caller& caller,
                                                        wire::DeliverResponse& out) {
  wire::Reports reports;
  const std::optional<std::string> bytes = Decompress(request.reports(), kMaxMessageBytes);
  if (!bytes || !reports.ParseFromString(*bytes))
    return BadField("reports", "cannot be read, or is too large");
  DRIFTLESS_RETURN_IF_ERROR(CheckCount("reports", reports.entries_size(), kMaxReports));

  std::vector<ReceivedReport> all;
  for (const wire::Reports::Entry& entry : reports.entries()) {
    ReceivedReport received{entry.number(), request.follows_gap()};
    const SessionInfo& info = received.report.info;
    absl::Status status = ReadReport(entry.report(), received);
    if (status.ok()) {
      const Right right = info.map_from_station ? Right::kStation : Right::kDrive;
      // With the wrong kind of token nothing would ever be taken, so it all waits for a better one.
      DRIFTLESS_RETURN_IF_ERROR(caller.May(right, request.map()));
      status = caller.May(right, request.map(), info.vehicle);
    }
    if (status.ok()) {
      all.push_back(std::move(received));
      continue;
    }
    wire::DeliverResponse::News& news = *out.add_news();
    news.set_origin(received.report.origin);
    news.set_refusal(std::string{status.message()});
  }
  return all;
}

}  // namespace driftless::server
