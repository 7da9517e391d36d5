#include "core/table/times.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "core/table/text.h"

namespace driftless {
namespace {

constexpr int kNanoDigits = 9;
constexpr int kBeyondAnyClockDigits = 12;

bool AllDigits(absl::string_view text) {
  return std::all_of(text.begin(), text.end(), absl::ascii_isdigit);
}

// For digits with at most a minus sign and a point.
std::optional<absl::Time> ParsePlainDecimal(absl::string_view text, int exponent) {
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
  return absl::FromUnixSeconds(sign * seconds) + absl::Nanoseconds(sign * nanos);
}

// With one spelling for separators and for UTC, and ISO 8601's basic form made the extended one.
std::string TidyCalendarTime(absl::string_view text) {
  std::string tidy = absl::StrReplaceAll(absl::AsciiStrToUpper(text), {{", ", " "},
                                                                       {",", "."},
                                                                       {"/", "-"},
                                                                       {"UTC+", "+"},
                                                                       {"UTC-", "-"},
                                                                       {"GMT+", "+"},
                                                                       {"GMT-", "-"},
                                                                       {"UTC", "Z"},
                                                                       {"GMT", "Z"},
                                                                       {"\u202f", " "}});
  // Some apps put a colon before the milliseconds, and some receivers the date after the time.
  if (tidy.size() >= 12 && tidy[tidy.size() - 4] == ':' && AllDigits(tidy.substr(tidy.size() - 3)))
    tidy[tidy.size() - 4] = '.';
  if (const size_t blank = tidy.rfind(' ');
      tidy.find(':') <= 2 && blank != std::string::npos && tidy.size() - blank > 8) {
    tidy = absl::StrCat(tidy.substr(blank + 1), " ", tidy.substr(0, blank));
  }
  const absl::string_view view = tidy;
  if (view.size() >= 15 && AllDigits(view.substr(0, 8)) && !absl::ascii_isdigit(view[8])) {
    if (AllDigits(view.substr(9, 6))) tidy.insert(13, ":").insert(11, ":");
    tidy.insert(6, "-").insert(4, "-");
  }
  return tidy;
}

// A date with points has its day first wherever it is written so.
std::vector<const char*> DateFormats(Notation order) {
  std::vector formats = {"%E4Y-%m-%d%ET", "%E4Y-%m-%d ", "%E4Y-%m-%d_",
                         "%E4Y.%m.%d ",   "%d.%m.%E4Y ", "%d-%b-%E4Y ",
                         "%d %b %E4Y ",   "%b %d %E4Y ", ""};
  if (order == Notation::kDayFirst) formats.push_back("%d-%m-%E4Y ");
  if (order == Notation::kMonthFirst) formats.push_back("%m-%d-%E4Y ");
  return formats;
}

}  // namespace

absl::Time TimeFromSeconds(double seconds) {
  if (!(std::abs(seconds) < kBeyondAnyClock)) return absl::FromUnixSeconds(-kBeyondAnyClock);
  const double whole = std::floor(seconds);
  return absl::FromUnixSeconds(static_cast<int64_t>(whole)) +
         absl::Microseconds(std::llround((seconds - whole) * 1e6));
}

std::optional<absl::Time> ParseEpochTime(absl::string_view text, int exponent) {
  if (const auto time = ParsePlainDecimal(text, exponent)) return time;
  const std::optional<double> number = ParseNumber<double>(text);
  if (!number) return std::nullopt;
  return TimeFromSeconds(*number * std::pow(10.0, exponent));
}

std::optional<CalendarTime> ParseCalendarTime(absl::string_view text, Notation order) {
  constexpr size_t kLongestTime = 64;
  if (text.size() > kLongestTime || std::ranges::count_if(text, absl::ascii_isdigit) < 3)
    return std::nullopt;
  const std::string tidy = TidyCalendarTime(text);
  if (std::ranges::count(tidy, ':') < 2) return std::nullopt;
  // As Java prints a date.
  if (absl::Time time; absl::ParseTime("%a %b %d %H:%M:%S %Ez %E4Y", tidy, &time, nullptr))
    return CalendarTime{time, true};
  for (const char* date : DateFormats(order)) {
    for (const char* clock : {"%H:%M:%E*S", "%I:%M:%E*S %p"}) {
      for (const char* zone : {" %Ez", ""}) {
        absl::Time time;
        if (absl::ParseTime(absl::StrCat(date, clock, zone), tidy, &time, nullptr))
          return CalendarTime{time, *zone != '\0', *date != '\0'};
      }
    }
  }
  return std::nullopt;
}

absl::Time FromGpsWeek(int week, absl::Time time_of_week) {
  return absl::FromCivil(absl::CivilDay(1980, 1, 6), absl::UTCTimeZone()) +
         week * absl::Hours(7 * 24) + (time_of_week - absl::UnixEpoch());
}

absl::Time UtcFromGpsTime(absl::Time gps_time) {
  // The months that began after a leap second, as year * 100 + month.
  constexpr std::array kLeaps = {198107, 198207, 198307, 198507, 198801, 199001,
                                 199101, 199207, 199307, 199407, 199601, 199707,
                                 199901, 200601, 200901, 201207, 201507, 201701};
  absl::Time utc = gps_time;
  for (const int month : kLeaps) {
    if (utc > absl::FromCivil(absl::CivilMonth(month / 100, month % 100), absl::UTCTimeZone()))
      utc -= absl::Seconds(1);
  }
  return utc;
}

}  // namespace driftless
