#include "client/formats/table.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/formats/text.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// In order of preference: a comma may also be a decimal mark, and a blank may follow any of them.
constexpr std::array<char, 5> kDelimiters = {';', '\t', '|', ',', ' '};
// A file with more lines of prose above its table is taken to be something else.
constexpr int kMostTitleLines = 10;
constexpr size_t kRowsToLearnFrom = 200;

bool IsBlankRow(absl::string_view line) {
  return line.find_first_not_of(" \t,;|\"\xc2\xa0") == absl::string_view::npos;
}

bool IsComment(absl::string_view line) {
  line = absl::StripLeadingAsciiWhitespace(line);
  if (line.empty() || (line[0] != '#' && line[0] != '%')) return false;
  // A spreadsheet's error cells, such as #N/A and #VALUE!, are values that must be reported.
  const absl::string_view cell = line.substr(0, line.find_first_of(" \t,;|"));
  return cell != "#N/A" && !(cell.size() > 2 && (cell.back() == '!' || cell.back() == '?') &&
                             absl::ascii_isupper(cell[1]));
}

struct SplitLine {
  char delimiter = ' ';
  std::vector<std::string> cells;
  // How many cells are wanted ones, and how many are not empty.
  int64_t matches = 0;
  int64_t filled = 0;
};

// The split that gives the most wanted cells.
template <typename Wanted>
SplitLine BestSplit(absl::string_view line, Wanted wanted) {
  SplitLine best;
  for (const char delimiter : kDelimiters) {
    SplitLine split{.delimiter = delimiter};
    if (!SplitCells(line, delimiter, &split.cells)) continue;
    split.matches = std::ranges::count_if(split.cells, wanted);
    split.filled = std::ssize(split.cells) - std::ranges::count(split.cells, "");
    if (split.matches > best.matches) best = std::move(split);
  }
  return best;
}

bool NamesColumn(absl::string_view cell) { return ParseHeading(cell).has_value(); }

// When in doubt a line is a row, because a bad row is reported and a title is passed over.
bool IsTitle(absl::string_view line, bool under_header) {
  const SplitLine numbers = BestSplit(absl::StrReplaceAll(line, {{"\"", ""}}), LooksNumeric);
  if (numbers.matches == 0) return true;
  const bool begins_as_row = numbers.matches > 1 && LooksNumeric(numbers.cells[0]);
  return !under_header && !begins_as_row && 2 * numbers.matches <= numbers.filled;
}

}  // namespace

absl::StatusOr<Table> Table::Open(const std::string& path, const TableFormat& format) {
  Table table;
  table.places_.fill(-1);
  DRIFTLESS_ASSIGN_OR_RETURN(table.lines_, LineReader::Open(path));
  DRIFTLESS_RETURN_IF_ERROR(table.FindColumns(format));
  DRIFTLESS_RETURN_IF_ERROR(table.LearnNumberStyle());
  return table;
}

absl::Status Table::FindColumns(const TableFormat& format) {
  SplitLine header;
  bool header_is_comment = false;
  int titles = 0;
  std::optional<int64_t> title_under_header;
  while (titles <= kMostTitleLines) {
    absl::string_view line;
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, lines_.Next(&line));
    if (!more) break;
    if (IsBlankRow(line)) continue;
    const bool comment = IsComment(line);
    SplitLine names =
        BestSplit(line.substr(comment ? line.find_first_of("#%") + 1 : 0), NamesColumn);
    // Prose can mention columns too, but a header begins with one.
    if (names.matches >= (comment ? 3 : 2) && (!comment || NamesColumn(names.cells[0])) &&
        (names.matches >= header.matches || (header_is_comment && !comment))) {
      header = std::move(names);
      header_is_comment = comment;
      title_under_header.reset();
      line_number_ = lines_.line_number();
      continue;
    }
    // Under a header, Next tells comments from rows.
    if (comment && (header.matches == 0 || header_is_comment)) continue;
    if (!comment && IsTitle(line, header.matches > 0)) {
      ++titles;
      title_under_header = lines_.line_number();
      continue;
    }
    held_.push_back({lines_.line_number(), std::string{line}});
    if (header.matches > 0 && !header_is_comment) break;
    // A header in a comment need not be written like the rows, nor be a true one.
    for (const char delimiter : kDelimiters) {
      if (header.matches > 0 && SplitCells(line, delimiter, &cells_) &&
          cells_.size() == header.cells.size()) {
        delimiter_ = delimiter;
        return UseHeader(header.cells);
      }
    }
    line_number_ = lines_.line_number();
    return UseBareLayout(line, format);
  }
  if (header.matches > 0 && !title_under_header) {
    delimiter_ = header.delimiter;
    return UseHeader(header.cells);
  }
  // Such a line may give other units than ours, so it is not passed over.
  if (title_under_header && !held_.empty()) {
    line_number_ = *title_under_header;
    return Error(
        "a line with no numbers is under the header; remove it, and put any units in the header, "
        "as in x [m]");
  }
  return FileError(path(), absl::StrCat(titles == 0 ? "is empty" : "holds no table of numbers",
                                        "; expected ", format.expected));
}

