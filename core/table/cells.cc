#include "core/table/cells.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/table/text.h"
#include "core/table/times.h"

namespace driftless {
namespace {

constexpr absl::string_view kNoBreakSpace = "\xc2\xa0";

absl::string_view TrimCell(absl::string_view cell) {
  do {
    cell = absl::StripAsciiWhitespace(cell);
  } while (absl::ConsumePrefix(&cell, kNoBreakSpace) || absl::ConsumeSuffix(&cell, kNoBreakSpace));
  return cell;
}

// Moves a cell that begins with a quote from `line` to `cell`. False if the quote is left open.
bool TakeQuoted(absl::string_view* line, std::string* cell) {
  while (absl::ConsumePrefix(line, "\"")) {
    const size_t close = line->find('"');
    if (close == absl::string_view::npos) return false;
    const bool doubled = line->substr(close, 2) == "\"\"";
    cell->append(line->data(), close + doubled);
    line->remove_prefix(close + 1);
  }
  return true;
}

// Whether `mark` could be what groups the digits of `whole` in threes.
bool GroupsDigits(absl::string_view whole, char mark) {
  if (!absl::ConsumePrefix(&whole, "-")) absl::ConsumePrefix(&whole, "+");
  if (whole.size() < 5 || whole.size() % 4 == 0 || whole[0] == '0') return false;
  for (size_t i = 0; i < whole.size(); ++i) {
    const bool at_mark = (whole.size() - i) % 4 == 0;
    if (at_mark ? whole[i] != mark : !absl::ascii_isdigit(whole[i])) return false;
  }
  return true;
}

// The last point or comma, or zero. One that comes twice cannot be the decimal mark.
char LastMark(absl::string_view cell) {
  const size_t at = cell.find_last_of(".,");
  return at == absl::string_view::npos || cell.find(cell[at]) != at ? '\0' : cell[at];
}

}  // namespace

bool SplitCells(absl::string_view line, char delimiter, std::vector<std::string>* cells) {
  cells->clear();
  const bool blanks = delimiter == ' ';
  if (blanks) line = TrimCell(line);
  while (true) {
    while (!line.empty() && (line[0] == ' ' || (blanks && line[0] == '\t'))) line.remove_prefix(1);
    std::string cell;
    if (!TakeQuoted(&line, &cell)) return false;
    const auto* end = std::find_if(line.begin(), line.end(),
                                   [&](char c) { return c == delimiter || (blanks && c == '\t'); });
    const size_t length = end - line.begin();
    const absl::string_view bare = TrimCell(line.substr(0, length));
    cell.append(bare.data(), bare.size());
    // Between blanks, a date and its time of day, or a name and its unit, are still one cell.
    const bool continues =
        blanks && !cells->empty() && !cell.empty() &&
        (cell[0] == '[' || cell[0] == '(' || (cell.size() > 2 && cell[2] == ':'));
    if (continues) {
      absl::StrAppend(&cells->back(), " ", cell);
    } else {
      cells->push_back(std::move(cell));
    }
    if (length == line.size()) return true;
    line.remove_prefix(length + 1);
  }
}

void NumberStyle::Learn(absl::string_view cell) {
  if (decimal_mark_ != 0 || absl::StrContains(cell, ':')) return;
  const char mark = LastMark(cell);
  if (mark != 0 && !GroupsDigits(cell, mark)) decimal_mark_ = mark;
}

bool NumberStyle::AssumeComma() {
  if (decimal_mark_ != 0) return false;
  decimal_mark_ = ',';
  return true;
}

absl::Status NumberStyle::Normalise(std::string* cell) {
  const auto plain = [](char c) { return absl::ascii_isdigit(c) || c == '.' || c == '-'; };
  if (decimal_mark_ == '.' && std::all_of(cell->begin(), cell->end(), plain))
    return absl::OkStatus();
  if (absl::StrContains(*cell, ':')) return absl::OkStatus();

  absl::StrReplaceAll({{"\u2212", "-"}, {kNoBreakSpace, " "}, {"\u202f", " "}, {"\u2019", "'"}},
                      cell);
  Learn(*cell);
  const char mark = LastMark(*cell);
  const bool in_doubt = mark != 0 && GroupsDigits(*cell, mark);
  // A point is the decimal mark unless the file shows otherwise.
  if (in_doubt && mark != (decimal_mark_ == 0 ? '.' : decimal_mark_)) {
    return absl::InvalidArgumentError(
        "could have a decimal mark or a thousands separator; save the file with decimal points and "
        "without separators");
  }
  const size_t whole = mark == 0 ? cell->size() : cell->rfind(mark);
  for (const char separator : {',', '.', ' ', '\''}) {
    if (separator != mark && GroupsDigits(absl::string_view(*cell).substr(0, whole), separator)) {
      std::erase(*cell, separator);
      break;
    }
  }
  std::replace(cell->begin(), cell->end(), ',', '.');
  return absl::OkStatus();
}

std::optional<double> ParseDegrees(absl::string_view cell) {
  std::string text = absl::StrReplaceAll(cell, {{"°", " "},
                                                {"º", " "},
                                                {"'", " "},
                                                {"\"", " "},
                                                {"′", " "},
                                                {"″", " "},
                                                {":", " "},
                                                {",", "."},
                                                {"\u2212", "-"}});
  if (text.empty()) return std::nullopt;
  char& hemisphere = absl::ascii_isalpha(text.front()) ? text.front() : text.back();
  const bool lettered = absl::StrContains("NSEW", hemisphere);
  const bool negative = hemisphere == 'S' || hemisphere == 'W';
  if (lettered) hemisphere = ' ';
  absl::string_view rest = absl::StripAsciiWhitespace(text);
  const bool minus = !lettered && absl::ConsumePrefix(&rest, "-");
  const std::vector<absl::string_view> parts = absl::StrSplit(rest, ' ', absl::SkipEmpty());
  if (parts.empty() || parts.size() > 3) return std::nullopt;
  double degrees = 0;
  for (size_t i = 0; i < parts.size(); ++i) {
    const double part = ParseNumber<double>(parts[i]).value_or(-1);
    const bool last = i + 1 == parts.size();
    if (!(part >= 0 && part <= (i == 0 ? 360 : 60)) || (!last && part != std::floor(part)))
      return std::nullopt;
    degrees += part / std::pow(60, i);
  }
  return negative || minus ? -degrees : degrees;
}

bool LooksNumeric(absl::string_view cell) {
  std::string text(cell);
  return !NumberStyle().Normalise(&text).ok() || ParseNumber<double>(text) ||
         ParseCalendarTime(text, Notation::kDayFirst) ||
         ParseCalendarTime(text, Notation::kMonthFirst) ||
         (absl::StrContains(cell, '.') && !absl::StrContains(cell, ' ') && ParseDegrees(cell)) ||
         (absl::StrContains(cell, "°") && ParseDegrees(cell));
}

}  // namespace driftless
