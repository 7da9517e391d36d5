// The C++ client's background mode, against a server that is killed, stalled or not there yet.
#include <csignal>
#include <numbers>
#include <numeric>

#include "client/cpp/background_session.h"
#include "tests/end_to_end/dependability/durable_server.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

using client::BackgroundSession;
using client::LinkState;

constexpr double kNorth = std::numbers::pi / 2;

BackgroundSession OpenVan(const std::string& address, client::BackgroundOptions options = {},
                          const std::string& more = "") {
  return Must(BackgroundSession::Open(
      address, FromText<v1::OpenSession>("map: 'depot' vehicle: 'van' " + more),
      std::move(options)));
}

bool Reaches(const BackgroundSession& session, LinkState state) {
  return Eventually([&] { return session.link().state == state; });
}

bool IsAnswered(const BackgroundSession& session) {
  return Eventually([&] { return session.link().pending == 0; });
}

client::LiveEstimate LatestOf(const BackgroundSession& session) {
  return session.Latest().value_or(client::LiveEstimate());
}

MATCHER_P3(IsAt, x, y, yaw, "") {
  constexpr double kTolerance = 0.02;
  *result_listener << arg.ShortDebugString();
  return Difference(PoseOf(arg), Pose2{1.0 * x, 1.0 * y, 1.0 * yaw}).norm() < kTolerance;
}

// Parks at the odometry's origin until the server has put that at (100, 50). Returns the time.
double PlaceFacingNorth(BackgroundSession& session) {
  v1::Measurement start = WithStart(OdometryAt(0, 0), 100, 50);
  start.mutable_fix()->set_yaw(kNorth);
  session.Submit(start);
  int ticks = 0;
  EXPECT_TRUE(Eventually([&] {
    session.Submit(OdometryAt(++ticks / 10.0, 0));
    return IsAnswered(session) && LatestOf(session).map_from_body.x() > 99;
  }));
  return ticks / 10.0;
}

