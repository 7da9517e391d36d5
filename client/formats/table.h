// Reads CSV files and trajectories as people save them: with any common delimiter, decimal points
// or commas, columns in any order and letter case, and blank rows, comments and titles. Where a
// file can be read in two ways, the error says so. Every error names the file and line.
#pragma once

#include <array>
#include <deque>
#include <initializer_list>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/cells.h"
#include "client/formats/columns.h"
#include "client/formats/line_reader.h"
#include "google/protobuf/timestamp.pb.h"

namespace driftless {

struct TableFormat {
  // For the message that a file is something else, such as "columns time, x, y".
  std::string expected;
  // What a file without a header holds, told apart by their widths.
  std::vector<std::vector<Column>> bare_layouts;
};

class Table {
 public:
  static absl::StatusOr<Table> Open(const std::string& path, const TableFormat& format);

  bool Has(Column column) const { return places_[static_cast<int>(column)] >= 0; }
  // An error that names the first of `columns` that the table lacks.
  absl::Status Require(std::initializer_list<Column> columns) const;
  // Headings that name no column.
  const std::vector<std::string>& unknown_headings() const { return unknown_headings_; }

  // Moves to the next row. False at the end.
  absl::StatusOr<bool> Next();

  // Whether the column exists and this row has something in it.
  bool Filled(Column column) const;
  // A cell that cannot be read gives zero, and the first such is kept in status().
  double Number(Column column);
  double NumberOr(Column column, double absent) { return Filled(column) ? Number(column) : absent; }
  google::protobuf::Timestamp Time(Column column = Column::kTime);
  // Empty if the column is absent.
  std::string Text(Column column);
  // Records that the cell is wrong: `reason` follows the column's name and the cell's text.
  void Reject(Column column, absl::string_view reason);
  const absl::Status& status() const { return status_; }

  // InvalidArgument, as "path:line: reason", for this row, or for the header before the first.
  absl::Status Error(absl::string_view reason) const;

  const std::string& path() const { return lines_.path(); }
  double progress() const { return lines_.progress(); }

 private:
  struct HeldLine {
    int64_t number;
    std::string text;
  };

  // Reads up to the first row of numbers, and takes the columns from what lies above it.
  absl::Status FindColumns(const TableFormat& format);
  absl::Status UseHeader(const std::vector<std::string>& headings);
  absl::Status UseBareLayout(absl::string_view line, const TableFormat& format);
  // Holds the first rows back, to see which decimal mark they use.
  absl::Status LearnNumberStyle();
  absl::StatusOr<bool> NextLine(absl::string_view* line);
  absl::Status FitRowToColumns();
  // The cell in the form that ParseNumber reads, or null after an error.
  const std::string* NumericCell(Column column);

  LineReader lines_;
  std::deque<HeldLine> held_;
  std::string line_;
  int64_t line_number_ = 0;

  char delimiter_ = ' ';
  NumberStyle style_;
  std::vector<std::string> headings_;
  std::vector<std::string> unknown_headings_;
  std::array<int, static_cast<int>(Column::kCount)> places_{};
  size_t width_ = 0;
  int time_exponent_ = 0;
  bool time_read_ = false;

  std::vector<std::string> cells_;
  std::string number_;
  absl::Status status_;
};

}  // namespace driftless
