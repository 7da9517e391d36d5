// The API's timestamps as text and as numbers.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/table/times.h"
#include "google/protobuf/timestamp.pb.h"

namespace driftless {

google::protobuf::Timestamp ToTimestamp(absl::Time time);
double ToSeconds(const google::protobuf::Timestamp& time);

// Rounds to the microsecond. A time that is not finite, or beyond any clock, gives an invalid
// timestamp, which the server refuses.
google::protobuf::Timestamp FromSeconds(double seconds);

// Reads a number of units of 10^`exponent` seconds, or an ISO 8601 date and time (UTC unless it
// says otherwise). The error gives the reason alone, to follow the text in a message.
absl::StatusOr<google::protobuf::Timestamp> ParseTimestamp(absl::string_view text,
                                                           int exponent = 0);

// Seconds with six decimals.
std::string FormatTimestamp(const google::protobuf::Timestamp& time);

inline bool SameTime(const google::protobuf::Timestamp& a, const google::protobuf::Timestamp& b) {
  return a.seconds() == b.seconds() && a.nanos() == b.nanos();
}

}  // namespace driftless
