#include "core/geo/road_tags.h"

#include <algorithm>
#include <array>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "core/roads/road_network.h"

namespace driftless {
namespace {

struct WayKind {
  absl::string_view name;
  bool cars;
  bool pedestrians;
  // The usual width with traffic both ways, in metres.
  double width;
};

// Pedestrians keep to pavements, which most streets do not have mapped, so they use the street.
constexpr std::array<WayKind, 21> kWayKinds = {{
    {"motorway", true, false, 15},    {"trunk", true, false, 12},
    {"primary", true, true, 8},       {"secondary", true, true, 7.5},
    {"tertiary", true, true, 7},      {"unclassified", true, true, 6},
    {"residential", true, true, 6},   {"road", true, true, 6},
    {"living_street", true, true, 5}, {"service", true, true, 4.5},
    {"track", true, true, 3.5},       {"busway", true, false, 7},
    {"raceway", true, false, 10},     {"pedestrian", false, true, 6},
    {"footway", false, true, 2.5},    {"path", false, true, 2},
    {"cycleway", false, true, 2.5},   {"bridleway", false, true, 2.5},
    {"steps", false, true, 2.5},      {"corridor", false, true, 2.5},
    {"platform", false, true, 3},
}};

constexpr double kLaneWidth = 3.25;
// Both pavements together.
constexpr double kPavementsWidth = 4;
// A stated width outside these is a slip of the pen or of the unit.
constexpr double kMinWayWidth = 0.5;
constexpr double kMaxWayWidth = kMaxRoadWidth - kPavementsWidth;

std::optional<double> StatedWidth(const Attributes& tags) {
  constexpr double kFoot = 0.3048;
  const std::string stated = tags("width");
  absl::string_view text = stated;
  const double unit =
      absl::ConsumeSuffix(&text, "ft") || absl::ConsumeSuffix(&text, "'") ? kFoot : 1;
  absl::ConsumeSuffix(&text, "m");
  for (const double width : {unit * ParseDecimal(absl::StripAsciiWhitespace(text)).value_or(0),
                             kLaneWidth * ParseDecimal(tags("lanes")).value_or(0)}) {
    if (width >= kMinWayWidth && width <= kMaxWayWidth) return width;
  }
  return std::nullopt;
}

bool IsOneOf(absl::string_view value, std::initializer_list<absl::string_view> choices) {
  return std::ranges::any_of(
      choices, [&](absl::string_view choice) { return absl::EqualsIgnoreCase(value, choice); });
}

}  // namespace

std::optional<WayTags> ReadWayTags(const Attributes& tags, RoadProfile profile) {
  const bool car = profile == RoadProfile::kCar;
  // Geofabrik's Shapefiles call the kind `fclass`, and their one-way values are F and T.
  const std::string highway = FirstAttribute(tags, {"highway", "fclass"});
  absl::string_view name = absl::StripSuffix(highway, "_link");
  if (absl::StartsWith(name, "track_grade")) name = "track";
  const auto* kind = std::ranges::find(kWayKinds, name, &WayKind::name);
  const bool known = kind != kWayKinds.end();
  if (!highway.empty() && !(known && (car ? kind->cars : kind->pedestrians))) return std::nullopt;

  WayTags way;
  way.area = tags("area") == "yes" || (highway.empty() && tags("amenity") == "parking");
  const std::string one_way = tags("oneway");
  const bool implied = name == "motorway" || tags("junction") == "roundabout";
  way.reversed = car && IsOneOf(one_way, {"-1", "reverse", "T"});
  way.one_way =
      way.reversed ||
      (car && (IsOneOf(one_way, {"yes", "true", "1", "F"}) || (implied && one_way.empty())));

  double usual = known ? kind->width : DefaultRoadWidth(profile);
  // A main road that runs one way is one of two carriageways.
  if (way.one_way && usual > DefaultRoadWidth(profile)) usual = std::max(usual / 2, 4.5);
  way.width = StatedWidth(tags).value_or(usual);
  if (!car && known && kind->cars) way.width += kPavementsWidth;
  return way;
}

}  // namespace driftless
