#include "core/table/preamble.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "core/geometry/status.h"
#include "core/table/cells.h"

namespace driftless {
namespace {

// In order of preference: a comma may also be a decimal mark, and a blank may follow any of them.
constexpr std::array<char, 5> kDelimiters = {';', '\t', '|', ',', ' '};
constexpr int kMostTitleLines = 50;
constexpr size_t kMostTags = 100;

struct SplitLine {
  char delimiter = ' ';
  std::vector<std::string> cells;
  // How many cells are wanted ones, and how many are not empty.
  int64_t matches = 0;
  int64_t filled = 0;
};

// The split that gives the most wanted cells. Blanks also part the words of one heading, so they
// beat another delimiter only if they leave no cell unwanted.
template <typename Wanted>
SplitLine BestSplit(absl::string_view line, Wanted wanted) {
  SplitLine best;
  for (const char delimiter : kDelimiters) {
    SplitLine split{.delimiter = delimiter};
    if (!SplitCells(line, delimiter, &split.cells)) continue;
    split.matches = std::ranges::count_if(split.cells, wanted);
    split.filled = std::ssize(split.cells) - std::ranges::count(split.cells, "");
    if (delimiter == ' ' && best.matches >= 2 && split.matches < split.filled) continue;
    if (split.matches > best.matches) best = std::move(split);
  }
  return best;
}

// When in doubt a line is a row, because a bad row is reported and a title is passed over.
bool IsTitle(absl::string_view line, bool under_header) {
  const SplitLine numbers = BestSplit(absl::StrReplaceAll(line, {{"\"", ""}}), LooksNumeric);
  if (numbers.matches == 0) return true;
  const bool begins_as_row = numbers.matches > 1 && LooksNumeric(numbers.cells[0]);
  return !under_header && !begins_as_row && 2 * numbers.matches <= numbers.filled;
}

// How many cells the column under `heading` takes, if it begins with `cell`. RTKLIB parts degrees
// from minutes, and the week from its seconds, as it does two columns.
size_t CellsUnder(const std::string& heading, const std::string& cell) {
  const std::optional<Heading> named = ParseHeading(heading);
  const Unit* unit = named ? FindUnit(DimensionOf(named->column), named->unit) : nullptr;
  if (unit == nullptr) return 1;
  if (unit->notation == Notation::kSexagesimal) return 3;
  return unit->notation == Notation::kGpsTime && cell.size() <= 4 ? 2 : 1;
}

// Finds the delimiter, and says how many numbers it gives. Zero if none fits the headings.
int64_t FitDelimiter(absl::string_view row, TableLayout* layout) {
  int64_t most_numbers = 0;
  TableLayout trial = *layout;
  std::vector<std::string> cells;
  for (const char delimiter : kDelimiters) {
    trial.delimiter = delimiter;
    if (!trial.Split(row, &cells) || cells.size() != trial.headings.size()) continue;
    const int64_t numbers = std::ranges::count_if(cells, LooksNumeric);
    if (numbers > most_numbers) layout->delimiter = delimiter;
    most_numbers = std::max(most_numbers, numbers);
  }
  return most_numbers;
}

absl::string_view FirstCell(absl::string_view line) {
  return absl::StripAsciiWhitespace(line.substr(0, line.find(',')));
}

}  // namespace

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

bool TableLayout::Split(absl::string_view line, std::vector<std::string>* cells) const {
  if (!SplitCells(line, delimiter, cells)) return false;
  while (cells->size() > headings.size() && cells->back().empty()) cells->pop_back();
  for (size_t i = 0; i < headings.size() && cells->size() > headings.size(); ++i) {
    const size_t count = CellsUnder(headings[i], (*cells)[i]);
    if (count == 1 || i + count > cells->size()) continue;
    const auto first = cells->begin() + i;
    *first = absl::StrJoin(first, first + count, " ");
    cells->erase(first + 1, first + count);
  }
  return true;
}

bool Preamble::Add(absl::string_view line, int64_t number) {
  if (IsBlankRow(line)) return true;
  const auto names_column = [&](absl::string_view cell) {
    return ParseHeading(cell) ||
           std::ranges::any_of(choices_, [&](const auto& choice) { return choice.Names(cell); });
  };
  const bool comment = IsComment(line);
  const absl::string_view text = line.substr(comment ? line.find_first_of("#%") + 1 : 0);
  if (comment && tags_.size() < kMostTags && absl::StrContains(text, ','))
    tags_.emplace_back(FirstCell(text));
  SplitLine names = BestSplit(text, names_column);
  // Prose can mention columns too, but a header begins with one.
  const bool is_header =
      names.matches >= 2 && (!comment || ((names.matches >= 3 || names.matches == names.filled) &&
                                          names_column(names.cells[0])));
  // A row's text can spell columns too, such as N and E.
  const bool replaces =
      matches_ == 0 ||
      (comment ? names.matches >= matches_
               : IsTitle(line, false) && (header_is_comment_ || names.matches >= matches_));
  if (is_header && replaces) {
    header_ = {names.delimiter, std::move(names.cells)};
    matches_ = names.matches;
    header_is_comment_ = comment;
    line_number_ = number;
    under_header_.clear();
    return true;
  }
  // Under a header, the table tells comments from rows.
  if (comment) return matches_ == 0 || header_is_comment_;
  if (!IsTitle(line, matches_ > 0)) return false;
  ++titles_;
  under_header_ = std::string{line};
  under_header_number_ = number;
  return true;
}

bool Preamble::too_long() const { return titles_ > kMostTitleLines; }

absl::Status Preamble::TakeUnits() {
  const auto is_unit = [](absl::string_view cell) {
    const HeadingParts parts(cell);
    return std::ranges::any_of(AllUnits(), [&](const Unit& unit) {
      return FindUnit(unit.dimension, parts.name + parts.unit) != nullptr;
    });
  };
  std::vector<std::string> units;
  if (!SplitCells(under_header_, header_.delimiter, &units) ||
      units.size() != header_.headings.size() || std::ranges::none_of(units, is_unit)) {
    // It may give other units than ours, so it is not passed over.
    line_number_ = under_header_number_;
    return absl::InvalidArgumentError(
        "a line with no numbers is under the header; remove it, and put any units in the header, "
        "as in x [m]");
  }
  for (size_t i = 0; i < units.size(); ++i) {
    const HeadingParts parts(units[i]);
    if (!units[i].empty()) absl::StrAppend(&header_.headings[i], " [", parts.name, parts.unit, "]");
  }
  return absl::OkStatus();
}

absl::StatusOr<TableLayout> Preamble::Finish(absl::string_view row, int64_t number,
                                             std::span<const std::string> bare_layouts) {
  if (matches_ > 0 && (!header_is_comment_ || row.empty())) {
    if (!under_header_.empty()) DRIFTLESS_RETURN_IF_ERROR(TakeUnits());
    return header_;
  }
  if (matches_ > 0 && !LooksNumeric(FirstCell(row)) &&
      std::ranges::find(tags_, FirstCell(row)) != tags_.end()) {
    header_.tag = header_.headings[0];
    return header_;
  }
  // A header in a comment need not be written like the rows, nor be a true one.
  if (matches_ > 0 && FitDelimiter(row, &header_) > 0) return header_;
  line_number_ = number;
  int64_t most_numbers = 0;
  for (const std::string& headings : bare_layouts) {
    TableLayout layout{.headings = absl::StrSplit(headings, ' ')};
    const int64_t numbers = FitDelimiter(row, &layout);
    if (numbers > most_numbers) header_ = std::move(layout);
    most_numbers = std::max(most_numbers, numbers);
  }
  if (most_numbers > 0) return header_;
  return absl::InvalidArgumentError(absl::StrCat("a row of ", BestSplit(row, LooksNumeric).filled,
                                                 " values has no header that names them"));
}

}  // namespace driftless
