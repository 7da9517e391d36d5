// Checks a journal that comes from outside. A mapper trusts its events, as it may those that a
// server's own sessions make.
#pragma once

#include <map>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "core/mapping/map_event.h"

namespace driftless::server {

class JournalCheck {
 public:
  struct Seen {
    SessionInfo info;
    bool ended = false;
  };

  // Takes the records in order. InvalidArgument for one that no server would have written.
  absl::Status Add(absl::string_view record);

  const std::map<SessionId, Seen>& sessions() const { return sessions_; }

 private:
  bool Admits(const Searched& /*searched*/) { return true; }
  bool Admits(const FrozenSet& /*set*/) { return true; }
  bool Admits(const SessionInfo& info);
  bool Admits(const std::shared_ptr<const Keyframe>& keyframe);
  bool Admits(const SessionEnded& ended);
  bool Admits(const SurveySet& survey);
  bool Admits(const RoadsSet& roads);
  // Null unless it has begun and not ended.
  Seen* FindOpen(SessionId id);

  std::map<SessionId, Seen> sessions_;
};

}  // namespace driftless::server
