// What lies above a table's first row: titles, comments, the header and perhaps a line of units.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/table/header.h"

namespace driftless {

bool IsBlankRow(absl::string_view line);
bool IsComment(absl::string_view line);

// How a table's lines are split, and what their cells are called.
struct TableLayout {
  char delimiter = ' ';
  std::vector<std::string> headings;
  // In a log that mixes several tables, the first cell of this one's rows. Otherwise empty.
  std::string tag;

  // One cell for each heading, if the line is sound. False if a quote is left open.
  bool Split(absl::string_view line, std::vector<std::string>* cells) const;
};

class Preamble {
 public:
  // `choices` must outlive it.
  explicit Preamble(std::span<const ColumnChoice> choices) : choices_(choices) {}

  // Takes the next line. False if that is the first row, and so no part of the preamble.
  bool Add(absl::string_view line, int64_t number);
  // Whether there is so much prose that the file must be something else.
  bool too_long() const;
  bool empty() const { return titles_ == 0; }
  // Whether a header has come, with nothing but blanks and comments under it.
  bool ends_with_header() const { return matches_ > 0 && under_header_.empty(); }

  // Given the first row, or nothing if there is none. `bare_layouts` are the headings of files that
  // have none, between blanks; they are told apart by their number. Errors give the reason alone.
  absl::StatusOr<TableLayout> Finish(absl::string_view row, int64_t number,
                                     std::span<const std::string> bare_layouts);
  // The line that the layout, or the error, comes from.
  int64_t line_number() const { return line_number_; }

 private:
  absl::Status TakeUnits();

  std::span<const ColumnChoice> choices_;
  TableLayout header_;
  int64_t matches_ = 0;
  bool header_is_comment_ = false;
  int64_t line_number_ = 0;
  int titles_ = 0;
  std::string under_header_;
  int64_t under_header_number_ = 0;
  // The first cells of comments, which in a mixed log name its kinds of row.
  std::vector<std::string> tags_;
};

}  // namespace driftless
