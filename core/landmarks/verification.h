// Decides which pairings to believe. A hypothesis is scored by its log-likelihood ratio against
// chance, under the joint covariance of all its landmarks. A pairing is accepted only if chance
// cannot explain the hypothesis, and no rival that lacks the pairing explains the data as well.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <span>
#include <vector>

#include "core/landmarks/gcbb.h"
#include "core/landmarks/landmark.h"

namespace driftless {

struct MatchScene {
  // Covariances are local, as for the search.
  std::vector<Landmark> fresh;
  std::vector<Landmark> mapped;
  // Whether each mapped landmark stands in a regular row, where one looks like the next.
  std::vector<bool> regular;
  // Where all that the search was offered lie, those in no hypothesis too.
  std::vector<Eigen::Vector2d> offered_fresh;
  std::vector<Eigen::Vector2d> offered_mapped;
  // Of the fresh positions followed by the mapped ones.
  Eigen::MatrixXd joint_covariance;
  // Landmarks per square metre.
  double density = 0;
  // Set if the two sets are in unrelated frames: the square metres in which the fresh set might
  // lie.
  std::optional<double> unknown_area;
};

struct Verdict {
  // Empty if nothing can be believed.
  Hypothesis pairings;
  // Carries the fresh landmarks onto the mapped ones.
  Pose2 mapped_from_fresh;
  // The match removes drift, and does more than recognise a landmark where it was expected.
  bool closes_loop = false;

  // If nothing can be believed: the likeliest hypothesis all the same.
  Hypothesis tentative;
  // Of the pairings, or else of the tentative ones.
  double probability = 0;

  void Fields(auto& archive) {
    archive(pairings, mapped_from_fresh, closes_loop, tentative, probability);
  }
};

Verdict Verify(const MatchScene& scene, std::span<const Hypothesis> hypotheses);

// Whether `point` has neighbours on both sides, or two on one side, at equal steps along a line.
// `neighbours` are nearest first, and `tolerance` is in metres.
bool StandsInRegularRow(const Eigen::Vector2d& point, std::span<const Eigen::Vector2d> neighbours,
                        double tolerance);

}  // namespace driftless
