#include "client/formats/timestamp.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "absl/time/time.h"
#include "client/formats/text.h"

namespace driftless {
namespace {

using google::protobuf::Timestamp;

constexpr int kNanosPerSecond = 1'000'000'000;
constexpr int kNanoDigits = 9;
constexpr int kMicrosPerSecond = 1'000'000;
constexpr int kBeyondAnyClockDigits = 12;

Timestamp MakeTimestamp(int64_t seconds, int64_t nanos) {
  const int64_t carry = nanos < 0 ? -1 : nanos / kNanosPerSecond;
  Timestamp time;
  time.set_seconds(seconds + carry);
  time.set_nanos(static_cast<int32_t>(nanos - carry * kNanosPerSecond));
  return time;
}

bool AllDigits(absl::string_view text) {
  return std::all_of(text.begin(), text.end(), absl::ascii_isdigit);
}

// For digits with at most a minus sign and a point.
std::optional<Timestamp> ParsePlainDecimal(absl::string_view text, int exponent) {
  const int sign = absl::ConsumePrefix(&text, "-") ? -1 : 1;
  const size_t point = std::min(text.find('.'), text.size());
  const absl::string_view whole = text.substr(0, point);
  const absl::string_view fraction = text.substr(std::min(point + 1, text.size()));
  if (whole.empty() || !AllDigits(whole) || !AllDigits(fraction)) return std::nullopt;
  const int64_t second_digits = std::ssize(whole) + exponent;
  if (second_digits > kBeyondAnyClockDigits) return std::nullopt;

  const auto digit = [&](int64_t i) {
    if (i < 0 || i >= std::ssize(whole) + std::ssize(fraction)) return 0;
    return (i < std::ssize(whole) ? whole[i] : fraction[i - whole.size()]) - '0';
  };
  int64_t seconds = 0;
  int64_t nanos = 0;
  for (int64_t i = 0; i < second_digits; ++i) seconds = 10 * seconds + digit(i);
  for (int i = 0; i < kNanoDigits; ++i) nanos = 10 * nanos + digit(second_digits + i);
  return MakeTimestamp(sign * seconds, sign * nanos);
}

std::optional<Timestamp> ParseDateAndTime(absl::string_view text) {
  const std::string tidy =
      absl::StrReplaceAll(absl::AsciiStrToUpper(text), {{",", "."}, {"/", "-"}, {" UTC", "Z"}});
  // Day-first and month-first dates would otherwise be read as the first century.
  const size_t year_digits = tidy.find_first_not_of("0123456789");
  if (year_digits != 4) return std::nullopt;
  for (const char* format : {"%Y-%m-%d%ET%H:%M:%E*S %Ez", "%Y-%m-%d%ET%H:%M:%E*S",
                             "%Y-%m-%d %H:%M:%E*S %Ez", "%Y-%m-%d %H:%M:%E*S"}) {
    absl::Time time;
    if (!absl::ParseTime(format, tidy, &time, nullptr)) continue;
    const timespec parts = absl::ToTimespec(time);
    return MakeTimestamp(parts.tv_sec, parts.tv_nsec);
  }
  return std::nullopt;
}

}  // namespace

double ToSeconds(const Timestamp& time) {
  return static_cast<double>(time.seconds()) + static_cast<double>(time.nanos()) / kNanosPerSecond;
}

Timestamp FromSeconds(double seconds) {
  if (!(std::abs(seconds) < kBeyondAnyClock)) return MakeTimestamp(-kBeyondAnyClock, 0);
  const double whole = std::floor(seconds);
  return MakeTimestamp(static_cast<int64_t>(whole),
                       std::llround((seconds - whole) * kMicrosPerSecond) * 1000);
}

absl::StatusOr<Timestamp> ParseTimestamp(absl::string_view text, int exponent) {
  if (auto time = ParsePlainDecimal(text, exponent)) return *std::move(time);
  if (const auto number = ParseNumber<double>(text)) {
    return FromSeconds(*number * std::pow(10.0, exponent));
  }
  if (auto time = ParseDateAndTime(text)) return *std::move(time);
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
