// What a vehicle's own server has to tell the fleet's about one map. Reports are stored in the same
// commit as the sessions that they come from, so a crash neither loses one nor makes it twice.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "server/history/map_storage.h"
#include "server/maps/hosted_session.h"

namespace driftless::server {

// News of one session. A status has only what is of use while it is fresh, and is never stored.
struct Report {
  // Names the session among those of all followers.
  int64_t origin = 0;
  SessionInfo info;
  // Those of the map when the report was made. Fixes and poses mean nothing in any other.
  std::string coordinate_system;
  Pose2 map_from_origin;

  std::vector<std::shared_ptr<const Keyframe>> keyframes;
  // Encoded pieces.
  std::vector<std::string> trajectory;
  bool last = false;

  // In a status and in the last report. The Progress is archived.
  std::string progress;
  std::string warning;
  // In a status: its Traffic, with the poses encoded as a piece of trajectory.
  std::string poses;
  std::vector<Sighting> sightings;
  // Also in a status: where the site has changed, and an archived ScanSample if there is a new one.
  std::vector<ScanReport> changes;
  std::string scan_sample;

  void Fields(auto& archive) {
    archive(origin, info, coordinate_system, map_from_origin, keyframes, trajectory, last, progress,
            warning, poses, sightings, changes, scan_sample);
  }
};

// Reports of changes are a metre or so apart, and the next pass finds the rest again.
inline constexpr size_t kMaxChangesPerStatus = 16;

// The key of a record of Table::kOutbox is the size of all before it, and its number is where it
// ends. For the map's strand.
class Outbox {
 public:
  // The oldest reports are dropped to keep within `most_bytes`.
  Outbox(MapStorage* storage, int64_t most_bytes) : storage_(*storage), most_bytes_(most_bytes) {}

  // Stages the lasting part of an update, and keeps its traffic for the next status.
  void Add(const SessionInfo& info, const SessionUpdate& update, const std::string& warning,
           const std::string& coordinate_system);
  Report TakeStatus(const HostedSession& session, const std::string& coordinate_system);
  SessionId SessionOf(int64_t origin) const;

  // The fleet's server has the records that were there from key `from` until `until`.
  void Delivered(int64_t from, int64_t until);
  // Those before `key` are lost.
  void Drop(int64_t key);

 private:
  // What waits for a session's next status.
  struct Fresh {
    Traffic traffic;
    std::vector<ScanReport> changes;
    std::shared_ptr<const ScanSample> sent_sample;
  };

  Report Begin(const SessionInfo& info, const std::string& coordinate_system) const;
  void Append(const Report& report);

  MapStorage& storage_;
  const int64_t most_bytes_;
  std::map<SessionId, Fresh> fresh_;
};

}  // namespace driftless::server
