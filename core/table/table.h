// Reads tables of text as people and tools save them: with any common delimiter, decimal points or
// commas, columns in any order and under their usual names, and blank rows, comments and titles.
// Where a file can be read in two ways, the error says so. Every error names the file and line.
#pragma once

#include <deque>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/table/line_reader.h"
#include "core/table/preamble.h"
#include "core/table/row.h"

namespace driftless {

struct TableFormat {
  // For the message that a file is something else, such as "columns time, x, y".
  std::string expected;
  // As for Preamble::Finish.
  std::vector<std::string> bare_layouts;
  // It is a list that someone keeps, and not a log. Rows may lack their last cells, one may hold
  // totals, and where commas do not part the cells they are decimal marks unless shown otherwise.
  bool spreadsheet = false;
};

// It is also its current row.
class Table : public Row {
 public:
  // `column_flags` are as for ParseColumnChoices.
  static absl::StatusOr<Table> Open(LineReader lines, const TableFormat& format,
                                    std::span<const std::string> column_flags);

  // Moves to the next row. False at the end.
  absl::StatusOr<bool> Next();

  // Before the first Next: the column's values in the first thousand rows, to judge it by. NaN
  // where a cell is empty or cannot be read.
  std::vector<double> Sample(Column column);

  double progress() const { return lines_.progress(); }

 private:
  struct Line {
    int64_t number = 0;
    std::string text;
  };

  absl::Status ReadPreamble(const TableFormat& format, std::span<const ColumnChoice> choices);
  absl::Status HoldFirstRows();
  // Makes each held line that is a sound row the current one in turn.
  template <typename Visit>
  void VisitHeldRows(const Visit& visit);
  void LearnFromHeldRows();
  // Decodes it. False at the end.
  absl::StatusOr<bool> ReadLine(Line* line);
  absl::StatusOr<bool> NextLine(Line* line);
  // Of the line that is in `cells_`.
  bool IsRow(absl::string_view line) const;
  absl::Status FitRowToColumns();

  LineReader lines_;
  TableLayout layout_;
  bool spreadsheet_ = false;
  std::deque<Line> held_;
  bool learned_ = false;
  Line line_;
};

}  // namespace driftless
