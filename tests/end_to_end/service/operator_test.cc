// The Maps service.

#include <grpcpp/channel.h>

#include <algorithm>
#include <future>

#include "absl/synchronization/notification.h"
#include "driftless/v1/maps.grpc.pb.h"
#include "tests/end_to_end/harness/test_server.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

using absl::StatusCode;

std::vector<v1::TrajectoryPose> TrajectoryOf(const TestServer& server, const std::string& map,
                                             bool with_covariance) {
  std::vector<v1::TrajectoryPose> poses;
  Must(server.client().ReadTrajectory(map, 1, with_covariance,
                                      [&](const auto& pose) { poses.push_back(pose); }));
  return poses;
}

TEST(Maps, AreCreatedWithTheirOptionsAndDeleted) {
  TestServer server;
  const client::Client& client = server.client();
  const auto options = FromText<v1::MapOptions>(
      "estimator: ESTIMATOR_DENSE_EKF lost_sigma: 3 coordinate_system: 'EPSG:25832'");
  Must(client.CreateMap("depot", options));
  EXPECT_EQ(Must(client.GetMap("depot")).options().DebugString(), options.DebugString());
  EXPECT_THAT(client.CreateMap("depot").status(), FailsWith(StatusCode::kAlreadyExists, "depot"));

  client::Session session = Must(client.Open("depot", "robot"));
  EXPECT_THAT(client.DeleteMap("depot"), FailsWith(StatusCode::kFailedPrecondition, "open"));
  Must(client.DeleteMap("depot", /*force=*/true));
  EXPECT_THAT(session.Localize(OdometryAt(0, 0)).status(),
              FailsWith(StatusCode::kAborted, "deleted"));
  EXPECT_THAT(client.GetMap("depot").status(), FailsWith(StatusCode::kNotFound, "depot"));
  EXPECT_EQ(Must(client.CreateMap("depot")).session_count(), 0);
}

TEST(Maps, BadArgumentsAreNamed) {
  TestServer server;
  const client::Client& client = server.client();
  const auto invalid = [](const char* field) {
    return FailsWith(StatusCode::kInvalidArgument, field);
  };
  const auto create = [&](const char* options) {
    return client.CreateMap("site", FromText<v1::MapOptions>(options)).status();
  };
  EXPECT_THAT(client.CreateMap("a b").status(), invalid("map.name"));
  EXPECT_THAT(create("estimator: 9"), invalid("map.options.estimator"));
  EXPECT_THAT(create("lost_sigma: -1"), invalid("map.options.lost_sigma"));
  EXPECT_THAT(create("coordinate_system: 'EPSG:4326'"), invalid("map.options.coordinate_system"));
  Must(create(""));
  EXPECT_THAT(client.ReadOccupancy("site", 1).status(), invalid("max_side"));
  EXPECT_THAT(client.WatchPoses("site", absl::ZeroDuration(), nullptr), invalid("interval"));

  const auto missing = FailsWith(StatusCode::kNotFound, "no ");
  EXPECT_THAT(client.SettleMap("nowhere").status(), missing);
  EXPECT_THAT(client.FreezeMap("nowhere").status(), missing);
  EXPECT_THAT(client.ListSessions("nowhere").status(), missing);
  EXPECT_THAT(client.ReadLandmarks("nowhere", nullptr), missing);
  EXPECT_THAT(client.EndSession("site", 1).status(), missing);
  EXPECT_THAT(client.DropSession("site", -1).status(), missing);
  EXPECT_THAT(client.ReadTrajectory("site", 7, false, nullptr), missing);
}

TEST(Maps, AndSessionsAreListedInPages) {
  TestServer server;
  for (const char* name : {"c", "a", "b"}) {
    Must(server.client().CreateMap(name));
    Must(Must(server.client().Open("c", name)).Close());
  }
  const auto stub = v1::Maps::NewStub(server.client().channel());
  auto maps = FromText<v1::ListMapsRequest>("page_size: 2");
  auto sessions = FromText<v1::ListSessionsRequest>("map: 'c' page_size: 2");
  std::string seen;
  for (int page = 0; page < 2; ++page) {
    grpc::ClientContext for_maps;
    grpc::ClientContext for_sessions;
    v1::ListMapsResponse map_page;
    v1::ListSessionsResponse session_page;
    ASSERT_TRUE(stub->ListMaps(&for_maps, maps, &map_page).ok());
    ASSERT_TRUE(stub->ListSessions(&for_sessions, sessions, &session_page).ok());
    for (const v1::Map& map : map_page.maps()) seen += map.name();
    seen += '/';
    for (const v1::Session& session : session_page.sessions()) seen += session.vehicle();
    seen += ' ';
    maps.set_page_token(map_page.next_page_token());
    sessions.set_page_token(session_page.next_page_token());
  }
  EXPECT_EQ(seen, "ab/ca c/b ");
  EXPECT_EQ(maps.page_token() + sessions.page_token(), "");
}

