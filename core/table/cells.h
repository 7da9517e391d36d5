// The cells of one line of a table, and numbers as spreadsheets write them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace driftless {

// Splits at `delimiter`, where a space stands for any run of blanks. Cells are trimmed and
// unquoted, and empty ones at the end are kept. False if a quote is left open.
bool SplitCells(absl::string_view line, char delimiter, std::vector<std::string>* cells);

// Brings one file's numbers to the form that ParseNumber reads. It remembers which decimal mark the
// file uses, because "1,234" means nothing alone.
class NumberStyle {
 public:
  // Notes the decimal mark of `cell` if there can be no doubt about it and none is known yet.
  void Learn(absl::string_view cell);

  // Takes a comma for the decimal mark if none is known. Says whether it did.
  bool AssumeComma();
  // Rewrites decimal commas, digit groups and Unicode minus signs. The error gives the reason
  // alone, to follow the cell in a message.
  absl::Status Normalise(std::string* cell);

 private:
  char decimal_mark_ = 0;
};

// A latitude or longitude with a hemisphere, a degree sign, or minutes and seconds, such as 8.4W or
// 49°00'00.36"N.
std::optional<double> ParseDegrees(absl::string_view cell);

// Whether `cell` is a number in any style, or a date and time.
bool LooksNumeric(absl::string_view cell);

}  // namespace driftless
