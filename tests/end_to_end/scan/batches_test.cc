// However many keyframes a round brings, each is searched for loops.
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

TEST(ScanBatches, ALongRoundClosesAsManyLoopsAsShortOnes) {
  TestServer server;
  const sim::Simulation simulation({Office(4), {Robot(OfficeLaps(2))}});
  const auto closures = [&](double settle_every) {
    const ReplaySettings settings{.map = server.NewMap(), .settle_every = settle_every};
    return server.Replay(simulation, 1, settings).map.statistics().closures_accepted();
  };
  const int64_t usual = closures(0.5);
  EXPECT_GT(usual, 40);
  EXPECT_GT(closures(100), 0.8 * usual);
}

}  // namespace
}  // namespace driftless::harness
