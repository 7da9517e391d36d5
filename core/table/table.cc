#include "core/table/table.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "core/table/text.h"

namespace driftless {
namespace {

constexpr size_t kRowsHeld = 1000;
constexpr size_t kBytesHeld = 1 << 22;
// Also of all the lines of a row whose quoted cells hold line breaks.
constexpr size_t kLongestRow = 1 << 16;

}  // namespace

absl::StatusOr<Table> Table::Open(LineReader lines, const TableFormat& format,
                                  std::span<const std::string> column_flags) {
  Table table;
  table.path_ = lines.path();
  table.lines_ = std::move(lines);
  table.spreadsheet_ = format.spreadsheet;
  DRIFTLESS_ASSIGN_OR_RETURN(const auto choices, ParseColumnChoices(column_flags, table.path_));
  DRIFTLESS_RETURN_IF_ERROR(table.ReadPreamble(format, choices));
  DRIFTLESS_RETURN_IF_ERROR(table.HoldFirstRows());
  return table;
}

absl::Status Table::ReadPreamble(const TableFormat& format, std::span<const ColumnChoice> choices) {
  Preamble preamble(choices);
  while (held_.empty() && !preamble.too_long()) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, ReadLine(&line_));
    if (!more) break;
    if (!preamble.Add(line_.text, line_.number)) held_.push_back(line_);
  }
  if (held_.empty() && !preamble.ends_with_header()) {
    return FileError(path_,
                     absl::StrCat(preamble.empty() ? "is empty" : "holds no table of numbers",
                                  "; expected ", format.expected));
  }
  absl::StatusOr<TableLayout> layout =
      preamble.Finish(held_.empty() ? "" : line_.text, line_.number, format.bare_layouts);
  number_ = preamble.line_number();
  if (!layout.ok()) {
    return Error(absl::StrCat(layout.status().message(), "; expected ", format.expected,
                              ". Name other headings with --column"));
  }
  layout_ = *std::move(layout);
  header_ = Header(layout_.headings, choices, path_);
  return absl::OkStatus();
}

absl::Status Table::HoldFirstRows() {
  for (size_t bytes = 0; held_.size() < kRowsHeld && bytes < kBytesHeld;) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, ReadLine(&line_));
    if (!more) break;
    bytes += line_.text.size() + 1;
    if (absl::StartsWith(line_.text, layout_.tag)) held_.push_back(line_);
  }
  return absl::OkStatus();
}

template <typename Visit>
void Table::VisitHeldRows(const Visit& visit) {
  for (const Line& line : held_) {
    if (layout_.Split(line.text, &cells_) && IsRow(line.text) && FitRowToColumns().ok()) visit();
  }
}

// This waits until the reader has said which columns it uses, since the others may hold anything.
void Table::LearnFromHeldRows() {
  style_ = {};
  bool has_comma = false;
  VisitHeldRows([&] {
    LearnStyle();
    for (const Column column : {Column::kX, Column::kY, Column::kLatitude, Column::kLongitude})
      has_comma |= Has(column) && absl::StrContains(cells_[header_.place(column)], ',');
  });
  if (spreadsheet_ && has_comma && layout_.delimiter != ',' && style_.AssumeComma())
    Note("commas in numbers are taken as decimal marks");
}

std::vector<double> Table::Sample(Column column) {
  LearnFromHeldRows();
  std::vector<double> values;
  VisitHeldRows([&] {
    const double value = NumberOr(column, NAN);
    values.push_back(std::exchange(status_, absl::OkStatus()).ok() ? value : NAN);
  });
  return values;
}

absl::StatusOr<bool> Table::ReadLine(Line* line) {
  absl::string_view text;
  DRIFTLESS_ASSIGN_OR_RETURN(const bool more, lines_.Next(&text));
  if (!more) return false;
  if (text.size() > kLongestRow)
    return lines_.Error(
        absl::StrCat("is longer than the ", kLongestRow, " bytes of a table's row"));
  line->number = lines_.line_number();
  line->text.assign(text.data(), text.size());
  if (IsUtf8(text)) return true;
  if (std::optional<std::string> decoded = FromWindows1252(text)) {
    line->text = *std::move(decoded);
    Note("is not UTF-8, so it is read as Windows-1252");
  } else if (!IsComment(text)) {
    return lines_.Error("is in an unknown code page; save the file as UTF-8");
  }
  return true;
}

absl::StatusOr<bool> Table::NextLine(Line* line) {
  if (held_.empty()) return ReadLine(line);
  *line = std::move(held_.front());
  held_.pop_front();
  return true;
}

absl::StatusOr<bool> Table::Next() {
  if (!std::exchange(learned_, true)) LearnFromHeldRows();
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, NextLine(&line_));
    if (!more) return false;
    number_ = line_.number;
    bool split = layout_.Split(line_.text, &cells_);
    for (Line rest; !split && !IsComment(line_.text) && !IsBlankRow(line_.text);) {
      DRIFTLESS_ASSIGN_OR_RETURN(const bool continued, NextLine(&rest));
      if (!continued || line_.text.size() > kLongestRow) return Error("a quote is left open");
      absl::StrAppend(&line_.text, "\n", rest.text);
      split = absl::StrContains(rest.text, '"') && layout_.Split(line_.text, &cells_);
    }
    if (!split || !IsRow(line_.text)) continue;
    DRIFTLESS_RETURN_IF_ERROR(FitRowToColumns());
    return true;
  }
}

bool Table::IsRow(absl::string_view line) const {
  // Files that were joined repeat their header.
  if (IsBlankRow(line) || cells_ == layout_.headings) return false;
  if (!layout_.tag.empty()) return cells_[0] == layout_.tag;
  if (spreadsheet_ && absl::EqualsIgnoreCase(cells_[0], "total")) return false;
  if (!IsComment(line)) return true;
  // Where the first column is text, a row may begin with anything.
  const std::optional<Heading> first = ParseHeading(layout_.headings[0]);
  return (first ? IsText(first->column) : spreadsheet_) &&
         cells_.size() == layout_.headings.size() && std::ranges::any_of(cells_, LooksNumeric);
}

absl::Status Table::FitRowToColumns() {
  const size_t width = layout_.headings.size();
  if (cells_.size() == width) return absl::OkStatus();
  // Some programs leave out empty cells at the end of a row, which in a log only text may be.
  bool lacks_number = false;
  for (int column = 0; !spreadsheet_ && !IsText(static_cast<Column>(column)); ++column)
    lacks_number |= header_.place(static_cast<Column>(column)) >= std::ssize(cells_);
  if (cells_.size() > width || lacks_number) {
    const char* hint = lacks_number               ? "; is the file cut short?"
                       : layout_.delimiter == ',' ? "; is a decimal comma splitting numbers?"
                                                  : "";
    return Error(
        absl::StrCat("the row has ", cells_.size(), " values where the table has ", width, hint));
  }
  cells_.resize(width);
  return absl::OkStatus();
}

}  // namespace driftless
