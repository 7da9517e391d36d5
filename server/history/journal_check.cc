#include "server/history/journal_check.h"

#include <algorithm>

#include "core/archive/archive.h"
#include "core/geo/layers.h"
#include "server/revisions/soundness.h"

namespace driftless::server {

absl::Status JournalCheck::Add(absl::string_view record) {
  Archive archive = Archive::Reading(record);
  archive.DistrustNumbers();
  while (!archive.at_end()) {
    MapEvent event;
    archive(event);
    if (!archive.ok() ||
        !std::visit([this](const auto& held) { return this->Admits(held); }, event)) {
      return absl::InvalidArgumentError("its journal holds an event that cannot be right");
    }
  }
  return absl::OkStatus();
}

JournalCheck::Seen* JournalCheck::FindOpen(SessionId id) {
  const auto found = sessions_.find(id);
  return found == sessions_.end() || found->second.ended ? nullptr : &found->second;
}

// A session that outlasts a segment is announced again in the next.
bool JournalCheck::Admits(const SessionInfo& info) {
  const Seen& seen = sessions_.try_emplace(info.id, Seen{info}).first->second;
  return !seen.ended && info.id > SessionId{} && info.id <= SessionId{INT32_MAX} &&
         std::ranges::all_of(info.drift.systematic, [](const SystematicError& error) {
           return error.correlation_distance > 0;
         });
}

bool JournalCheck::Admits(const std::shared_ptr<const Keyframe>& keyframe) {
  return keyframe && FindOpen(keyframe->anchor.session) && keyframe->anchor.index >= 0 &&
         keyframe->anchor.index < INT32_MAX / 2 && (!keyframe->scan || IsSound(*keyframe->scan));
}

bool JournalCheck::Admits(const SessionEnded& ended) {
  Seen* const session = FindOpen(ended.session);
  if (session != nullptr) session->ended = true;
  return session != nullptr;
}

bool JournalCheck::Admits(const SurveySet& survey) {
  return survey.landmarks.size() <= kMaxSurveyedLandmarks;
}

bool JournalCheck::Admits(const RoadsSet& roads) {
  return roads.geometry != nullptr && IsSound(*roads.geometry);
}

}  // namespace driftless::server
