// A vehicle with a server of its own, through outages of the link and of that server.

#include "tests/end_to_end/on_board/depot.h"

namespace driftless::harness {
namespace {

TEST_F(OnBoardTest, TenMinutesWithoutALinkARebootAndANewRevisionCostNothing) {
  Survey(OfficeDrive(2, "surveyor"));
  const sim::Simulation shift = OfficeDrive(12);
  const client::Client local = Board();
  Trip trip(local, *shift.Record(0, 2));
  trip.Until(30);
  ASSERT_TRUE(Eventually([&] {
    const std::vector<v1::Session> seen = Reported();
    return seen.size() == 1 && seen[0].connected() &&
           seen[0].estimate().sequence() == trip.replies().back().sequence();
  }));

  radio.Cut();
  trip.Until(330);
  board.Stop(SIGKILL);
  board.Start();
  trip.Until(630);
  EXPECT_LT(ToSeconds(Reported()[0].estimate().time()), 30);
  radio.Mend();
  trip.Until(660);
  fleet.UploadLandmarks("depot", "poles.csv", "x,y,sigma\n3,1,0.01\n");
  AwaitCopy();
  trip.Finish();
  EXPECT_EQ(trip.session().resumptions(), 1);
  EXPECT_EQ(trip.replies().front().revision(), 1);
  EXPECT_EQ(trip.replies().back().revision(), 2);

  Trip unbroken(office, *OfficeDrive(12, "twin").Record(0, 2));
  unbroken.Finish();
  const Accuracy expected = AccuracyOf(unbroken.replies(), shift);
  const Accuracy live = AccuracyOf(trip.replies(), shift);
  EXPECT_EQ(SequencesOf(trip.replies()), SequencesOf(unbroken.replies()));
  EXPECT_GT(expected.tracked(), 0.99);
  EXPECT_GE(live.tracked(), expected.tracked());
  EXPECT_LT(live.rmse(), 1.1 * expected.rmse());

  const std::vector<v1::TrajectoryPose> path = PathOf(AwaitEnded()[0]);
  EXPECT_EQ(SequencesOf(path), SequencesOf(trip.replies()));
  EXPECT_LT(AccuracyOf(path, shift).rmse(), 1.1 * expected.rmse());
  Report("unbroken", expected);
  Report("live", live);
  Report("stored", AccuracyOf(path, shift));
}

TEST_F(OnBoardTest, AVehicleThatLosesPowerWithoutALinkFindsItselfAndReportsBothSessions) {
  Survey(OfficeDrive(2, "surveyor"));
  const client::Client local = Board({"--checkpoint-every=0.05"});
  radio.Cut();
  Trip before(local, *OfficeDrive(1).Record(0, 2));
  before.Until(40);
  before.session().Detach();
  ASSERT_TRUE(Eventually([&] { return !Must(local.GetSession("depot", 1)).connected(); }));
  Must(local.SettleMap("depot", /*optimize=*/true));
  board.Stop(SIGKILL);

  board.Start();
  sim::Vehicle robot = Robot(OfficeLaps(1));
  robot.start_pose.reset();
  const sim::Simulation restarted({Office(1), {robot}});
  Trip after(local, *restarted.Record(0, 3));
  after.Finish();
  EXPECT_GT(AccuracyOf(after.replies(), restarted).tracked(), 0.5);
  EXPECT_LT(AccuracyOf(after.replies(), restarted).worst(), 0.2);

  radio.Mend();
  const std::vector<v1::Session> sessions = AwaitEnded(2);
  EXPECT_THAT(
      (std::vector{SequencesOf(PathOf(sessions[0])), SequencesOf(PathOf(sessions[1]))}),
      testing::UnorderedElementsAre(SequencesOf(before.replies()), SequencesOf(after.replies())));
}

TEST_F(OnBoardTest, ASiteThatWasMappedWithNoLinkAtAllBecomesTheFleetsMap) {
  sim::Vehicle robot = Robot(OfficeLaps(2));
  robot.start_pose.reset();
  const sim::Simulation simulation({Office(1), {robot}});
  radio.Cut();
  board.Start();
  Trip trip(board.Connect(), *simulation.Record(0, 2));
  trip.Until(50);
  board.Stop(SIGKILL);
  board.Start();
  trip.Finish();
  // For all it knows, another vehicle has founded the map.
  EXPECT_EQ(CountState(trip.replies(), v1::TRACKING_STATE_LOCAL), std::ssize(trip.replies()));

  radio.Mend();
  const v1::Session session = AwaitEnded()[0];
  Must(office.SettleMap("depot", /*optimize=*/true));
  const Replayed direct = fleet.Replay(simulation, 2);
  EXPECT_LT(PathDistance(PathOf(session), direct.vehicles[0].final), 0.1);
  EXPECT_GT(Must(office.GetMap("depot")).statistics().closures_accepted(), 0);

  Must(office.PublishMap("depot"));
  AwaitCopy();
  Trip next(board.Connect(), *simulation.Record(0, 3));
  next.Until(60);
  ASSERT_TRUE(Eventually([&] {
    Must(board.Connect().SettleMap("depot"));
    next.Until(ToSeconds(next.replies().back().time()) + 1);
    return next.replies().back().state() == v1::TRACKING_STATE_TRACKING;
  }));
}

TEST_F(OnBoardTest, ABacklogOfLandmarksIsMappedAsWellAsALiveDrive) {
  Must(office.CreateMap("depot"));
  const client::Client local = Board();
  radio.Cut();
  const sim::Simulation simulation = YardDrive(3);
  Drive drive(local, "depot", simulation, 2);
  const std::vector<v1::Estimate> replies = drive.Until(1);
  Must(drive.session().Close());
  radio.Mend();
  const v1::Session session = AwaitEnded()[0];
  Must(office.SettleMap("depot", /*optimize=*/true));

  const Replayed direct = fleet.Replay(simulation, 2);
  EXPECT_LT(AccuracyOf(replies, simulation).rmse(),
            1.1 * AccuracyOf(direct.vehicles[0].live, simulation).rmse());
  EXPECT_LT(AccuracyOf(PathOf(session), simulation).rmse(),
            1.1 * AccuracyOf(direct.vehicles[0].final, simulation).rmse());
  EXPECT_LE(Must(office.GetMap("depot")).statistics().landmarks(),
            YardPoles(1).poles.size() * 11 / 10);
}

TEST_F(OnBoardTest, WhatWaitsForTheLinkIsBoundedAndTheNewestIsKept) {
  constexpr int64_t kBound = 100'000;
  Must(office.CreateMap("depot"));
  const client::Client local = Board({absl::StrCat("--max-outbox-bytes=", kBound)});
  radio.Cut();
  Trip trip(local, *OfficeDrive(2).Record(0, 2));
  trip.Finish();
  board.program().AwaitLog("reports dropped");
  board.Stop(SIGTERM);
  board.Start();
  board.program().AwaitLog("reports not delivered");
  board.Stop(SIGTERM);
  // Records are erased 64 kB at a time.
  EXPECT_LT(board.Query("SELECT sum(length(bytes)) FROM records WHERE kind = 11"), 2 * kBound);

  radio.Mend();
  board.Start();
  const v1::Session session = AwaitEnded()[0];
  const std::vector<v1::TrajectoryPose> path = PathOf(session);
  EXPECT_THAT(session.warning(), testing::HasSubstr("dropped"));
  ASSERT_THAT(path.size(), testing::AllOf(testing::Gt(0), testing::Lt(trip.replies().size())));
  EXPECT_EQ(path.back().sequence(), trip.replies().back().sequence());
}

TEST_F(OnBoardTest, ADamagedReportCostsOnlyItself) {
  Must(office.CreateMap("depot"));
  const client::Client local = Board();
  radio.Cut();
  Drive drive(local, "depot", YardDrive(1), 2);
  const std::vector<v1::Estimate> replies = drive.Until(1);
  Must(drive.session().Close());
  board.Stop(SIGTERM);
  board.Tamper(
      "UPDATE records SET checksum = checksum + 1 WHERE kind = 11 AND key = (SELECT key FROM "
      "records WHERE kind = 11 ORDER BY key LIMIT 1 OFFSET 5)");
  radio.Mend();
  board.Start();
  const v1::Session session = AwaitEnded()[0];
  EXPECT_THAT(session.warning(), testing::HasSubstr("dropped"));
  EXPECT_GT(PathOf(session).size(), 0.8 * replies.size());
}

TEST(OnBoardFleetTest, KeepsASessionThroughItsOwnCrashAndPastItsIdleLimit) {
  DurableServer fleet({"--max-idle=0.2"});
  fleet.Start();
  const client::Client office = fleet.Connect();
  Radio radio(fleet.address());
  TestServer board({.follow = {.server = radio.address()}});
  const sim::Simulation simulation({YardPoles(1), {Tug("robot", 2)}});
  Trip trip(board.client(), *simulation.Record(0, 2));
  trip.Until(20);
  ASSERT_TRUE(Eventually([&] {
    const absl::StatusOr<v1::Map> map = office.GetMap("depot");
    return map.ok() && map->statistics().anchors() > 0;
  }));
  radio.Cut();
  // The statistics run ahead of the store. An opening waits for it.
  Must(Must(office.Open("depot", "visitor")).Close());
  fleet.Stop(SIGKILL);
  fleet.Start();
  // By the time that a silent session of its own has been ended, the other has been silent longer.
  client::Session silent = Must(office.Open("depot", "silent"));
  ASSERT_TRUE(Eventually([&] { return !Must(office.GetSession("depot", silent.id())).open(); }));
  trip.Finish();
  radio.Mend();
  ASSERT_TRUE(Eventually([&] { return !Must(office.GetSession("depot", 1)).open(); }));
  EXPECT_EQ(SequencesOf(StoredPath(office, "depot", 1)), SequencesOf(trip.replies()));
}

}  // namespace
}  // namespace driftless::harness
