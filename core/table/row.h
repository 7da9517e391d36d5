// The values of one row by column, in metres, seconds and radians: of a table, or of a feature's
// attributes.
#pragma once

#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "core/table/cells.h"
#include "core/table/header.h"

namespace driftless {

class Row {
 public:
  Row() = default;
  Row(std::string path, Header header) : path_(std::move(path)), header_(std::move(header)) {}

  const std::string& path() const { return path_; }
  const Header& header() const { return header_; }
  bool Has(Column column) const { return header_.Has(column); }
  // A time, or what makes one: a date, its parts from year to second, or a GPS week and the time
  // within it.
  bool HasTime() const;
  // An error that names the first of `columns` that is missing.
  absl::Status Require(std::initializer_list<Column> columns) const;
  // Says which columns will be read, as Header::Keep. kTime stands for all that make a time.
  absl::Status Use(std::vector<Column> columns);

  // One for each heading. `number` is the line or feature, for errors.
  void SetCells(std::vector<std::string> cells, int64_t number);

  // Whether the column exists and this row has something in it.
  bool Filled(Column column) const { return Has(column) && !Cell(column).empty(); }
  // A cell that cannot be read gives zero, and the first such is kept in status().
  double Number(Column column);
  double NumberOr(Column column, double absent) { return Filled(column) ? Number(column) : absent; }
  absl::Time Time(Column column = Column::kTime);
  // Empty if the column is absent.
  std::string Text(Column column) const;

  // Records that the cell is wrong: `reason` follows the column's name and the cell's text.
  void Reject(Column column, absl::string_view reason);
  const absl::Status& status() const { return status_; }
  // InvalidArgument, as "path:number: reason", for this row, or for the header before the first.
  absl::Status Error(absl::string_view reason) const;

  // What has been left out, assumed or converted so far, each once.
  const std::vector<std::string>& notes() const { return notes_; }
  void Note(absl::string_view note);

 protected:
  // Takes from this row what it shows of the decimal mark and of the order of dates.
  void LearnStyle();

  std::string path_;
  Header header_;
  std::vector<std::string> cells_;
  int64_t number_ = 0;
  NumberStyle style_;
  absl::Status status_;

 private:
  const std::string& Cell(Column column) const { return cells_[header_.place(column)]; }
  // The cell in the form that ParseNumber reads, or null after an error.
  const std::string* NumericCell(Column column);
  // The time of day with its date, if that has a column of its own.
  std::string CalendarText(Column column) const;
  bool HasTimeInParts() const;
  absl::Time TimeFromParts();
  double SignedByHemisphere(Column column, double degrees) const;
  std::optional<absl::Time> EpochTime(Column column);
  std::optional<absl::Time> WeekTime(Column column);
  absl::Time CalendarTimeOf(Column column);

  std::string scratch_;
  // Times are in units of 10^exponent seconds, once the first has been read.
  std::optional<int> exponent_;
  Notation date_order_ = Notation::kPlain;
  std::vector<std::string> notes_;
};

}  // namespace driftless
