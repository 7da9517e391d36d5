#include "core/landmarks/survey_match.h"

#include <gtest/gtest.h>

#include <random>

namespace driftless {
namespace {

Landmark PoleAt(const Eigen::Vector2d& position, double sigma, const std::string& id = "") {
  return {{position, sigma * sigma * Eigen::Matrix2d::Identity()}, {id}};
}

TEST(SurveyMatch, FindsScatteredLandmarksInAnyFrameAndPairsNoneWrongly) {
  for (int seed = 0; seed < 20; ++seed) {
    std::mt19937 random(seed);
    std::uniform_real_distribution<double> anywhere(0, 100);
    std::normal_distribution<double> noise(0, 0.03);
    const Pose2 survey_from_map{anywhere(random), 1e6, anywhere(random)};
    std::vector<LearntLandmark> learnt;
    std::vector<Landmark> survey;
    // Index i is the same pole on both sides up to 60. Each side has 20 more that the other lacks.
    for (int i = 0; i < 80; ++i) {
      const Eigen::Vector2d pole(anywhere(random), anywhere(random));
      const Eigen::Vector2d other(anywhere(random), anywhere(random));
      learnt.push_back(
          {PoleAt(pole + Eigen::Vector2d(noise(random), noise(random)), 0.05), 0.03 * 0.03});
      survey.push_back(PoleAt(survey_from_map * (i < 60 ? pole : other), 0.01));
    }
    const SurveyMatch match = MatchSurvey(learnt, survey, true);
    EXPECT_FALSE(match.in_place);
    EXPECT_LT(Difference(match.survey_from_map, survey_from_map).norm(), 0.1) << seed;
    EXPECT_GE(match.pairings.size(), 58) << seed;
    for (const Pairing pairing : match.pairings) EXPECT_EQ(pairing.fresh, pairing.mapped) << seed;
  }
}

TEST(SurveyMatch, GuessesNothingInARegularGridButGoesByIdsThere) {
  std::vector<LearntLandmark> learnt;
  std::vector<Landmark> survey;
  for (int x = 0; x < 6; ++x) {
    for (int y = 0; y < 6; ++y) {
      survey.push_back(PoleAt({5.0 * x, 5.0 * y}, 0.01));
      if (x < 4 && y < 4) learnt.push_back({PoleAt({5.0 * x + 100, 5.0 * y}, 0.05), 0.001});
    }
  }
  EXPECT_TRUE(MatchSurvey(learnt, survey, false).pairings.empty());
  learnt[0].landmark.label.id = survey[0].label.id = "a";
  learnt[3].landmark.label.id = survey[3].label.id = "b";
  EXPECT_EQ(MatchSurvey(learnt, survey, false).pairings.size(), learnt.size());
}

}  // namespace
}  // namespace driftless
