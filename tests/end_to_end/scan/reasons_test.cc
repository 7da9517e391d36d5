// A reply says why it has its state, and what is wrong with the sensors.
#include "client/sim/situations.h"
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

std::map<v1::FindingKind, double> AllFindings(const std::vector<v1::Estimate>& live) {
  std::map<v1::FindingKind, double> found;
  for (const v1::Estimate& row : live) {
    for (const v1::Finding& finding : row.findings()) found[finding.kind()] = finding.value();
  }
  return found;
}

TEST(Reasons, AGoodDayHasNothingToRemark) {
  TestServer server;
  const std::vector<v1::Estimate> live =
      server.Replay(sim::Simulation({Office(4), {Robot(OfficeLaps(1))}}), 1).vehicles[0].live;
  EXPECT_THAT(AllFindings(live), testing::IsEmpty());
  EXPECT_EQ(live.back().reason(), v1::STATE_REASON_UNSPECIFIED);
  EXPECT_GT(live.back().scan_fit(), 0.7);
}

TEST(Reasons, EachFaultOfASensorIsNamed) {
  TestServer server;
  for (const auto& [scenario, kind] : {std::pair(sim::WheelsSpin(1), v1::FINDING_KIND_WHEEL_SLIP),
                                       {sim::StaleScans(1), v1::FINDING_KIND_STALE_DRIVER},
                                       {sim::UntimedSweep(1), v1::FINDING_KIND_SWEEP_TIME},
                                       {sim::LateScans(1), v1::FINDING_KIND_CLOCK_OFFSET},
                                       {sim::TurnedLidar(1), v1::FINDING_KIND_MOUNT_YAW}}) {
    EXPECT_THAT(AllFindings(server.Replay(sim::Simulation(scenario), 1).vehicles[0].live),
                testing::Contains(testing::Key(kind)));
  }
}

void ExpectLocalUntilPlaced(double first_fix) {
  TestServer server;
  const sim::Simulation simulation(
      {{},
       {{.name = "van",
         .route = sim::Route({500, 300, 2}, 3).Wait(20).Forward(200),
         .odometer = sim::Odometer{},
         .gnss = sim::GnssReceiver{.outages = {{0, first_fix}}, .every = 1},
         .start_pose = std::nullopt}}});
  const std::vector<v1::Estimate> live = server.Replay(simulation, 1).vehicles[0].live;
  for (const v1::Estimate& row : During(live, first_fix + 0.2, 20)) {
    ASSERT_EQ(row.state(), v1::TRACKING_STATE_LOCAL);
    ASSERT_EQ(row.reason(), v1::STATE_REASON_AWAITING_HEADING);
  }
  EXPECT_EQ(live.back().state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_LT(AccuracyOf(During(live, first_fix + 0.2), simulation).worst(), 15);
}

TEST(Reasons, AVehicleThatStartsWithFixesIsLocalUntilTheyPlaceIt) { ExpectLocalUntilPlaced(0); }

TEST(Reasons, SoIsOneThatHasMappedNothingWhenItsReceiverWakes) { ExpectLocalUntilPlaced(12); }

}  // namespace
}  // namespace driftless::harness
