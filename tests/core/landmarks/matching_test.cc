#include <gtest/gtest.h>

#include <random>

#include "core/landmarks/constellation_index.h"
#include "core/landmarks/gcbb.h"
#include "core/landmarks/tracker.h"
#include "core/landmarks/verification.h"

namespace driftless {
namespace {

constexpr double kSigma = 0.05;
const Eigen::Matrix2d kNoise = kSigma * kSigma * Eigen::Matrix2d::Identity();

std::vector<UncertainPoint> Scatter(int count, double side, std::mt19937& random) {
  std::uniform_real_distribution<double> place(0, side);
  std::vector<UncertainPoint> points(count);
  for (UncertainPoint& point : points) point = {{place(random), place(random)}, kNoise};
  return points;
}

std::vector<Pairing> AllPairings(int fresh, int mapped) {
  std::vector<Pairing> all(fresh * mapped);
  for (int i = 0; i < fresh * mapped; ++i) all[i] = {i / mapped, i % mapped};
  return all;
}

MatchScene UnrelatedFrames(const std::vector<UncertainPoint>& fresh,
                           const std::vector<UncertainPoint>& mapped, double side) {
  const int size = 2 * (fresh.size() + mapped.size());
  MatchScene scene{.regular = std::vector<bool>(mapped.size()),
                   .joint_covariance = kSigma * kSigma * Eigen::MatrixXd::Identity(size, size),
                   .density = mapped.size() / (side * side),
                   .unknown_area = side * side};
  for (const UncertainPoint& point : fresh) scene.fresh.push_back({point});
  for (const UncertainPoint& point : mapped) scene.mapped.push_back({point});
  return scene;
}

TEST(LandmarkMatchingTest, FindsAConstellationAmongAsManyFalseLandmarks) {
  for (int seed = 0; seed < 10; ++seed) {
    std::mt19937 random(seed);
    const std::vector<UncertainPoint> mapped = Scatter(40, 50, random);
    std::vector<UncertainPoint> fresh = Scatter(14, 50, random);
    const Pose2 mapped_from_fresh{10, -20, 2};
    for (int i = 0; i < 7; ++i) fresh[i].mean = mapped_from_fresh.inverse() * mapped[i + 5].mean;

    const GcbbResult search = SearchGcbb(fresh, mapped, AllPairings(14, 40), 3, 1'000'000);
    ASSERT_TRUE(search.complete);
    const Verdict verdict = Verify(UnrelatedFrames(fresh, mapped, 50), search.hypotheses);
    ASSERT_EQ(verdict.pairings.size(), 7U) << seed;
    for (const Pairing pairing : verdict.pairings) EXPECT_EQ(pairing.mapped, pairing.fresh + 5);
    EXPECT_LT(Difference(verdict.mapped_from_fresh, mapped_from_fresh).norm(), 1e-6);
  }
}

TEST(LandmarkMatchingTest, BelievesNothingOfUnrelatedSets) {
  for (int seed = 0; seed < 30; ++seed) {
    std::mt19937 random(seed);
    const std::vector<UncertainPoint> mapped = Scatter(40, 30, random);
    const std::vector<UncertainPoint> fresh = Scatter(14, 30, random);
    const GcbbResult search = SearchGcbb(fresh, mapped, AllPairings(14, 40), 3, 1'000'000);
    EXPECT_TRUE(Verify(UnrelatedFrames(fresh, mapped, 30), search.hypotheses).pairings.empty())
        << seed;
  }
}

TEST(LandmarkMatchingTest, BelievesNeitherOfTwoCopiesOfAConstellation) {
  std::mt19937 random(3);
  const std::vector<UncertainPoint> fresh = Scatter(8, 30, random);
  std::vector<UncertainPoint> mapped = fresh;
  for (const UncertainPoint& point : fresh)
    mapped.push_back({Pose2{100, 0, 1} * point.mean, kNoise});
  const GcbbResult search = SearchGcbb(fresh, mapped, AllPairings(8, 16), 3, 1'000'000);
  ASSERT_EQ(search.hypotheses.size(), 2U);
  EXPECT_TRUE(Verify(UnrelatedFrames(fresh, mapped, 50), search.hypotheses).pairings.empty());
}

TEST(LandmarkMatchingTest, SaysWhenItsBudgetRanOut) {
  std::mt19937 random(3);
  const GcbbResult search =
      SearchGcbb(Scatter(14, 30, random), Scatter(40, 30, random), AllPairings(14, 40), 3, 1000);
  EXPECT_FALSE(search.complete);
  EXPECT_LT(search.work, 2000);
}

TEST(ConstellationIndexTest, SuggestsTheRightPlaceAmongThousandsOfLandmarks) {
  std::mt19937 random(5);
  const std::vector<UncertainPoint> mapped = Scatter(2000, 400, random);
  const auto nearest = [&](const Eigen::Vector2d& place, int count) {
    std::vector<ConstellationIndex::Star> stars(mapped.size());
    for (size_t i = 0; i < mapped.size(); ++i) stars[i] = {i, mapped[i].mean};
    std::ranges::partial_sort(stars, stars.begin() + count, {}, [&](const auto& star) {
      return (star.second - place).squaredNorm();
    });
    stars.resize(count);
    return stars;
  };
  ConstellationIndex index;
  for (const UncertainPoint& point : mapped) {
    const auto stars = nearest(point.mean, 5);
    index.Add(stars[0], std::span(stars).subspan(1));
  }
  const auto seen = nearest({200, 200}, 15);
  std::vector<UncertainPoint> fresh(seen.size());
  for (size_t i = 0; i < seen.size(); ++i) fresh[i] = {Pose2{7, 8, -1} * seen[i].second, kNoise};
  const std::vector<Pairing> suggested = index.Suggest(fresh, 15);
  EXPECT_GE(
      std::ranges::count_if(suggested, [&](Pairing p) { return seen[p.fresh].first == p.mapped; }),
      10);
}

// The total weight of 2,000 detections of a landmark, made while circling it. Each error keeps
// `persistence` of the last.
double WeightOfARun(double persistence) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  LandmarkTracker tracker;
  const Pose2 step{0.05, 0, 0.002};
  Pose2 pose;
  Eigen::Vector2d error = Eigen::Vector2d::Zero();
  double weight = 0;
  for (int i = 0; i < 2000; ++i) {
    pose = pose * step;
    tracker.Move({step});
    error = persistence * error + kSigma * std::sqrt(1 - persistence * persistence) *
                                      Eigen::Vector2d(normal(random), normal(random));
    const Landmark detection{{pose.inverse() * Eigen::Vector2d(0, 10) + error, kNoise}};
    for (const TrackObservation& seen :
         tracker.Update(absl::FromUnixMillis(100 * i), {&detection, 1}))
      weight += seen.weight.mean();
  }
  return weight;
}

TEST(LandmarkTrackerTest, CountsCorrelatedDetectionsForLess) {
  // Samples that correlate by r are worth (1 - r) / (1 + r) each: 41 in all for 0.96.
  EXPECT_LT(WeightOfARun(0.96), 41);
  EXPECT_GT(WeightOfARun(0), 3 * WeightOfARun(0.96));
}

TEST(LandmarkTrackerTest, IgnoresDetectionsThatDoNotRecur) {
  std::mt19937 random(1);
  LandmarkTracker tracker;
  for (int i = 0; i < 200; ++i) {
    std::vector<Landmark> clutter;
    for (const UncertainPoint& point : Scatter(10, 40, random)) clutter.push_back({point});
    EXPECT_TRUE(tracker.Update(absl::FromUnixMillis(100 * i), clutter).empty());
  }
}

}  // namespace
}  // namespace driftless