TEST(Maps, AVehiclePastTheMapsSigmaIsLost) {
  TestServer server;
  MemoryRecording drive("robot", StraightDrive(600));
  const std::string map = server.NewMap(FromText<v1::MapOptions>("lost_sigma: 0.3"));
  const VehicleRun run = server.Replay({&drive}, ReplaySettings{.map = map}).vehicles[0];
  EXPECT_EQ(run.live.front().state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(run.live.back().state(), v1::TRACKING_STATE_LOST);
  for (const v1::Estimate& reply : run.live) {
    const double sigma = std::sqrt(std::max(reply.covariance().xx(), reply.covariance().yy()));
    ASSERT_EQ(reply.state() == v1::TRACKING_STATE_LOST, sigma > 0.3) << reply.sequence();
  }
}

TEST(Maps, AFrozenOneLearnsNoLandmarksUntilItIsUnfrozen) {
  TestServer server;
  const auto landmarks_after_a_drive = [&](const std::string& map) {
    std::vector<v1::Measurement> poses = StraightDrive(60);
    poses[0] = WithStart(poses[0], 0, 0);
    for (v1::Measurement& pose : poses) {
      v1::UncertainPoint& pole = *pose.add_landmarks()->mutable_in_body();
      pole = FromText<v1::UncertainPoint>("mean { y: 2 } covariance { xx: 0.01 yy: 0.01 }");
      pole.mutable_mean()->set_x(4 - pose.odometry().planar().x());
    }
    MemoryRecording drive("robot", poses);
    server.Replay({&drive}, ReplaySettings{.map = map});
    int count = 0;
    Must(server.client().ReadLandmarks(map, [&](const auto&) { ++count; }));
    return count;
  };
  const std::string map = server.NewMap();
  EXPECT_TRUE(Must(server.client().FreezeMap(map)).frozen());
  EXPECT_EQ(landmarks_after_a_drive(map), 0);
  EXPECT_FALSE(Must(server.client().UnfreezeMap(map)).frozen());
  EXPECT_EQ(landmarks_after_a_drive(map), 1);
}

TEST(Sessions, AnOperatorEndsOneAndItsPathStays) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "robot"));
  for (const v1::Measurement& pose : StraightDrive(10)) Must(session.Localize(pose));
  Must(server.client().EndSession("site", session.id()));
  EXPECT_THAT(session.Localize(OdometryAt(1, 1)).status(),
              FailsWith(StatusCode::kAborted, "operator"));
  const v1::Session listed = Must(server.client().ListSessions("site")).at(0);
  EXPECT_FALSE(listed.open());
  EXPECT_EQ(listed.accepted_count(), 10);
  EXPECT_EQ(TrajectoryOf(server, "site", false).size(), 10);
}

TEST(Sessions, DroppingOneTakesBackItsFixes) {
  TestServer server;
  std::vector<v1::Measurement> poses = StraightDrive(20);
  poses[0] = WithStart(poses[0], 500, 0);
  MemoryRecording drive("robot", poses);
  server.Replay({&drive}, ReplaySettings{.map = "site"});
  EXPECT_NEAR(TrajectoryOf(server, "site", false).at(0).map_from_body().x(), 500, 0.01);
  EXPECT_TRUE(Must(server.client().DropSession("site", 1)).dropped());
  EXPECT_NEAR(TrajectoryOf(server, "site", false).at(0).map_from_body().x(), 0, 0.01);
}

TEST(Trajectories, ALongOneComesWholeAndWithCovariancesIfAsked) {
  TestServer server;
  constexpr int kPoses = 5'000;
  MemoryRecording drive("robot", StraightDrive(kPoses));
  server.Replay({&drive}, ReplaySettings{.map = "site", .settle_every = 20});
  const std::vector<v1::TrajectoryPose> poses = TrajectoryOf(server, "site", true);
  ASSERT_EQ(poses.size(), kPoses);
  for (int i = 0; i < kPoses; ++i) ASSERT_EQ(poses[i].sequence(), i + 1);
  EXPECT_GT(poses.back().covariance().yy(), 10 * poses[100].covariance().yy());
  EXPECT_FALSE(TrajectoryOf(server, "site", false).back().has_covariance());
}

TEST(Watching, AStalledWatcherHoldsNoVehicleAndThenSeesTheLatestPose) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "robot"));
  absl::Notification watching;
  absl::Notification driven;
  v1::Session last;
  auto watcher = std::async(std::launch::async, [&] {
    return server.client().WatchPoses("site", absl::Milliseconds(10), [&](const auto& poses) {
      if (!watching.HasBeenNotified()) watching.Notify();
      driven.WaitForNotification();
      last = poses.sessions(0);
      return last.open();
    });
  });
  watching.WaitForNotification();
  for (const v1::Measurement& pose : StraightDrive(300)) EXPECT_TRUE(session.Localize(pose).ok());
  EXPECT_TRUE(session.Close().ok());
  driven.Notify();
  Must(watcher.get());
  EXPECT_EQ(last.estimate().sequence(), 300);
}

TEST(Watching, EndsWhenTheMapIsDeleted) {
  TestServer server;
  const std::string map = server.NewMap();
  EXPECT_THAT(
      server.client().WatchPoses(map, absl::Milliseconds(10),
                                 [&](const auto&) { return server.client().DeleteMap(map).ok(); }),
      FailsWith(StatusCode::kAborted, "deleted"));
}

}  // namespace
}  // namespace driftless::harness
