// The columns that tables may have, and the names that they go by.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "core/table/units.h"

namespace driftless {

// clang-format off
enum class Column {
  kTime, kEndTime, kDate, kGpsWeek, kSecondOfWeek,
  kYear, kMonth, kDay, kHour, kMinute, kSecond,
  kX, kY, kZ, kLatitude, kLongitude, kEcefX, kEcefY, kEcefZ, kRange, kBearing,
  kRoll, kPitch, kYaw, kQx, kQy, kQz, kQw,
  // A rotation matrix by rows.
  kR00, kR01, kR02, kR10, kR11, kR12, kR20, kR21, kR22,
  kSigma, kSigmaX, kSigmaY, kSigmaZ, kSigmaYaw, kSigmaRange, kSigmaBearing,
  // As RTKLIB has it: the root of the covariance's magnitude, with its sign.
  kRootCovXy,
  // What a receiver says of itself. Unlike a sigma, zero means that it does not know.
  kAccuracy, kHdop,
  kCovXx, kCovXy, kCovXyaw, kCovYy, kCovYyaw, kCovYawyaw,
  kReset, kFrameEpoch, kLevel, kAltitude, kSpeed,
  // An IMU's angular velocity and specific force.
  kWx, kWy, kWz, kAx, kAy, kAz,
  // Text from here on.
  kId, kCategory, kFrame, kVehicle, kSensor, kState, kQuality, kNorthSouth, kEastWest,
  kCount
};
// clang-format on

inline bool IsText(Column column) { return column >= Column::kId; }

// As the manual spells it.
absl::string_view NameOf(Column column);
Dimension DimensionOf(Column column);

// "Sigma [cm]" has the name "sigma" and the unit "cm".
struct HeadingParts {
  explicit HeadingParts(absl::string_view heading);

  std::string name;
  std::string unit;
};

struct Heading {
  Column column = Column::kTime;
  // As it is written, or empty.
  std::string unit;
  // Of two headings for one column, the lesser rank is used. The manual's name has zero.
  int rank = 0;
  // The name could mean something else, so using it is worth a note.
  bool inferred = false;
};

// Reads a heading such as "Sigma Yaw", "time [ns]", "yaw_deg" or "gps.LatitudeDegrees". Empty if it
// names no column.
std::optional<Heading> ParseHeading(absl::string_view text);

}  // namespace driftless
