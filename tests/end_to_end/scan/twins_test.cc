// Places that look like others, of which only some are mapped.
#include "client/sim/situations.h"
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

TEST(Twins, AStretchThatIsNotMappedIsNotTakenForOneThatIs) {
  TestServer server;
  for (uint64_t seed = 1; seed <= 6; ++seed) {
    const auto [world, vehicles] = sim::TwinCorridor(seed);
    const ReplaySettings settings{.map = server.NewMap()};
    server.Replay(sim::Simulation({world, {vehicles[0]}}), seed, settings);
    if (seed % 2 == 0) Must(server.client().FreezeMap(settings.map));
    const sim::Simulation visit({world, {vehicles[1]}});
    EXPECT_EQ(AccuracyOf(server.Replay(visit, seed, settings).vehicles[0].live, visit).tracked(), 0)
        << "seed " << seed;
  }
}

TEST(Twins, AnOldMergeIsUndoneByTheOtherSidesScans) {
  const sim::Simulation simulation(sim::TwinSites(1));
  const Replayed run = TestServer().Replay(simulation, 1);
  EXPECT_EQ(run.vehicles[1].live.back().state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(AccuracyOf(run.vehicles[1].final, simulation, 1).tracked(), 0);
  EXPECT_EQ(AccuracyOf(run.vehicles[0].live, simulation, 0).tracked(), 1);
  EXPECT_LT(AccuracyOf(run.vehicles[0].final, simulation, 0).worst(), 0.5);
}

}  // namespace
}  // namespace driftless::harness
