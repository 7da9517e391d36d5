// Publishing, comparing, rolling back and aligning, and that nothing else moves a map's
// coordinates.
#include <absl/strings/match.h>

#include "tests/end_to_end/history/scenes.h"

namespace driftless::harness {
namespace {

using absl::StatusCode;
using testing::ElementsAre;
using testing::HasSubstr;

std::vector<v1::RevisionCause> CausesOf(const client::Client& client, const std::string& map) {
  std::vector<v1::RevisionCause> causes;
  for (const v1::Revision& revision : Must(client.ListRevisions(map)))
    causes.push_back(revision.cause());
  return causes;
}

class Revisions : public testing::Test {
 protected:
  Replayed Replay(const sim::World& world, const sim::Vehicle& vehicle, uint64_t seed) {
    return server_.Replay(sim::Simulation({world, {vehicle}}), seed, ReplaySettings{.map = map_});
  }

  TestServer server_;
  const client::Client& client_ = server_.client();
  const std::string map_ = server_.NewMap();
};

TEST_F(Revisions, AVehicleDrivesThroughEveryChangeAndKeepsItsPlaceAndItsPath) {
  for (const bool with_lidar : {true, false}) {
    const std::string map = server_.NewMap();
    const sim::Simulation simulation(with_lidar ? sim::Scenario{Office(4), {Robot(OfficeLaps(5))}}
                                                : sim::Scenario{YardPoles(1), {Tug("tug", 5)}});
    Drive drive(client_, map, simulation, 1);
    EXPECT_EQ(drive.Until(0.3).back().revision(), 0);
    double share = 0.3;
    const auto expect_to_go_on = [&](const char* after) {
      const std::vector<v1::Estimate> replies = drive.Until(share += 0.1);
      const Accuracy accuracy = AccuracyOf(replies, simulation);
      EXPECT_EQ(accuracy.tracked(), 1) << after << with_lidar;
      EXPECT_LT(accuracy.worst(), with_lidar ? 0.2 : 0.5) << after << with_lidar;
      EXPECT_EQ(replies.front().revision(), Must(client_.GetMap(map)).revision()) << after;
      EXPECT_EQ(replies.back().frame_epoch(), 0) << after << with_lidar;
    };
    EXPECT_EQ(Must(client_.PublishMap(map)).number(), 1);
    expect_to_go_on("publishing");
    Must(client_.FreezeMap(map));
    expect_to_go_on("freezing");
    Must(client_.RollBackMap(map, 1));
    expect_to_go_on("a frozen rollback");
    EXPECT_EQ(StoredPath(client_, map, 1).size(), drive.sent());
    Must(client_.UnfreezeMap(map));
    expect_to_go_on("unfreezing");
    Must(client_.RollBackMap(map, 1));
    expect_to_go_on("a learning rollback");
    Must(drive.session().Close());
    const std::vector<v1::TrajectoryPose> path = StoredPath(client_, map, 1);
    EXPECT_EQ(path.size(), drive.sent());
    EXPECT_EQ(AccuracyOf(path, simulation).tracked(), 1);
    EXPECT_LT(AccuracyOf(path, simulation).worst(), with_lidar ? 0.2 : 0.5);
  }
}

TEST_F(Revisions, SayWhatChangedAndBringBackWhatWasThere) {
  sim::World world = YardPoles(5);
  Replay(world, Tug("before", 2), 1);
  const v1::Revision first = Must(client_.PublishMap(map_));
  EXPECT_EQ(Must(client_.PublishMap(map_)).number(), first.number());
  const std::vector<Eigen::Vector2d> before = LandmarksOf(client_, map_);

  world.poles[25].position.x() += 1.5;
  Replay(world, Tug("after", 5), 2);
  Must(client_.PublishMap(map_));
  const v1::RevisionDifference difference = Must(client_.CompareRevisions(map_, 1));
  EXPECT_EQ(difference.landmarks().added(), 1);
  EXPECT_EQ(difference.landmarks().removed(), 1);
  EXPECT_LT(PoseOf(difference.new_from_old()).vector().norm(), 1e-6);
  EXPECT_LT(Hausdorff({world.poles[25].position}, LandmarksOf(client_, map_)), 0.5);

  const v1::Revision back = Must(client_.RollBackMap(map_, 1));
  EXPECT_EQ(back.number(), 3);
  EXPECT_EQ(back.restored_number(), 1);
  EXPECT_EQ(LandmarksOf(client_, map_), before);
  EXPECT_THAT(CausesOf(client_, map_),
              ElementsAre(v1::REVISION_CAUSE_OPERATOR, v1::REVISION_CAUSE_OPERATOR,
                          v1::REVISION_CAUSE_ROLLBACK));
  EXPECT_THAT(client_.RollBackMap(map_, 9).status(),
              FailsWith(StatusCode::kNotFound, "revision 9"));
  EXPECT_THAT(client_.CompareRevisions(map_, 0).status(),
              FailsWith(StatusCode::kNotFound, "revision 0"));
}

TEST_F(Revisions, ARoughStartPoseCannotMoveAMapThatHasBeenFrozen) {
  sim::Vehicle surveyor = Robot(OfficeLaps(2));
  surveyor.start_pose.reset();
  Replay(Office(4), surveyor, 1);
  EXPECT_TRUE(Must(client_.FreezeMap(map_)).coordinates_fixed());
  const std::vector<v1::TrajectoryPose> survey = StoredPath(client_, map_, 1);
  Must(client_.UnfreezeMap(map_));
  sim::Vehicle rough = Robot(OfficeLaps(1));
  rough.start_pose = sim::StatedPose{.sigma = 1, .sigma_yaw = 0.2};
  Replay(Office(4), rough, 2);
  Must(client_.PublishMap(map_));
  EXPECT_EQ(PathDistance(survey, StoredPath(client_, map_, 1)), 0);
  EXPECT_EQ(Must(client_.CompareRevisions(map_, 1)).largest_shift(), 0);
}

TEST_F(Revisions, BiasedFixesDoNotDragTheLandmarksAlongHoweverOftenItIsPublished) {
  const sim::World world = YardPoles(2);
  Replay(world, Tug("surveyor", 1), 1);
  Must(client_.PublishMap(map_));
  sim::Vehicle biased = Tug("biased", 1);
  biased.gnss = {
      .sigma = 0.1, .offset_sigma = 0.3, .displacements = {{{0, 1000}, {0.6, 0}}}, .every = 2};
  for (int seed = 0; seed < 10; ++seed) {
    Replay(world, biased, seed);
    Must(client_.PublishMap(map_));
  }
  const v1::RevisionDifference difference = Must(client_.CompareRevisions(map_, 1));
  EXPECT_GT(difference.largest_bend(), 0);
  EXPECT_LT(PoseOf(difference.new_from_old()).vector().norm(), 0.01);
  EXPECT_LE(difference.landmarks().added(), 2);
}

TEST_F(Revisions, AnAlignmentMovesTheMapItsVehiclesAndItsTrajectoriesAsOne) {
  const Pose2 move{1000, -2000, 0.7};
  const sim::Simulation simulation({YardPoles(3), {Tug("tug", 4)}});
  Drive drive(client_, map_, simulation, 3);
  drive.Until(0.4);
  Must(client_.FreezeMap(map_));
  drive.Until(0.6);
  const std::vector<v1::TrajectoryPose> path = StoredPath(client_, map_, 1);
  std::vector<Eigen::Vector2d> poles = LandmarksOf(client_, map_);
  for (Eigen::Vector2d& pole : poles) pole = move * pole;

  v1::AlignMapRequest request;
  request.set_map(map_);
  for (const Eigen::Vector2d& point : {Eigen::Vector2d(0, 0), {40, 0}, {0, 20}}) {
    v1::ControlPoint& control = *request.add_control_points();
    control.mutable_present()->set_x(point.x());
    control.mutable_present()->set_y(point.y());
    control.mutable_position()->set_x((move * point).x());
    control.mutable_position()->set_y((move * point).y());
  }
  v1::AlignMapRequest mistyped = request;
  mistyped.mutable_control_points(2)->mutable_present()->set_y(2);
  EXPECT_THAT(client_.AlignMap(mistyped).status(),
              FailsWith(StatusCode::kInvalidArgument, "max_residual"));
  EXPECT_LT(Difference(PoseOf(Must(client_.AlignMap(request)).new_from_old()), move).norm(), 1e-9);

  EXPECT_LT(Hausdorff(LandmarksOf(client_, map_), poles), 1e-9);
  EXPECT_LT(PathDistance(path, StoredPath(client_, map_, 1), move), 0.1);
  const std::vector<v1::Estimate> replies = drive.Until(0.8);
  Accuracy accuracy;
  accuracy.Add(replies, [&](double time) { return move * simulation.TruePose(0, time); });
  EXPECT_EQ(accuracy.tracked(), 1);
  EXPECT_LT(accuracy.worst(), 0.5);
  EXPECT_EQ(replies.front().frame_epoch(), 1);

  Must(client_.RollBackMap(map_, 1));
  EXPECT_LT(AccuracyOf(drive.Until(1), simulation).worst(), 0.5);
  EXPECT_LT(AccuracyOf(StoredPath(client_, map_, 1), simulation).worst(), 0.5);
}

TEST_F(Revisions, AMapInArbitraryCoordinatesIgnoresLatitudesUntilItIsAligned) {
  sim::Vehicle tug = Tug("tug", 1);
  tug.start_pose.reset();
  Replay(YardPoles(3), tug, 1);
  Must(client_.FreezeMap(map_));
  client::Session session = Must(client_.Open(map_, "car"));
  const auto with_fix = [](double time) {
    return MeasuredAt(
        time, R"(odometry { planar {} } fix { yaw: 0 sigma_yaw: 0.01 covariance { xx: 1 yy: 1 }
                               lat_lon { latitude_degrees: 48 longitude_degrees: 9 } })");
  };
  EXPECT_EQ(Must(session.Localize(with_fix(0))).state(), v1::TRACKING_STATE_LOCAL);
  EXPECT_THAT(Must(client_.GetSession(map_, 2)).warning(), HasSubstr("align the map"));
  EXPECT_EQ(Must(client_.GetMap(map_)).options().coordinate_system(), "");

