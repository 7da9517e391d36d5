#include "core/geo/road_tags.h"

#include <algorithm>
#include <array>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/geometry/vertical.h"
#include "core/roads/road_network.h"
#include "core/table/units.h"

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

// Metres, from such as 3.5, "3.5 m", "12 ft" or 12'6". Zero if it is none of these.
double ParseOsmLength(absl::string_view text) {
  constexpr double kFoot = 0.3048;
  constexpr double kInch = 0.0254;
  const auto number = [](absl::string_view digits) {
    return ParseDecimal(absl::StripAsciiWhitespace(digits)).value_or(0);
  };
  const size_t feet_end = text.find('\'') + 1;
  if (feet_end > 0 || absl::EndsWith(text, "\"")) {
    return kFoot * number(absl::StripSuffix(text.substr(0, feet_end), "'")) +
           kInch * number(absl::StripSuffix(text.substr(feet_end), "\""));
  }
  const size_t unit_begin = std::ranges::find_if(text, absl::ascii_isalpha) - text.begin();
  const Unit* unit =
      FindUnit(Dimension::kLength, unit_begin == text.size() ? "m" : text.substr(unit_begin));
  return unit == nullptr ? 0 : unit->scale * number(text.substr(0, unit_begin));
}

std::optional<double> StatedWidth(const Attributes& tags) {
  for (const double width :
       {ParseOsmLength(tags("width")), kLaneWidth * ParseDecimal(tags("lanes")).value_or(0)}) {
    if (width >= kMinWayWidth && width <= kMaxWayWidth) return width;
  }
  return std::nullopt;
}

bool IsOneOf(absl::string_view value, std::initializer_list<absl::string_view> choices) {
  return std::ranges::any_of(
      choices, [&](absl::string_view choice) { return absl::EqualsIgnoreCase(value, choice); });
}

// An export of OpenStreetMap has every kind of thing, and there only a highway is a road.
bool IsSomethingElse(const Attributes& tags) {
  return !FirstAttribute(tags, {"osm_id", "osm_way_id", "@id", "other_tags", "waterway", "railway",
                                "aerialway", "barrier", "power", "building", "natural", "landuse",
                                "leisure", "boundary", "man_made"})
              .empty();
}

int LevelOfWay(const Attributes& tags) {
  const double layer = ParseDecimal(tags("layer")).value_or(0);
  if (layer != 0 && std::abs(layer) <= kHighestLevel) return static_cast<int>(std::lround(layer));
  const auto is = [&](const char* key) {
    return !IsOneOf(tags(key), {"", "no", "F", "false", "0", "building_passage"});
  };
  if (is("bridge")) return 1;
  return is("tunnel") ? -1 : 0;
}

// The most specific tag counts. A private way is open, since a fleet's own site is full of them.
bool IsOpen(const Attributes& tags, bool car, bool usually) {
  const std::string own = car ? FirstAttribute(tags, {"motorcar", "motor_vehicle"}) : tags("foot");
  if (IsOneOf(own, {"yes", "designated", "permissive", "destination", "delivery"})) return true;
  const std::string general = car ? FirstAttribute(tags, {"vehicle", "access"}) : tags("access");
  return usually && (own.empty() ? general : own) != "no";
}

}  // namespace

const char* TravellerOf(RoadProfile profile) {
  return profile == RoadProfile::kCar ? "a car" : "a pedestrian";
}

std::string LeftOutWarning(absl::string_view what, int64_t count, RoadProfile profile) {
  return absl::StrCat(what, " left out as nothing that ", TravellerOf(profile),
                      " can use: ", count);
}

std::optional<WayTags> ReadWayTags(const Attributes& tags, RoadProfile profile) {
  const bool car = profile == RoadProfile::kCar;
  // Geofabrik's Shapefiles call the kind `fclass`, and their one-way values are F and T.
  const std::string highway = FirstAttribute(tags, {"highway", "fclass"});
  absl::string_view name = absl::StripSuffix(highway, "_link");
  if (absl::StartsWith(name, "track_grade")) name = "track";
  const auto* kind = std::ranges::find(kWayKinds, name, &WayKind::name);
  const bool known = kind != kWayKinds.end();
  const bool parking = highway.empty() && tags("amenity") == "parking";
  if (highway.empty() ? !parking && IsSomethingElse(tags) : !known) return std::nullopt;
  if (!IsOpen(tags, car, /*usually=*/!known || (car ? kind->cars : kind->pedestrians)))
    return std::nullopt;

  WayTags way{.level = LevelOfWay(tags)};
  way.area = tags("area") == "yes" || parking;
  const std::string one_way = tags("oneway");
  const bool implied = name == "motorway" || IsOneOf(tags("junction"), {"roundabout", "circular"});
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
