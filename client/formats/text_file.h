// Files of text, compressed or not, as lines, as a table or whole.
#pragma once

#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "core/table/line_reader.h"
#include "core/table/table.h"

namespace driftless {

// What the user has said of columns, as for ParseColumnChoices.
using ColumnFlags = std::span<const std::string>;

absl::StatusOr<LineReader> OpenLines(const std::string& path,
                                     LineReader::Content content = LineReader::kTextOnly);
absl::StatusOr<Table> OpenTable(const std::string& path, const TableFormat& format,
                                ColumnFlags flags = {});
// All of a file of up to 16 MiB, with LF after each line.
absl::StatusOr<std::string> ReadText(const std::string& path);

}  // namespace driftless