absl::Status Table::UseHeader(const std::vector<std::string>& headings) {
  headings_ = headings;
  width_ = headings.size();
  for (size_t i = 0; i < headings.size(); ++i) {
    const std::optional<Heading> heading = ParseHeading(headings[i]);
    if (!heading) {
      if (!headings[i].empty()) unknown_headings_.push_back(headings[i]);
      continue;
    }
    if (Has(heading->column))
      return Error(absl::StrCat("two columns give ", NameOf(heading->column)));
    if (!heading->unit_known) {
      return Error(absl::StrCat("column ", Quoted(headings[i]),
                                " is in a unit that is not read; use metres, seconds and radians"));
    }
    places_[static_cast<int>(heading->column)] = static_cast<int>(i);
    if (heading->column == Column::kTime) time_exponent_ = heading->exponent;
  }
  return absl::OkStatus();
}

absl::Status Table::UseBareLayout(absl::string_view line, const TableFormat& format) {
  int64_t most_numbers = 0;
  const std::vector<Column>* chosen = nullptr;
  for (const char delimiter : kDelimiters) {
    if (!SplitCells(line, delimiter, &cells_)) continue;
    while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
    const int64_t numbers = std::ranges::count_if(cells_, LooksNumeric);
    for (const std::vector<Column>& layout : format.bare_layouts) {
      if (layout.size() != cells_.size() || numbers <= most_numbers) continue;
      most_numbers = numbers;
      chosen = &layout;
      delimiter_ = delimiter;
    }
  }
  if (chosen == nullptr) {
    return Error(absl::StrCat("a row of ", BestSplit(line, LooksNumeric).filled,
                              " values has no header that names them; expected ", format.expected));
  }
  width_ = chosen->size();
  for (size_t i = 0; i < width_; ++i) places_[static_cast<int>((*chosen)[i])] = static_cast<int>(i);
  return absl::OkStatus();
}

absl::Status Table::LearnNumberStyle() {
  for (size_t row = 0; row < kRowsToLearnFrom; ++row) {
    if (row == held_.size()) {
      absl::string_view line;
      DRIFTLESS_ASSIGN_OR_RETURN(const bool more, lines_.Next(&line));
      if (!more) break;
      held_.push_back({lines_.line_number(), std::string{line}});
    }
    if (IsComment(held_[row].text) || !SplitCells(held_[row].text, delimiter_, &cells_)) continue;
    for (int column = 0; !IsText(static_cast<Column>(column)); ++column) {
      const int place = places_[column];
      if (place >= 0 && place < std::ssize(cells_)) style_.Learn(cells_[place]);
    }
  }
  return absl::OkStatus();
}

