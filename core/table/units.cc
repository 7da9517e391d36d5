#include "core/table/units.h"

#include <array>
#include <numbers>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace driftless {
namespace {

constexpr double kHalfTurn = std::numbers::pi;

constexpr auto kUnits = std::to_array<Unit>({
    {Dimension::kTime, "s sec secs seconds utc gmt unix epoch txt iso* yyyy* hh*"},
    {Dimension::kTime, "ms msec millis milliseconds", "milliseconds", 1e-3},
    {Dimension::kTime, "us µs μs usec micros microseconds", "microseconds", 1e-6},
    {Dimension::kTime, "ns nsec nanos nanoseconds", "nanoseconds", 1e-9},
    {Dimension::kTime, "gpst", "GPS time", 1, 0, Notation::kGpsTime},
    {Dimension::kTime, "ymd yymm*", nullptr, 1, 0, Notation::kYearFirst},
    {Dimension::kTime, "dmy dd*", nullptr, 1, 0, Notation::kDayFirst},
    {Dimension::kTime, "mdy mm/dd* mmdd*", nullptr, 1, 0, Notation::kMonthFirst},

    {Dimension::kLength, "m metre metres meter meters"},
    {Dimension::kLength, "cm centimetres centimeters", "centimetres", 0.01},
    {Dimension::kLength, "mm millimetres millimeters", "millimetres", 0.001},
    {Dimension::kLength, "km kilometres kilometers", "kilometres", 1000},
    {Dimension::kLength, "ft ift foot feet", "international feet", 0.3048},
    {Dimension::kLength, "usft ftus sft ussurveyfoot ussurveyfeet", "US survey feet",
     1200.0 / 3937},
    {Dimension::kLength, "inch inches", "inches", 0.0254},

    {Dimension::kAngle, "rad radian radians"},
    {Dimension::kAngle, "deg degree degrees ° º", "degrees", kHalfTurn / 180},
    {Dimension::kAngle, "mrad", "milliradians", 0.001},
    {Dimension::kAngle, "gon", "gon", kHalfTurn / 200},
    {Dimension::kAngle, "cwdeg", "clockwise degrees", -kHalfTurn / 180},
    {Dimension::kAngle, "cwrad", "clockwise radians", -1},
    {Dimension::kAngle, "compass", "degrees clockwise from north", -kHalfTurn / 180, kHalfTurn / 2},
    {Dimension::kAngle, "compassrad", "radians clockwise from north", -1, kHalfTurn / 2},

    {Dimension::kGeodetic, "deg degree degrees ° º dd decimal decimaldegrees wgs84 n/s e/w dms"},
    {Dimension::kGeodetic, "d'\"", nullptr, 1, 0, Notation::kSexagesimal},
    {Dimension::kGeodetic, "ddmm* dddmm* nmea", "degrees and minutes", 1, 0,
     Notation::kDegreesMinutes},
    {Dimension::kGeodetic, "rad radians", "radians", 180 / kHalfTurn},
    {Dimension::kGeodetic, "e7 dege7 1e7deg", "units of 1e-7 degrees", 1e-7},
    {Dimension::kGeodetic, "semicircles", "semicircles", 180.0 / (1U << 31)},

    {Dimension::kVariance, "m2 m^2 m² rad2 rad^2 rad²"},
    {Dimension::kVariance, "cm2 cm^2 cm²", "square centimetres", 1e-4},
    {Dimension::kVariance, "mm2 mm^2 mm²", "square millimetres", 1e-6},

    {Dimension::kSpeed, "m/s mps ms^1"},
    {Dimension::kSpeed, "km/h kmh kph", "kilometres an hour", 1 / 3.6},
    {Dimension::kSpeed, "mph", "miles an hour", 0.44704},
    {Dimension::kAngularRate, "rad/s rads^1"},
    {Dimension::kAngularRate, "deg/s °/s dps", "degrees a second", kHalfTurn / 180},
    {Dimension::kAcceleration, "m/s2 m/s^2 m/s² ms^2"},
    {Dimension::kAcceleration, "g", "units of gravity", 9.80665},
});

}  // namespace

std::string Squashed(absl::string_view name) {
  std::string squashed;
  for (const char c : name) {
    if (!absl::StrContains(" \t\n_-.:#", c)) squashed += absl::ascii_tolower(c);
  }
  return squashed;
}

std::span<const Unit> AllUnits() { return kUnits; }

const Unit* FindUnit(Dimension dimension, absl::string_view text) {
  const std::string wanted = Squashed(text);
  for (const Unit& unit : kUnits) {
    if (unit.dimension != dimension) continue;
    for (absl::string_view spelling : absl::StrSplit(unit.spellings, ' ')) {
      const bool open = absl::ConsumeSuffix(&spelling, "*");
      if (open ? absl::StartsWith(wanted, spelling) : wanted == spelling) return &unit;
    }
  }
  return nullptr;
}

}  // namespace driftless
