#include "client/cli/later_day.h"

namespace driftless {

sim::Scenario OnLaterDay(sim::Scenario scenario) {
  // Metres. They fit between a vehicle and the wall of a corridor.
  constexpr double kRowLength = 4;
  constexpr double kRowWidth = 0.8;
  constexpr Pose2 kBodyFromRow{0, 1, 0};
  const sim::Route& route = scenario.vehicles.front().route;
  scenario.world.AddBox(route.At(route.duration() / 4) * kBodyFromRow, kRowLength, kRowWidth);
  for (sim::Vehicle& vehicle : scenario.vehicles) vehicle.start_pose.reset();
  return scenario;
}

}  // namespace driftless
