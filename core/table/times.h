// Times as tools write them. Numbers are converted digit by digit, because a double cannot hold
// today's date to the nanosecond.
#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "core/table/units.h"

namespace driftless {

// Seconds. Far past the year 9999, where valid timestamps end, yet safe to count in microseconds.
inline constexpr double kBeyondAnyClock = 1e12;

// Rounds to the microsecond. What is not finite, or beyond any clock, gives -kBeyondAnyClock.
absl::Time TimeFromSeconds(double seconds);

// Reads a number of units of 10^`exponent` seconds since 1970.
std::optional<absl::Time> ParseEpochTime(absl::string_view text, int exponent = 0);

struct CalendarTime {
  absl::Time time;
  // If not, it is taken as UTC.
  bool has_zone = false;
  // If not, it counts from midnight.
  bool has_date = true;
};

// Reads a date and a time of day, or the latter alone. A date such as 01/02/2024 is read only if
// `order` is kDayFirst or kMonthFirst.
std::optional<CalendarTime> ParseCalendarTime(absl::string_view text,
                                              Notation order = Notation::kPlain);

// From GPS weeks and the time within one, given as a time since 1970. It is still GPS time.
absl::Time FromGpsWeek(int week, absl::Time time_of_week);
absl::Time UtcFromGpsTime(absl::Time gps_time);

}  // namespace driftless