TEST(BackgroundSession, CarriesTheEstimateThroughAnOutageAndLosesNothing) {
  DurableServer server;
  server.Start();
  std::vector<int64_t> answered;
  BackgroundSession session = OpenVan(
      server.address(),
      {.on_estimate = [&](const v1::Estimate& reply) { answered.push_back(reply.sequence()); }});
  const double start = PlaceFacingNorth(session);
  server.Stop(SIGTERM);
  ASSERT_TRUE(Reaches(session, LinkState::kReconnecting));
  EXPECT_TRUE(absl::IsUnavailable(session.link().error));

  for (int step = 1; step <= 10; ++step) session.Submit(OdometryAt(start + step, step));
  // The odometry starts again, somewhere else and facing another way.
  for (int step = 0; step <= 5; ++step) {
    v1::Measurement measurement = OdometryAt(start + 10.01 + step, 0);
    *measurement.mutable_odometry()->mutable_spatial() = SpatialPose(7, 7 + step, 0, 0, 0, kNorth);
    measurement.mutable_odometry()->set_reset(step == 0);
    session.Submit(measurement);
  }
  const client::LiveEstimate live = LatestOf(session);
  EXPECT_THAT(live.map_from_body, IsAt(100, 65, kNorth));
  EXPECT_THAT(live.map_from_odom, IsAt(93, 53, 0));
  EXPECT_THAT(live.estimate.map_from_body(), IsAt(100, 50, kNorth));
  EXPECT_DOUBLE_EQ(live.distance, 15);
  EXPECT_EQ(live.age, absl::Milliseconds(15'010));
  EXPECT_EQ(session.link().pending, 16);

  server.Start();
  Must(session.Close(absl::Minutes(1)));
  EXPECT_EQ(session.link().state, LinkState::kClosed);
  EXPECT_EQ(LatestOf(session).distance, 0);
  EXPECT_THAT(LatestOf(session).map_from_body, IsAt(100, 65, kNorth));
  const v1::Session stored = Must(server.Connect().GetSession("depot", 1));
  EXPECT_FALSE(stored.open());
  std::vector<int64_t> each(stored.accepted_count());
  std::iota(each.begin(), each.end(), 1);
  EXPECT_EQ(answered, each);
}

TEST(BackgroundSession, StartsBeforeItsServerAndDropsTheOldestPastItsBound) {
  DurableServer server;
  server.Start();
  server.Stop(SIGTERM);
  BackgroundSession session = OpenVan(server.address(), {.max_waiting = 10});
  for (const v1::Measurement& measurement : StraightDrive(25)) session.Submit(measurement);
  ASSERT_TRUE(Eventually([&] { return !session.link().error.ok(); }));
  EXPECT_EQ(session.link().state, LinkState::kConnecting);
  EXPECT_EQ(session.link().dropped, 15);
  EXPECT_FALSE(session.Latest().has_value());

  server.Start();
  Must(session.Close(absl::Minutes(1)));
  const std::vector<v1::TrajectoryPose> path = StoredPath(server.Connect(), "depot", 1);
  ASSERT_EQ(path.size(), 10);
  EXPECT_DOUBLE_EQ(ToSeconds(path[0].time()), 1.5);
}

TEST(BackgroundSession, DoesNotTakeAResetThatWasDroppedForMotion) {
  DurableServer server;
  server.Start();
  BackgroundSession session = OpenVan(server.address(), {.max_waiting = 2});
  session.Submit(OdometryAt(0, 0));
  ASSERT_TRUE(IsAnswered(session));
  server.Stop(SIGTERM);
  ASSERT_TRUE(Reaches(session, LinkState::kReconnecting));
  for (int step = 1; step <= 4; ++step) {
    v1::Measurement measurement = OdometryAt(step / 2.0, 1);
    measurement.mutable_odometry()->set_reset(step == 1);
    session.Submit(measurement);
  }
  server.Start();
  Must(session.Close(absl::Minutes(1)));
  EXPECT_EQ(session.link().dropped, 2);
  EXPECT_THAT(LatestOf(session).estimate.map_from_body(), IsAt(0, 0, 0));
}

TEST(BackgroundSession, ReportsRefusalsAndTakesSensorsThatComeLate) {
  TestServer server;
  BackgroundSession session = OpenVan(server.address());
  const std::string fix = "fix { sensor: 'mast' map_position {} covariance { xx: 1 yy: 1 } }";
  session.Submit(OdometryAt(0, 0));
  session.Submit(MeasuredAt(0, fix));
  ASSERT_TRUE(IsAnswered(session));
  const std::vector<v1::Refusal> refusals = session.TakeRefusals();
  ASSERT_EQ(refusals.size(), 1);
  EXPECT_EQ(refusals[0].field(), "fix.sensor");

  const auto mast = FromText<v1::Sensor>("name: 'mast' body_from_sensor { z: 2 }");
  Must(session.AddSensor(mast));
  EXPECT_TRUE(absl::IsAlreadyExists(session.AddSensor(mast)));
  session.Submit(MeasuredAt(0, fix));
  Must(session.Close(absl::Minutes(1)));
  EXPECT_THAT(session.TakeRefusals(), testing::IsEmpty());
  EXPECT_EQ(Must(server.client().GetSession("depot", 1)).accepted_count(), 2);
}

TEST(BackgroundSession, ReplacesASessionThatHasExpired) {
  DurableServer server({"--max-idle", "2"});
  server.Start();
  BackgroundSession session = OpenVan(server.address());
  session.Submit(OdometryAt(0, 0));
  ASSERT_TRUE(IsAnswered(session));
  ASSERT_TRUE(Reaches(session, LinkState::kConnecting));
  session.Submit(OdometryAt(1, 1));
  Must(session.Close(absl::Minutes(1)));
  EXPECT_EQ(Must(server.Connect().GetSession("depot", 2)).accepted_count(), 1);
}

TEST(BackgroundSession, DoesNotTakeItsNameBackFromAnotherVehicle) {
  TestServer server;
  BackgroundSession session = OpenVan(server.address());
  ASSERT_TRUE(Reaches(session, LinkState::kConnected));
  client::Session other = Must(server.client().Open("depot", "van"));
  ASSERT_TRUE(Reaches(session, LinkState::kFailed));
  session.Submit(OdometryAt(0, 0));
  EXPECT_THAT(session.Close(), FailsWith(absl::StatusCode::kAborted, "newer session"));
  EXPECT_EQ(Must(other.Localize(OdometryAt(0, 0))).sequence(), 1);
}

TEST(BackgroundSession, IsRejoinedAfterItIsDetached) {
  TestServer server;
  BackgroundSession before = OpenVan(server.address(), {}, "rejoin: true");
  for (const v1::Measurement& measurement : StraightDrive(30)) before.Submit(measurement);
  Must(before.Detach(absl::Minutes(1)));
  ASSERT_TRUE(
      Eventually([&] { return !Must(server.client().GetSession("depot", 1)).connected(); }));
  BackgroundSession after = OpenVan(server.address(), {}, "rejoin: true");
  after.Submit(OdometryAt(3, 3));
  ASSERT_TRUE(IsAnswered(after));
  EXPECT_EQ(after.link().session_id, 1);
  EXPECT_EQ(LatestOf(after).estimate.sequence(), 31);
}

TEST(BackgroundSession, GivesUpClosingOnAServerThatHasStalledOrGone) {
  DurableServer server;
  server.Start();
  BackgroundSession stalled = OpenVan(server.address());
  ASSERT_TRUE(Reaches(stalled, LinkState::kConnected));
  server.program().Signal(SIGSTOP);
  // More than the link holds, so that the session's thread waits in a write.
  v1::Measurement large = OdometryAt(0, 0);
  large.mutable_point_cloud()->mutable_points()->resize(12 << 20);
  for (int i = 0; i < 4; ++i) stalled.Submit(large);
  EXPECT_THAT(stalled.Close(absl::Milliseconds(200)),
              FailsWith(absl::StatusCode::kDeadlineExceeded, "4 measurements unanswered"));

  server.Stop(SIGKILL);
  BackgroundSession gone = OpenVan(server.address());
  ASSERT_TRUE(Eventually([&] { return !gone.link().error.ok(); }));
  EXPECT_THAT(gone.Close(absl::ZeroDuration()),
              FailsWith(absl::StatusCode::kDeadlineExceeded, "failed to connect"));
}

}  // namespace
}  // namespace driftless::harness
