#include "core/revision/edits.h"

namespace driftless {

void Move(RevisionContent& content, const Pose2& new_from_old) {
  const UncertainPose move{new_from_old};
  content.datum->map_from_origin = new_from_old * content.datum->map_from_origin;
  for (PublishedSubmap& submap : content.submaps)
    submap.map_from_submap = new_from_old * submap.map_from_submap;
  for (PublishedLandmark& published : content.landmarks) {
    published.landmark.position = move * published.landmark.position;
    published.seen_from = new_from_old * published.seen_from;
  }
  for (UncertainPose& error : content.errors) error = move * error;
  for (SpotHeight& spot : content.heights) spot.position = new_from_old * spot.position;
  if (content.roads == nullptr) return;
  RoadGeometry geometry = content.roads->geometry();
  for (RoadLine& line : geometry.lines) {
    for (Eigen::Vector2d& point : line.points) point = new_from_old * point;
  }
  for (GroundEdge& edge : geometry.ground)
    edge = {new_from_old * edge.from, new_from_old * edge.to};
  content.roads = std::make_shared<RoadNetwork>(std::move(geometry), content.roads->profile());
}

SurveyMatch ReplaceSurvey(RevisionContent& content, std::span<const Landmark> survey,
                          int64_t first_id) {
  if (!content.datum) content.datum.emplace();
  std::vector<PublishedLandmark>& landmarks = content.landmarks;
  std::erase_if(landmarks, [](const PublishedLandmark& old) { return old.passes == 0; });
  std::vector<LearntLandmark> learnt;
  for (PublishedLandmark& old : landmarks) {
    old.surveyed = false;
    learnt.push_back({old.landmark, old.local_variance});
  }

  SurveyMatch match = MatchSurvey(learnt, survey, /*may_share_frame=*/true);
  std::vector<bool> paired(survey.size());
  for (const Pairing pairing : match.pairings) {
    PublishedLandmark& known = landmarks[pairing.fresh];
    const LandmarkLabel& label = survey[pairing.mapped].label;
    known.surveyed = paired[pairing.mapped] = true;
    known.absences = 0;
    if (!label.id.empty()) known.landmark.label.id = label.id;
    if (!label.category.empty()) known.landmark.label.category = label.category;
  }
  const UncertainPose map_from_survey{match.survey_from_map.inverse()};
  for (size_t i = 0; i < survey.size(); ++i) {
    if (paired[i]) continue;
    landmarks.push_back({.id = first_id++,
                         .landmark = {map_from_survey * survey[i].position, survey[i].label},
                         .local_variance = survey[i].position.covariance.trace() / 2,
                         .surveyed = true});
  }
  return match;
}

void ReplaceScans(RevisionContent& content, RevisionContent imported, int level) {
  // No session has the id zero, so no vehicle founds this frame, and no latitude is placed in it.
  if (!content.datum) content.datum = Datum{.origin = FrameFoundedBy({})};
  std::erase_if(content.submaps, [&](const PublishedSubmap& old) { return old.level == level; });
  // What is left is still as far out as the paths from which it was mapped.
  if (content.submaps.empty() && content.landmarks.empty()) content.errors.clear();
  for (PublishedSubmap& submap : imported.submaps) {
    submap.level = level;
    content.submaps.push_back(std::move(submap));
  }
  std::ranges::move(imported.errors, std::back_inserter(content.errors));
}

void RemoveWorkOf(RevisionContent& content, const std::set<SessionId>& sessions) {
  std::erase_if(content.submaps, [&](const PublishedSubmap& submap) {
    return sessions.contains(submap.outline.session);
  });
  std::erase_if(content.landmarks, [&](const PublishedLandmark& landmark) {
    return !landmark.surveyed && sessions.contains(landmark.session);
  });
}

}  // namespace driftless
