// What an operator can do to a published map. Each gives the content of a new revision.
#pragma once

#include <set>
#include <span>

#include "core/landmarks/survey_match.h"
#include "core/revision/revision_content.h"

namespace driftless {

// Gives everything new coordinates. The content must have a datum.
void Move(RevisionContent& content, const Pose2& new_from_old);

// Replaces the surveyed landmarks, and moves nothing. One that vehicles have learnt already gets
// the survey's label and keeps its position. A survey that turns out to be in another frame is
// brought into the map's. New ids count from `first_id`.
SurveyMatch ReplaceSurvey(RevisionContent& content, std::span<const Landmark> survey,
                          int64_t first_id);

// Takes the submaps of a map that was made elsewhere, which is in the same coordinates, in place of
// its own on that level. Content without a frame takes that map's.
void ReplaceScans(RevisionContent& content, RevisionContent imported, int level);

// Removes the submaps and learnt landmarks that these sessions made.
void RemoveWorkOf(RevisionContent& content, const std::set<SessionId>& sessions);

}  // namespace driftless