absl::Status Table::Require(std::initializer_list<Column> columns) const {
  for (const Column column : columns) {
    if (!Has(column)) return Error(absl::StrCat("there is no column ", NameOf(column)));
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> Table::NextLine(absl::string_view* line) {
  if (held_.empty()) {
    absl::StatusOr<bool> more = lines_.Next(line);
    line_number_ = lines_.line_number();
    return more;
  }
  line_ = std::move(held_.front().text);
  line_number_ = held_.front().number;
  held_.pop_front();
  *line = line_;
  return true;
}

absl::StatusOr<bool> Table::Next() {
  while (true) {
    absl::string_view line;
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, NextLine(&line));
    if (!more) return false;
    // Where the first column is text, a row may begin with anything.
    const bool text_first = std::find(places_.begin() + static_cast<int>(Column::kId),
                                      places_.end(), 0) != places_.end();
    const bool split = SplitCells(line, delimiter_, &cells_);
    if (IsBlankRow(line) || (IsComment(line) && !(text_first && cells_.size() == width_))) continue;
    if (!split) return Error("a quote is left open, or a cell holds a line break");
    // Files that were joined repeat their header.
    if (cells_ == headings_) continue;
    DRIFTLESS_RETURN_IF_ERROR(FitRowToColumns());
    return true;
  }
}

absl::Status Table::FitRowToColumns() {
  while (cells_.size() > width_ && cells_.back().empty()) cells_.pop_back();
  // Some programs leave out empty cells at the end of a row, which only text may be.
  const bool lacks_number =
      std::any_of(places_.begin(), places_.begin() + static_cast<int>(Column::kId),
                  [&](int place) { return place >= std::ssize(cells_); });
  if (cells_.size() > width_ || lacks_number) {
    return Error(absl::StrCat("the row has ", cells_.size(), " values where the table has ", width_,
                              lacks_number ? "; is the file cut short?" : ""));
  }
  cells_.resize(width_);
  return absl::OkStatus();
}

bool Table::Filled(Column column) const {
  return Has(column) && !cells_[places_[static_cast<int>(column)]].empty();
}

void Table::Reject(Column column, absl::string_view reason) {
  if (!status_.ok()) return;
  const std::string cell =
      Filled(column) ? Quoted(cells_[places_[static_cast<int>(column)]]) + " " : "";
  status_ = Error(absl::StrCat(NameOf(column), " ", cell, reason));
}

const std::string* Table::NumericCell(Column column) {
  if (!Filled(column)) {
    Reject(column, "has no value");
    return nullptr;
  }
  number_ = cells_[places_[static_cast<int>(column)]];
  const absl::Status status = style_.Normalise(&number_);
  if (status.ok()) return &number_;
  Reject(column, status.message());
  return nullptr;
}

double Table::Number(Column column) {
  const std::string* cell = NumericCell(column);
  if (cell == nullptr) return 0;
  const std::optional<double> number = ParseNumber<double>(*cell);
  if (!number) Reject(column, "is not a number");
  return number.value_or(0);
}

google::protobuf::Timestamp Table::Time(Column column) {
  const std::string* cell = NumericCell(column);
  if (cell == nullptr) return {};
  if (!time_read_ && time_exponent_ == 0) {
    // Seconds since 1970 have 10 digits. Only nanoseconds, as in EuRoC files, have 19.
    const double digits = std::floor(std::log10(ParseNumber<double>(*cell).value_or(1))) + 1;
    if (digits == 19) time_exponent_ = -9;
    if (digits >= 13 && digits < 19) {
      Reject(column, "is too large for seconds; head the column time [ms], time [us] or time [ns]");
    }
  }
  time_read_ = true;
  absl::StatusOr<google::protobuf::Timestamp> time = ParseTimestamp(*cell, time_exponent_);
  if (time.ok()) return *std::move(time);
  Reject(column, time.status().message());
  return {};
}

std::string Table::Text(Column column) {
  if (!Has(column)) return "";
  const std::string& cell = cells_[places_[static_cast<int>(column)]];
  if (IsUtf8(cell)) return cell;
  Reject(column, "is in an unknown code page; save the file as UTF-8");
  return "";
}

absl::Status Table::Error(absl::string_view reason) const {
  return FileError(absl::StrCat(path(), ":", line_number_), reason);
}

}  // namespace driftless
