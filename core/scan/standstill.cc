#include "core/scan/standstill.h"

#include "core/scan/step_drift.h"
#include "core/scan/witnesses.h"

namespace driftless {
namespace {

// Nearer than the first number of cells, no point can tell the two poses apart. By the second the
// scene would have spoken.
constexpr double kLeastDepartureCells = 0.7;
constexpr double kMostDepartureCells = 5;
// In places, as CountSupport gives them: more than a single point can make up.
constexpr double kStandstillLead = 0.6;

}  // namespace

bool StandstillCheck::Apply(const LocalMap& map, const Deskewer& scan, const Pose2& map_from_last,
                            Locator& locator, Location& location) const {
  const Pose2 map_from_held = map_from_last * held_from_body_.inverse();
  const Pose2 body_from_held = location.match.map_from_body.inverse() * map_from_held;
  const double cells = body_from_held.position().norm() / map.cell();
  if (cells < kLeastDepartureCells || cells > kMostDepartureCells || IsMeasured(location))
    return false;

  const View view = scan.Look();
  const Placing standing(map, scan.points, view, map_from_held);
  const Placing moving(map, scan.points, view, location.match.map_from_body);
  std::vector<float> for_standing = standing.Witnesses(moving);
  standing.DiscountUnproven(for_standing);
  const Support support =
      CountSupport(scan.points, for_standing, moving.Witnesses(standing), map.cell());
  // As in any dispute, a place that bears the wheels out counts double.
  if (support.first - 2 * support.second < kStandstillLead) return false;
  locator.Polish(map, scan.points, body_from_held, location);
  return true;
}

}  // namespace driftless
