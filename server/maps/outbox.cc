#include "server/maps/outbox.h"

#include <algorithm>
#include <utility>

#include "core/archive/archive.h"
#include "server/revisions/compression.h"
#include "server/revisions/trajectory_codec.h"

namespace driftless::server {
namespace {

// A session that has waited for its map brings thousands at once, and a report has to fit a call.
constexpr size_t kKeyframesPerReport = 16;

}  // namespace

Report Outbox::Begin(const SessionInfo& info, const std::string& coordinate_system) const {
  return {storage_.head.copy.id + static_cast<int64_t>(info.id), info, coordinate_system,
          storage_.live.mapper().datum().map_from_origin};
}

SessionId Outbox::SessionOf(int64_t origin) const {
  return SessionId{origin > 0 ? origin - storage_.head.copy.id : 0};
}

void Outbox::Add(const SessionInfo& info, const SessionUpdate& update, const std::string& warning,
                 const std::string& coordinate_system) {
  Fresh& fresh = fresh_[info.id];
  fresh.traffic.Append(update.traffic);
  std::vector<ScanReport>& changes = fresh.changes;
  changes.insert(changes.end(), update.reports.begin(), update.reports.end());
  changes.erase(changes.begin(), changes.end() - std::min(changes.size(), kMaxChangesPerStatus));
  Report report = Begin(info, coordinate_system);
  for (const auto& keyframe : update.keyframes) {
    if (report.keyframes.size() == kKeyframesPerReport)
      Append(std::exchange(report, Begin(info, coordinate_system)));
    report.keyframes.push_back(keyframe);
  }
  for (const EncodedPiece& piece : update.trajectory) report.trajectory.push_back(*piece.bytes);
  if (update.last) {
    report.last = true;
    report.progress = ToBytes(update.progress);
    report.warning = warning;
    fresh_.erase(info.id);
  }
  if (report.last || !report.keyframes.empty() || !report.trajectory.empty()) Append(report);
}

void Outbox::Append(const Report& report) {
  MapCopy& copy = storage_.head.copy;
  std::string record = Compress(ToBytes(report));
  const int64_t key = std::exchange(copy.outbox_end, copy.outbox_end + std::ssize(record));
  storage_.writer.Put(Table::kOutbox, key, std::move(record));
  // However small the bound, the newest report is kept.
  Drop(std::min(key, copy.outbox_end - most_bytes_));
}

Report Outbox::TakeStatus(const HostedSession& session, const std::string& coordinate_system) {
  Report status = Begin(session.info(), coordinate_system);
  const SessionStatus now = session.status();
  status.progress = ToBytes(now.progress);
  status.warning = now.warning;
  Fresh& fresh = fresh_[session.info().id];
  status.changes = std::exchange(fresh.changes, {});
  const std::shared_ptr<const ScanSample> sample = session.scan_sample();
  if (std::exchange(fresh.sent_sample, sample) != sample) status.scan_sample = ToBytes(*sample);
  Traffic traffic = std::exchange(fresh.traffic, {});
  status.sightings = std::move(traffic.sightings);
  TrajectoryPiece piece;
  for (const ReportedPose& pose : traffic.poses)
    piece.poses.push_back({0, pose.time, pose.map_from_body, pose.tracking});
  if (!piece.poses.empty()) status.poses = EncodeTrajectory(piece);
  return status;
}

void Outbox::Delivered(int64_t from, int64_t until) {
  MapCopy& copy = storage_.head.copy;
  // Unless more was dropped meanwhile, the fleet's server has now been told.
  copy.has_gap &= copy.outbox_first > from;
  copy.outbox_first = std::max(copy.outbox_first, until);
}

void Outbox::Drop(int64_t key) {
  MapCopy& copy = storage_.head.copy;
  if (key <= copy.outbox_first) return;
  copy.outbox_first = std::min(key, copy.outbox_end);
  copy.has_gap = true;
}

}  // namespace driftless::server
