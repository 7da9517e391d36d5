#include "core/table/row.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "core/table/text.h"
#include "core/table/times.h"

namespace driftless {

namespace {

constexpr std::array kPartsOfTime = {Column::kYear, Column::kMonth,  Column::kDay,
                                     Column::kHour, Column::kMinute, Column::kSecond};
constexpr const char* kNoZoneNote = "times name no zone, so they are taken as UTC";

// Six digits, such as 240315, with their century and hyphens. They stay as they are if `order` is
// not known.
std::string WithCentury(const std::string& date, Notation order) {
  if (date.size() != 6 || order == Notation::kPlain) return date;
  const auto part = [&](int i) { return date.substr(2 * i, 2); };
  if (order == Notation::kYearFirst) return absl::StrCat("20", part(0), "-", part(1), "-", part(2));
  return absl::StrCat(part(0), "-", part(1), "-20", part(2));
}

}  // namespace

bool Row::HasTimeInParts() const {
  return !Has(Column::kTime) &&
         std::ranges::all_of(kPartsOfTime, [&](Column part) { return Has(part); });
}

bool Row::HasTime() const {
  return Has(Column::kTime) || Has(Column::kDate) || HasTimeInParts() ||
         (Has(Column::kGpsWeek) && Has(Column::kSecondOfWeek));
}

absl::Status Row::Require(std::initializer_list<Column> columns) const {
  for (const Column column : columns) {
    if (column == Column::kTime ? HasTime() : Has(column)) continue;
    return Error(absl::StrCat("there is no column ", NameOf(column), "; name it with --column ",
                              NameOf(column), "=HEADING"));
  }
  return absl::OkStatus();
}

absl::Status Row::Use(std::vector<Column> columns) {
  if (std::ranges::count(columns, Column::kLatitude) > 0)
    columns.insert(columns.end(), {Column::kNorthSouth, Column::kEastWest});
  const bool timed = std::ranges::count(columns, Column::kTime) > 0;
  if (timed && HasTimeInParts()) {
    columns.insert(columns.end(), kPartsOfTime.begin(), kPartsOfTime.end());
  } else if (timed) {
    const bool by_week = Has(Column::kGpsWeek) && Has(Column::kSecondOfWeek) && !Has(Column::kTime);
    columns.push_back(by_week ? Column::kGpsWeek : Column::kDate);
    if (by_week) columns.push_back(Column::kSecondOfWeek);
  }
  const absl::StatusOr<std::vector<std::string>> notes = header_.Keep(columns);
  if (!notes.ok()) return Error(notes.status().message());
  for (const std::string& note : *notes) Note(note);
  return absl::OkStatus();
}

void Row::SetCells(std::vector<std::string> cells, int64_t number) {
  cells_ = std::move(cells);
  number_ = number;
}

void Row::LearnStyle() {
  for (auto column = Column::kTime; !IsText(column);
       column = static_cast<Column>(static_cast<int>(column) + 1)) {
    if (Filled(column) && column != Column::kDate) style_.Learn(Cell(column));
  }
  const Column clock = Has(Column::kTime) ? Column::kTime : Column::kDate;
  if (date_order_ != Notation::kPlain || !Filled(clock)) return;
  const std::string text = CalendarText(clock);
  const bool day_first = ParseCalendarTime(text, Notation::kDayFirst).has_value();
  if (day_first != ParseCalendarTime(text, Notation::kMonthFirst).has_value())
    date_order_ = day_first ? Notation::kDayFirst : Notation::kMonthFirst;
}

const std::string* Row::NumericCell(Column column) {
  if (!Filled(column)) {
    Reject(column, "has no value");
    return nullptr;
  }
  scratch_ = Cell(column);
  const absl::Status status = style_.Normalise(&scratch_);
  if (status.ok()) return &scratch_;
  Reject(column, status.message());
  return nullptr;
}

double Row::Number(Column column) {
  const std::string* cell = NumericCell(column);
  if (cell == nullptr) return 0;
  std::optional<double> number = ParseNumber<double>(*cell);
  if (!number && DimensionOf(column) == Dimension::kGeodetic) number = ParseDegrees(Cell(column));
  if (!number) Reject(column, "is not a number");
  if (number && DimensionOf(column) == Dimension::kGeodetic)
    number = SignedByHemisphere(column, *number);
  const Unit& unit = header_.unit(column);
  if (number && unit.notation == Notation::kDegreesMinutes)
    return std::trunc(*number / 100) + std::fmod(*number, 100) / 60;
  return unit.name == nullptr ? number.value_or(0) : unit.offset + unit.scale * number.value_or(0);
}

double Row::SignedByHemisphere(Column column, double degrees) const {
  const bool latitude = column == Column::kLatitude;
  const std::string side = Text(latitude ? Column::kNorthSouth : Column::kEastWest);
  return absl::StartsWithIgnoreCase(side, latitude ? "S" : "W") ? -std::abs(degrees) : degrees;
}

absl::Time Row::TimeFromParts() {
  using enum Column;
  const std::optional<CalendarTime> read = ParseCalendarTime(
      absl::StrFormat("%04g-%02g-%02g %02g:%02g:%09.6f", Number(kYear), Number(kMonth),
                      Number(kDay), Number(kHour), Number(kMinute), Number(kSecond)));
  if (!read) Reject(kYear, "does not make a time with the month, day, hour, minute and second");
  Note(kNoZoneNote);
  return read ? read->time : absl::UnixEpoch();
}

absl::Time Row::Time(Column column) {
  if (HasTimeInParts()) return TimeFromParts();
  if (!Has(column)) column = Has(Column::kDate) ? Column::kDate : Column::kSecondOfWeek;
  if (const std::optional<absl::Time> time = WeekTime(column)) return UtcFromGpsTime(*time);
  if (header_.unit(column).notation == Notation::kGpsTime)
    return UtcFromGpsTime(CalendarTimeOf(column));
  // Beside a date, six digits are hours, minutes and seconds.
  const bool packed = column == Column::kTime && Filled(Column::kDate) &&
                      Cell(column).substr(0, Cell(column).find('.')).size() == 6 &&
                      !header_.StatesUnit(column);
  const std::optional<absl::Time> time = packed ? std::nullopt : EpochTime(column);
  return time ? *time : CalendarTimeOf(column);
}

std::optional<absl::Time> Row::WeekTime(Column column) {
  if (column == Column::kSecondOfWeek) {
    Note("GPS weeks and seconds are converted to UTC");
    const std::optional<uint16_t> week = ParseNumber<uint16_t>(Cell(Column::kGpsWeek));
    const std::optional<absl::Time> within = EpochTime(column);
    if (!week) Reject(Column::kGpsWeek, "is not a week");
    if (!within || *within > absl::UnixEpoch() + absl::Hours(7 * 24)) {
      Reject(column, absl::StrCat("is not a second of the week; state its unit, as with ",
                                  header_.Flag(column, column, "ms")));
    }
    return FromGpsWeek(week.value_or(0), within.value_or(absl::UnixEpoch()));
  }
  if (header_.unit(column).notation != Notation::kGpsTime) return std::nullopt;
  const std::pair<absl::string_view, absl::string_view> parts = absl::StrSplit(Cell(column), ' ');
  const std::optional<uint16_t> week = ParseNumber<uint16_t>(parts.first);
  const std::optional<absl::Time> within = ParseEpochTime(parts.second);
  if (!week || !within) return std::nullopt;
  return FromGpsWeek(*week, *within);
}

std::optional<absl::Time> Row::EpochTime(Column column) {
  const std::string* cell = NumericCell(column);
  if (cell == nullptr) return absl::UnixEpoch();
  if (exponent_) return ParseEpochTime(*cell, *exponent_);
  const std::optional<double> number = ParseNumber<double>(*cell);
  if (!number) return std::nullopt;
  exponent_ = std::lround(std::log10(header_.unit(column).scale));
  // Seconds since 1970 have 10 digits, and each finer unit three more.
  const double digits = std::floor(std::log10(*number)) + 1;
  if (exponent_ == 0 && digits >= 13 && digits <= 19) {
    if (std::fmod(digits, 3) == 1) {
      exponent_ = 10 - static_cast<int>(digits);
      const char* unit = digits == 13 ? "milli" : digits == 16 ? "micro" : "nano";
      Note(absl::StrCat("times have ", digits, " digits, so they are read as ", unit,
                        "seconds since 1970"));
    } else {
      Reject(column, absl::StrCat("is too large for seconds; state ms, us or ns, as with ",
                                  header_.Flag(column, column, "us")));
    }
  }
  return ParseEpochTime(*cell, *exponent_);
}

std::string Row::CalendarText(Column column) const {
  if (column != Column::kTime || !Filled(Column::kDate) || Cell(column).find(':') + 1 > 3)
    return Cell(column);
  std::string clock = Cell(column);
  if (!absl::StrContains(clock, ':') && clock.size() >= 6) clock.insert(4, ":").insert(2, ":");
  return absl::StrCat(WithCentury(Cell(Column::kDate), header_.unit(Column::kDate).notation), " ",
                      clock);
}

absl::Time Row::CalendarTimeOf(Column column) {
  const Column dated = Has(Column::kDate) ? Column::kDate : column;
  const Notation stated = header_.unit(dated).notation;
  const bool ordered = stated == Notation::kDayFirst || stated == Notation::kMonthFirst;
  const std::string text = CalendarText(column);
  const std::optional<CalendarTime> read = ParseCalendarTime(text, ordered ? stated : date_order_);
  if (read) {
    if (!read->has_date) Note("times have no date, so they count from midnight");
    if (read->has_date && !read->has_zone && stated != Notation::kGpsTime) Note(kNoZoneNote);
    return read->time;
  }
  if (!ordered && ParseCalendarTime(text, Notation::kDayFirst)) {
    Reject(dated, absl::StrCat("could have the day or the month first; state dmy or mdy, as with ",
                               header_.Flag(dated, dated, "dmy")));
  }
  if (stated == Notation::kPlain && dated != column && Cell(dated).size() == 6) {
    Reject(dated,
           absl::StrCat("could have the year or the day first; state ymd, dmy or mdy, as with ",
                        header_.Flag(dated, dated, "ymd")));
  }
  Reject(column, "is not a time; write seconds, or ISO 8601 such as 2024-01-31T12:00:00.5Z");
  return absl::UnixEpoch();
}

std::string Row::Text(Column column) const {
  if (!Has(column)) return "";
  // An apostrophe keeps a spreadsheet from running text as a formula, and is no part of the text.
  const std::string& cell = Cell(column);
  const bool guarded = absl::StartsWith(cell, "'") && cell.find_first_of("=+-@\t\r\n") == 1;
  return cell.substr(guarded ? 1 : 0);
}

void Row::Reject(Column column, absl::string_view reason) {
  if (!status_.ok()) return;
  const std::string cell = Filled(column) ? Quoted(Cell(column)) + " " : "";
  status_ = Error(absl::StrCat(NameOf(column), " ", cell, reason));
}

absl::Status Row::Error(absl::string_view reason) const {
  return FileError(absl::StrCat(path_, ":", number_), reason);
}

void Row::Note(absl::string_view note) {
  if (std::ranges::find(notes_, note) == notes_.end()) notes_.emplace_back(note);
}

}  // namespace driftless
