// What passes between a vehicle's own server and the fleet's while there is a link.

#include "tests/end_to_end/on_board/depot.h"

namespace driftless::harness {
namespace {

TEST_F(OnBoardTest, ARoadsideSensorOnTheFleetsServerCorrectsTheVehicle) {
  Must(office.CreateMap("depot"));
  fleet.UploadLandmarks("depot", "poles.csv", "x,y,sigma\n500,500,0.01\n");
  Must(office.FreezeMap("depot"));
  const sim::Vehicle robot{.name = "robot",
                           .route = sim::Route({}, 0.3).Forward(18),
                           .odometer = sim::Odometer{},
                           .start_pose = sim::StatedPose{.sigma = 2}};
  sim::Vehicle mast{.name = "mast",
                    .route = sim::Route({5, -8, kPi / 2}).Wait(60),
                    .station = sim::StatedPose{.sigma = 0.03, .sigma_yaw = 0.002}};
  mast.sightings.emplace();
  const sim::Simulation simulation({{}, {robot, mast}});
  Trip driving(Board(), *simulation.Record(0, 1));
  Trip watching(office, *simulation.Record(1, 1));
  driving.Until(0.1);
  EXPECT_GT(PositionVariance(driving.replies().back()), 4);
  // The two clocks are kept together, as they would be in real time.
  for (int second = 1; second < 60 && PositionVariance(driving.replies().back()) > 0.25; ++second) {
    watching.Until(second);
    driving.Until(second);
    ASSERT_TRUE(Eventually([&] {
      return !Reported().empty() &&
             Reported()[0].estimate().sequence() == driving.replies().back().sequence();
    }));
  }
  EXPECT_LT(PositionVariance(driving.replies().back()), 0.25);
  EXPECT_LT(AccuracyOf(std::span(driving.replies()).last(1), simulation).worst(), 1);
}

TEST_F(OnBoardTest, AnOperatorOfTheFleetCanSeeItsScanAndGiveItAHint) {
  Must(office.CreateMap("depot"));
  fleet.UploadLandmarks("depot", "poles.csv", "x,y,sigma\n500,500,0.01\n");
  Must(office.FreezeMap("depot"));
  sim::Vehicle robot = Robot(sim::Route(Pose2{}).Wait(1'000));
  robot.start_pose.reset();
  Trip trip(Board(), *sim::Simulation({Office(1), {robot}}).Record(0, 2));
  double now = 1;
  trip.Until(now);
  ASSERT_TRUE(Eventually([&] { return !Reported().empty(); }));
  const auto drive_until = [&](const auto& condition) {
    return Eventually([&] {
      absl::SleepFor(absl::Milliseconds(20));
      trip.Until(now += 0.2);
      return condition();
    });
  };
  const int64_t id = Reported()[0].session_id();
  EXPECT_TRUE(
      drive_until([&] { return Must(office.SampleScan("depot", id)).points_size() > 100; }));

  Must(office.HintSession(FromText<v1::HintSessionRequest>(
      "map: 'depot' vehicle: 'robot' map_from_body { mean { x: 70 y: 80 } "
      "covariance { xx: 0.01 yy: 0.01 yawyaw: 0.001 } }")));
  EXPECT_TRUE(
      drive_until([&] { return std::abs(trip.replies().back().map_from_body().x() - 70) < 1; }));
}

TEST_F(OnBoardTest, TheFleetHearsWhereTheSiteHasChanged) {
  Survey(OfficeDrive(2, "surveyor"));
  sim::World changed = Office(1);
  changed.AddBox({15, 0.9, 0}, 3, 0.6);
  Trip trip(Board(), *sim::Simulation({changed, {Robot(OfficeLaps(1))}}).Record(0, 2));
  trip.Until(19);
  EXPECT_TRUE(Eventually([&] { return !Must(office.ListChangedPlaces("depot")).empty(); }));
}

TEST_F(OnBoardTest, WhileOnlyAnotherVehicleMayTeachTheMapItSendsNoKeyframes) {
  Survey(YardDrive(1, "surveyor"));
  Must(office.UnfreezeMap("depot", FromText<v1::LearningScope>("vehicle: 'surveyor'")));
  const int64_t anchors = Must(office.GetMap("depot")).statistics().anchors();
  Trip trip(Board(), *YardDrive(1).Record(0, 2));
  trip.Finish();
  EXPECT_EQ(SequencesOf(PathOf(AwaitEnded()[0])), SequencesOf(trip.replies()));
  EXPECT_EQ(Must(office.SettleMap("depot")).statistics().anchors(), anchors);
}

TEST_F(OnBoardTest, AnOperatorOfTheFleetCanEndItsSession) {
  Survey(YardDrive(1, "surveyor"));
  const client::Client local = Board();
  Trip trip(local, *YardDrive(1).Record(0, 2));
  trip.Until(10);
  ASSERT_TRUE(Eventually([&] { return !Reported().empty(); }));
  Must(office.EndSession("depot", Reported()[0].session_id()));
  EXPECT_EQ(SequencesOf(PathOf(AwaitEnded()[0])), SequencesOf(trip.replies()));
  EXPECT_THAT(trip.session().Localize(OdometryAt(11, 0)).status(),
              FailsWith(absl::StatusCode::kAborted, "operator"));
}

}  // namespace
}  // namespace driftless::harness
