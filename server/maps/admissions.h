// Lets sessions into a map: new ones, and those that are resumed or have lost their link.
#pragma once

#include <memory>

#include "server/maps/rounds.h"

namespace driftless::server {

class Admissions {
 public:
  Admissions(MapContext* map, Intake* intake, Rounds* rounds, CommitQueue* commits)
      : map_(*map), intake_(*intake), rounds_(*rounds), commits_(*commits) {}

  // Thread-safe. The downlink hears of the admission, or why there is none.
  std::shared_ptr<Uplink> Attach(Attachment attachment, std::shared_ptr<Downlink> downlink);
  // Thread-safe. Why the map takes no new sessions, or OK.
  absl::Status Check() const;

 private:
  class LocalUplink;

  absl::Status Admit(const Attachment& attachment, LocalUplink& link,
                     const std::shared_ptr<Downlink>& downlink);
  absl::StatusOr<SessionPtr> Continue(const Attachment& attachment);
  absl::StatusOr<SessionPtr> Enrol(const Attachment& attachment);
  // On the session's thread.
  void Receive(const SessionPtr& session, int link, SessionUpdate update);

  MapContext& map_;
  Intake& intake_;
  Rounds& rounds_;
  CommitQueue& commits_;
};

absl::Status NoSuchSession(absl::string_view map, SessionId id);

}  // namespace driftless::server