  // On the central meridian of zone 32, a degree of latitude at 48 is 111,146 m of grid.
  const Outcome aligned =
      RunDriftless({"maps", "align", map_, "--geo-point", "0,0=48,9", "--geo-point",
                    "0,111.146=48.001,9", "--server", server_.address()});
  EXPECT_THAT(aligned.out, HasSubstr("EPSG:32632")) << aligned.err;
  const v1::Estimate placed = Must(session.Localize(with_fix(1)));
  EXPECT_NEAR(placed.map_from_body().x(), 500'000, 0.01);
  EXPECT_NEAR(placed.geo_pose().position().latitude_degrees(), 48, 1e-7);

  const auto converted = Must(client_.AlignMap(FromText<v1::AlignMapRequest>(
      absl::StrCat("map: '", map_, "' coordinate_system: 'EPSG:32633'"))));
  EXPECT_LT(converted.largest_residual(), 0.1);
  EXPECT_NEAR(Must(session.Localize(OdometryAt(2, 0))).geo_pose().position().longitude_degrees(), 9,
              2e-6);
}

TEST_F(Revisions, ASurveyIsFoundAmongTheLandmarksThatWereLearntBeforeIt) {
  const Pose2 survey_from_world{300, 70, 2};
  for (const bool frozen : {false, true}) {
    for (const bool other_frame : {false, true}) {
      const std::string map = server_.NewMap();
      const sim::World world = YardPoles(6);
      sim::Vehicle tug = Tug("tug", 2);
      if (other_frame) tug.start_pose.reset();
      server_.Replay(sim::Simulation({world, {tug}}), 6, ReplaySettings{.map = map});
      if (frozen) Must(client_.FreezeMap(map));
      const std::vector<Eigen::Vector2d> learnt = LandmarksOf(client_, map);

      std::vector<sim::Pole> poles = world.poles;
      std::vector<Eigen::Vector2d> surveyed;
      for (sim::Pole& pole : poles) {
        if (other_frame) pole.position = survey_from_world * pole.position;
        surveyed.push_back(pole.position);
      }
      const v1::UploadLayerResponse response =
          server_.UploadLandmarks(map, "poles.csv", SurveyOf(poles));
      Must(client_.SettleMap(map, true));
      const std::vector<Eigen::Vector2d> now = LandmarksOf(client_, map);
      SCOPED_TRACE(absl::StrCat("frozen ", frozen, ", other frame ", other_frame));
      EXPECT_EQ(now.size(), poles.size());
      EXPECT_LT(frozen ? Hausdorff(learnt, now) : Hausdorff(now, surveyed), frozen ? 1e-9 : 0.05);
      EXPECT_EQ(absl::StrContains(response.DebugString(), "other coordinates"),
                frozen && other_frame);
    }
  }
}

TEST_F(Revisions, ASessionIsDroppedFromAFrozenMapWhichStaysWhereItIs) {
  const sim::World world = YardPoles(7);
  sim::World haunted = world;
  haunted.poles.push_back({{20, 27.5}});
  sim::Vehicle founder = Tug("founder", 1);
  sim::Vehicle second = Tug("second", 2);
  founder.start_pose = second.start_pose = std::nullopt;
  // Its own frame is far from the founder's.
  second.route = sim::Route({38, 25, kPi}, 5)
                     .Forward(32)
                     .Turn(kPi / 2, 6)
                     .Forward(13)
                     .Turn(kPi / 2, 6)
                     .Forward(30);
  Replay(haunted, founder, 1);
  Replay(world, second, 2);
  Must(client_.FreezeMap(map_));
  const std::vector<Eigen::Vector2d> before = LandmarksOf(client_, map_);
  const std::vector<v1::TrajectoryPose> path = StoredPath(client_, map_, 2);

  Must(client_.DropSession(map_, 1));
  const std::vector<Eigen::Vector2d> after = LandmarksOf(client_, map_);
  EXPECT_GT(after.size(), before.size() / 2);
  EXPECT_LT(after.size(), before.size() - 5);
  EXPECT_LT(Hausdorff(after, before), 0.5);
  EXPECT_LT(PathDistance(path, StoredPath(client_, map_, 2)), 0.5);
  EXPECT_TRUE(Must(client_.GetMap(map_)).frozen());
  EXPECT_EQ(CausesOf(client_, map_).back(), v1::REVISION_CAUSE_DROPPED_SESSION);
}

TEST_F(Revisions, AreManagedFromTheCommandLine) {
  Replay(YardPoles(1), Tug("tug", 1), 1);
  const auto run = [&](std::vector<std::string> arguments) {
    arguments.insert(arguments.end(), {"--server", server_.address()});
    const Outcome outcome = RunDriftless(arguments);
    return outcome.out + outcome.err;
  };
  EXPECT_THAT(run({"revisions", "publish", map_}), testing::ContainsRegex("\n1 .*operator"));
  EXPECT_THAT(run({"maps", "align", map_, "--motion", "3,4,0"}), HasSubstr("alignment"));
  EXPECT_THAT(run({"revisions", "compare", map_, "1"}),
              testing::ContainsRegex("largest shift +5.000 m"));
  EXPECT_THAT(run({"maps", "align", map_, "--point", "1,2,3"}), HasSubstr("takes X,Y=X,Y"));
  run({"revisions", "rollback", map_, "1"});
  EXPECT_THAT(run({"maps", "rename", map_, "yard"}), HasSubstr("yard"));
  EXPECT_THAT(run({"revisions", "list", "yard"}), testing::ContainsRegex("\n3 .*rollback to 1"));
  EXPECT_THAT(client_.GetMap(map_).status(), FailsWith(StatusCode::kNotFound, map_));
}

TEST(Publishing, ALearningMapDoesSoByItselfAndKeepsItsFreedom) {
  TestServer server({.limits = {.publish_seconds = 0.01}, .checkpoint_seconds = 0.1});
  const std::string map = server.NewMap();
  server.Replay(sim::Simulation({YardPoles(1), {Tug("tug", 1)}}), 1, ReplaySettings{.map = map});
  ASSERT_TRUE(Eventually([&] {
    const std::vector<v1::Revision> revisions = Must(server.client().ListRevisions(map));
    return !revisions.empty() && revisions.back().landmark_count() > 50;
  }));
  EXPECT_EQ(CausesOf(server.client(), map).back(), v1::REVISION_CAUSE_SCHEDULE);
  EXPECT_FALSE(Must(server.client().GetMap(map)).coordinates_fixed());
}

}  // namespace
}  // namespace driftless::harness
