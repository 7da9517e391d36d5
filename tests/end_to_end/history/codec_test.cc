// The stored forms keep what they promise, and nothing that is read can do harm.
#include <gtest/gtest.h>

#include <Eigen/Eigenvalues>
#include <random>

#include "server/revisions/compression.h"
#include "server/revisions/tile_codec.h"
#include "server/revisions/trajectory_codec.h"

namespace driftless::harness {
namespace {

TrajectoryPiece RandomPiece(std::mt19937& random) {
  std::normal_distribution<double> normal;
  TrajectoryPiece piece{{7, {1, 2, 3}}};
  Pose2 pose{5e5, 5e6, 3};
  absl::Time time = absl::FromUnixSeconds(1'700'000'000);
  for (int i = 0; i < 200; ++i) {
    pose = pose * Pose2{normal(random), normal(random), normal(random)};
    time += absl::Nanoseconds(static_cast<int64_t>(1e8 * normal(random)));
    // From round to a hundred times longer than wide, and of any size.
    Eigen::Matrix3d root = Eigen::Matrix3d::NullaryExpr([&] { return normal(random); });
    root.col(0) *= std::pow(10, i % 3);
    root *= std::pow(10, i % 7 - 5);
    piece.poses.push_back({3 * i + 1, time, {pose, root * root.transpose()}, i % 5 != 0});
  }
  return piece;
}

TEST(StoredTrajectories, KeepTimesExactlyAndEveryAxisOfTheCovariance) {
  std::mt19937 random(1);
  const TrajectoryPiece piece = RandomPiece(random);
  const TrajectoryPiece read = server::DecodeTrajectory(server::EncodeTrajectory(piece)).value();
  EXPECT_TRUE(read.datum == piece.datum);
  ASSERT_EQ(read.poses.size(), piece.poses.size());
  for (size_t i = 0; i < piece.poses.size(); ++i) {
    const TrajectoryPose& a = piece.poses[i];
    const TrajectoryPose& b = read.poses[i];
    EXPECT_EQ(std::tie(a.sequence, a.time, a.in_map_frame),
              std::tie(b.sequence, b.time, b.in_map_frame));
    EXPECT_LT(Difference(a.map_from_body.mean, b.map_from_body.mean).norm(), 1e-5);
    const auto axes = [](const TrajectoryPose& pose) -> Eigen::Array3d {
      return Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>(pose.map_from_body.covariance)
          .eigenvalues()
          .cwiseSqrt();
    };
    EXPECT_LT((axes(b) / axes(a) - 1).abs().maxCoeff(), 0.05) << i;
  }
}

Submap RandomSubmap(std::mt19937& random) {
  std::uniform_real_distribution<float> unit(0, 1);
  const auto view = std::make_shared<View>();
  for (float& depth : view->depths) depth = 30 * unit(random);
  Submap submap{0.05, {}, {{3, {1, 2, 3}, view}}};
  for (int i = 0; i < 100; ++i) {
    submap.surfels.points.Add(40 * unit(random) - 20, 40 * unit(random) - 20, -unit(random),
                              unit(random));
    submap.surfels.weight.push_back(unit(random));
  }
  return submap;
}

TEST(StoredSubmaps, AreRoundedOnceAndByLittle) {
  std::mt19937 random(2);
  const Submap submap = RandomSubmap(random);
  const std::string tile = server::EncodeTile(submap);
  const std::shared_ptr<const Submap> read = server::DecodeSubmap(tile);
  ASSERT_NE(read, nullptr);
  for (size_t i = 0; i < submap.surfels.size(); ++i) {
    EXPECT_NEAR(read->surfels.points.x[i], submap.surfels.points.x[i], submap.cell / 200);
    EXPECT_NEAR(read->surfels.points.nx[i], submap.surfels.points.nx[i], 0.005);
    EXPECT_NEAR(read->surfels.weight[i], submap.surfels.weight[i], 0.005);
  }
  EXPECT_TRUE(server::EncodeTile(*read) == tile);
}

TEST(StoredSubmaps, ThatHaveBeenTamperedWithAreRefusedOrUsable) {
  std::mt19937 random(3);
  const std::string plain = server::Decompress(server::EncodeTile(RandomSubmap(random))).value();
  int refused = 0;
  for (int trial = 0; trial < 500; ++trial) {
    std::string changed = plain;
    changed[random() % changed.size()] = static_cast<char>(random());
    const std::shared_ptr<const Submap> read = server::DecodeSubmap(server::Compress(changed));
    refused += read == nullptr;
    if (read) {
      EXPECT_EQ(SubmapMatcher(read).grid().cell(), read->cell);
    }
  }
  EXPECT_GT(refused, 50);
}

}  // namespace
}  // namespace driftless::harness
