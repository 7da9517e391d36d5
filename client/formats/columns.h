// The columns that tables may have, and the names that they go by.
#pragma once

#include <optional>

#include "absl/strings/string_view.h"

namespace driftless {

// clang-format off
enum class Column {
  kTime, kEndTime,
  kX, kY, kZ, kLatitude, kLongitude, kRange, kBearing,
  kRoll, kPitch, kYaw, kQx, kQy, kQz, kQw,
  // A rotation matrix by rows.
  kR00, kR01, kR02, kR10, kR11, kR12, kR20, kR21, kR22,
  kSigma, kSigmaYaw, kSigmaRange, kSigmaBearing,
  kCovXx, kCovXy, kCovXyaw, kCovYy, kCovYyaw, kCovYawyaw,
  kReset,
  // Text from here on.
  kId, kCategory, kFrame, kVehicle, kSensor, kState,
  kCount
};
// clang-format on

inline bool IsText(Column column) { return column >= Column::kId; }

// As the manual spells it.
absl::string_view NameOf(Column column);

struct Heading {
  Column column = Column::kTime;
  // The values are in units of 10^exponent seconds. Zero for all but times.
  int exponent = 0;
  // False if the heading names a unit, such as degrees, that the column is not read in.
  bool unit_known = true;
};

// Reads a heading such as "Sigma Yaw" or "time [ns]". Empty if it names no column.
std::optional<Heading> ParseHeading(absl::string_view text);

}  // namespace driftless
