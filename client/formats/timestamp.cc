#include "client/formats/timestamp.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/time/time.h"

namespace driftless {
namespace {

using google::protobuf::Timestamp;

constexpr int kNanosPerSecond = 1'000'000'000;
constexpr int kMicrosPerSecond = 1'000'000;

}  // namespace

double ToSeconds(const Timestamp& time) {
  return static_cast<double>(time.seconds()) + static_cast<double>(time.nanos()) / kNanosPerSecond;
}

Timestamp ToTimestamp(absl::Time time) {
  const timespec parts = absl::ToTimespec(time);
  Timestamp stamp;
  stamp.set_seconds(parts.tv_sec);
  stamp.set_nanos(static_cast<int32_t>(parts.tv_nsec));
  return stamp;
}

Timestamp FromSeconds(double seconds) { return ToTimestamp(TimeFromSeconds(seconds)); }

absl::StatusOr<Timestamp> ParseTimestamp(absl::string_view text, int exponent) {
  if (const auto time = ParseEpochTime(text, exponent)) return ToTimestamp(*time);
  if (const auto read = ParseCalendarTime(text); read && read->has_date)
    return ToTimestamp(read->time);
  return absl::InvalidArgumentError(
      "is not a time; write seconds, or ISO 8601 such as 2024-01-31T12:00:00.5Z");
}

std::string FormatTimestamp(const Timestamp& time) {
  const int64_t micros = absl::ToInt64Microseconds(
      absl::Floor(absl::Seconds(time.seconds()) + absl::Nanoseconds(time.nanos() + 500),
                  absl::Microseconds(1)));
  return absl::StrFormat("%s%d.%06d", micros < 0 ? "-" : "", std::abs(micros / kMicrosPerSecond),
                         std::abs(micros % kMicrosPerSecond));
}

}  // namespace driftless
