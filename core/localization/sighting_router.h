// Turns sightings between vehicles that localize by themselves into fixes for them.
//
// No joint covariance exists for two such vehicles, so knowledge may only flow one way: from a
// roadside sensor, or from a vehicle that is placed far better than the other. Otherwise two would
// confirm each other's errors for ever. Deterministic, and not thread-safe.
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "core/seam/session_info.h"
#include "core/seam/traffic.h"

namespace driftless {

class SightingRouter {
 public:
  using Fixes = std::map<SessionId, std::vector<SightedFix>>;

  void Add(const SessionInfo& session, const Traffic& traffic);
  void EndSession(SessionId session) { participants_.erase(session); }

  // For the sightings that both parties' poses have caught up with.
  Fixes Route();

 private:
  struct Participant {
    // Empty unless its poses span the time closely.
    std::optional<ReportedPose> At(absl::Time time) const;
    bool HasReached(absl::Time time) const {
      return station || (!poses.empty() && poses.back().time >= time);
    }

    std::string vehicle;
    std::optional<UncertainPose> station;
    absl::Time clock;
    std::deque<ReportedPose> poses;
    // When it last got a fix by way of each other.
    std::map<SessionId, absl::Time> last_fix;
  };
  struct Party {
    SessionId session{};
    ReportedPose pose;
  };

  // Returns false if the sighting should wait.
  bool Resolve(SessionId observer, const Sighting& sighting, Fixes& fixes);
  void Exchange(const Party& observer, const Party& target, const Sighting& sighting, Fixes& fixes);

  std::map<SessionId, Participant> participants_;
  std::deque<std::pair<SessionId, Sighting>> waiting_;
};

}  // namespace driftless
