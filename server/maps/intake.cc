#include "server/maps/intake.h"

#include <algorithm>

namespace driftless::server {
namespace {

// A lockstep session that has been resumed brings many keyframes at once. Past the first number
// they are fed so many at a time, with a search between, much as they would have been.
constexpr size_t kFloodKeyframes = 16;
constexpr size_t kSliceKeyframes = 2;

}  // namespace

bool Intake::Feed(absl::FunctionRef<bool(const HostedSession&)> wanted) {
  std::vector<std::pair<SessionPtr, SessionUpdate>> updates;
  size_t longest = 0;
  bool flood = false;
  for (const auto& [id, session] : map_.sessions.open()) {
    std::optional<SessionUpdate> update = wanted(*session) ? session->Take() : std::nullopt;
    if (!update) continue;
    longest = std::max(longest, update->keyframes.size());
    flood |= session->lockstep() && update->keyframes.size() > kFloodKeyframes;
    if (update->pressing || update->last) commits_.Want();
    updates.emplace_back(session, *std::move(update));
  }

  const size_t slices = flood ? longest / kSliceKeyframes : 1;
  for (size_t slice = 0; slice < slices; ++slice) {
    if (slice > 0) map_.storage.live.Apply(Searched{});
    for (const auto& [session, update] : updates) {
      const size_t count = update.keyframes.size();
      for (size_t i = count * slice / slices; i < count * (slice + 1) / slices; ++i)
        Add(*session, update.keyframes[i]);
    }
  }

  bool fed = longest > 0;
  for (const auto& [session, update] : updates) {
    TakeResults(session, update);
    if (update.last) fed |= End(session);
  }
  has_news_ |= fed;
  return fed;
}

void Intake::Add(HostedSession& session, std::shared_ptr<const Keyframe> keyframe) {
  JournaledMapper& live = map_.storage.live;
  if (!live.mapper().Has(session.info().id)) {
    live.Apply(session.info());
    if (!map_.storage.head.frozen) session.NoteEvidence(map_.storage.head.live.number);
  }
  if (!keyframe->fixes.empty())
    CheckRoadsCover(session, keyframe->fixes.front().map_from_antenna.mean.position());
  live.Apply(std::move(keyframe));
  has_news_ = true;
}

void Intake::TakeResults(const SessionPtr& session, const SessionUpdate& update) {
  for (const EncodedPiece& piece : update.trajectory) map_.AddPiece(session, *piece.bytes);
  // The fleet's server routes the sightings of a copy.
  if (map_.host.limits.following) {
    return map_.outbox.Add(session->info(), update, session->status().warning,
                           map_.status.Get().coordinate_system());
  }
  if (update.traffic.empty()) return;
  const auto placed = std::ranges::find(update.traffic.poses, true, &ReportedPose::tracking);
  if (placed != update.traffic.poses.end())
    CheckRoadsCover(*session, placed->map_from_body.mean.position());
  if (!map_.sessions.dropped().contains(session->info().id))
    router_.Add(session->info(), update.traffic);
}

bool Intake::End(const SessionPtr& session) {
  const SessionInfo& info = session->info();
  const bool was_mapped = map_.mapper().Has(info.id);
  if (was_mapped) map_.storage.live.Apply(SessionEnded{info.id});
  map_.sessions.End(session);
  router_.EndSession(info.id);
  roads_checked_.erase(info.id);
  map_.host.telemetry.log.Write(
      LogLevel::kInfo, "session ended",
      {{"map", map_.name}, {"session", static_cast<int64_t>(info.id)}, {"vehicle", info.vehicle}});
  return was_mapped;
}

void Intake::RouteSightings() {
  for (auto& [id, fixes] : router_.Route())
    map_.sessions.open().at(id)->Tell({.sighted = std::move(fixes)});
}

void Intake::CheckRoadsCover(HostedSession& session, const Eigen::Vector2d& position) {
  const SessionInfo& info = session.info();
  const std::shared_ptr<const RoadNetwork> roads = map_.mapper().roads();
  if (roads == nullptr || !roads_checked_.insert(info.id).second) return;
  const absl::Status covered = roads->CheckCovers(position);
  if (covered.ok()) return;
  session.Warn(std::string{covered.message()});
  map_.host.telemetry.log.Write(
      LogLevel::kWarning, "far from the roads",
      {{"map", map_.name}, {"vehicle", info.vehicle}, {"detail", covered.message()}});
}

}  // namespace driftless::server
