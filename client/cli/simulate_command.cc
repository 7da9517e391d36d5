#include "client/cli/simulate_command.h"

#include <filesystem>

#include "absl/strings/str_format.h"
#include "client/cli/later_day.h"
#include "client/sim/save.h"
#include "client/sim/scenarios.h"
#include "core/geometry/status.h"

namespace driftless {

absl::Status RunSimulate(const SimulateOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(sim::Scenario scenario,
                             sim::NamedScenario(options.scenario, options.seed));
  if (options.later) scenario = OnLaterDay(std::move(scenario));
  const sim::Simulation simulation(std::move(scenario));
  DRIFTLESS_RETURN_IF_ERROR(sim::Save(simulation, options.seed, options.out));
  for (const sim::Vehicle& vehicle : simulation.vehicles()) {
    absl::PrintF("wrote %s (%s, %.0f s)\n",
                 (std::filesystem::path(options.out) / "recordings" / vehicle.name).string(),
                 vehicle.station ? "roadside sensor" : "vehicle", vehicle.route.duration());
  }
  absl::PrintF("wrote %s\n", (std::filesystem::path(options.out) / "truth").string());
  return absl::OkStatus();
}

}  // namespace driftless
