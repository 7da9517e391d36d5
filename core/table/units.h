// The units and notations that a heading may state.
#pragma once

#include <cmath>
#include <span>
#include <string>

#include "absl/strings/string_view.h"

namespace driftless {

// Each is read in its first unit: seconds, metres, radians, degrees, m² or rad², m/s, rad/s and
// m/s².
enum class Dimension {
  kNone,
  kTime,
  kLength,
  kAngle,
  kGeodetic,
  kVariance,
  kSpeed,
  kAngularRate,
  kAcceleration
};

enum class Notation {
  kPlain,
  // GPS time, which is ahead of UTC by the leap seconds since 1980.
  kGpsTime,
  kYearFirst,
  kDayFirst,
  kMonthFirst,
  // Degrees, minutes and seconds, each in a cell of its own.
  kSexagesimal,
  // As NMEA has it: 100 times the degrees, and the minutes.
  kDegreesMinutes
};

struct Unit {
  Dimension dimension = Dimension::kNone;
  // As Squashed gives them, between blanks. One that ends in * stands for all that begin so.
  const char* spellings = "";
  // For a note. Null if the values need no converting.
  const char* name = nullptr;
  // What is read is `offset` + `scale` times what is written.
  double scale = 1;
  double offset = 0;
  Notation notation = Notation::kPlain;
};

// Keeps the sign, so that a negative sigma is seen for what it is.
inline double VarianceOf(double sigma) { return sigma * std::abs(sigma); }

// Lower case, without whatever separates words.
std::string Squashed(absl::string_view name);

std::span<const Unit> AllUnits();
// Null if `text` spells no unit of `dimension`.
const Unit* FindUnit(Dimension dimension, absl::string_view text);

}  // namespace driftless
