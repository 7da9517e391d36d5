// Finds the landmarks of a survey among those that vehicles learnt before it was given.
#pragma once

#include <span>
#include <vector>

#include "core/landmarks/gcbb.h"
#include "core/landmarks/landmark.h"

namespace driftless {

struct LearntLandmark {
  // With its covariance in the map's frame.
  Landmark landmark;
  // Of its position against its neighbours, along each axis.
  double local_variance = 0;
};

struct SurveyMatch {
  // `fresh` is an index of the learnt landmarks, and `mapped` one of the survey.
  std::vector<Pairing> pairings;
  // Nothing speaks against the two being in one frame.
  bool in_place = false;
  // The identity if `in_place`, or if there are no pairings.
  Pose2 survey_from_map;
};

// Pairs landmarks by their ids, by the shapes of small groups, and then by position. Where a group
// fits two places, as in a regular row, it is left out.
SurveyMatch MatchSurvey(std::span<const LearntLandmark> learnt, std::span<const Landmark> survey,
                        bool may_share_frame);

}  // namespace driftless
