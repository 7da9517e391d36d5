#include "client/formats/text_file.h"

#include "absl/strings/str_cat.h"
#include "client/formats/input_file.h"
#include "core/geometry/status.h"

namespace driftless {

absl::StatusOr<LineReader> OpenLines(const std::string& path, LineReader::Content content) {
  DRIFTLESS_ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path));
  return LineReader::Open(std::make_unique<InputFile>(std::move(file)), content);
}

absl::StatusOr<Table> OpenTable(const std::string& path, const TableFormat& format,
                                ColumnFlags flags) {
  DRIFTLESS_ASSIGN_OR_RETURN(LineReader lines, OpenLines(path));
  return Table::Open(std::move(lines), format, flags);
}

absl::StatusOr<std::string> ReadText(const std::string& path) {
  constexpr size_t kLargestText = size_t{1} << 24;
  DRIFTLESS_ASSIGN_OR_RETURN(LineReader reader, OpenLines(path));
  std::string text;
  while (text.size() <= kLargestText) {
    absl::string_view line;
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, reader.Next(&line));
    if (!more) return text;
    absl::StrAppend(&text, line, "\n");
  }
  return FileError(path, absl::StrCat("is larger than ", kLargestText, " bytes"));
}

}  // namespace driftless
