#include "core/geo/survey_table.h"

#include <cpl_conv.h>
#include <cpl_string.h>

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

constexpr int kMaxLinesBeforeHeader = 50;
constexpr size_t kMaxRowBytes = 1 << 16;

using Cells = std::vector<std::string>;

struct TableHeader {
  char separator = ',';
  Cells names;
  TableCoordinates coordinates{};
  size_t x = 0;
  size_t y = 0;
};

// UTF-8 with \n between lines.
std::string DecodeTable(absl::string_view bytes) {
  const auto starts = [&](const char* mark) { return absl::StartsWith(bytes, mark); };
  const bool big_endian = starts("\xfe\xff") || (!bytes.empty() && bytes[0] == 0);
  std::string text(bytes);
  if (big_endian || starts("\xff\xfe") || (bytes.size() > 1 && bytes[1] == 0)) {
    std::wstring units;
    for (size_t i = 0; i + 1 < bytes.size(); i += 2) {
      const auto high = static_cast<unsigned char>(bytes[i + (big_endian ? 0 : 1)]);
      const auto low = static_cast<unsigned char>(bytes[i + (big_endian ? 1 : 0)]);
      units.push_back(static_cast<wchar_t>(high << 8 | low));
    }
    char* decoded = CPLRecodeFromWChar(units.c_str(), CPL_ENC_UTF16, CPL_ENC_UTF8);
    text = decoded;
    CPLFree(decoded);
  }
  // Also drops the byte-order mark and DOS's end-of-file mark.
  return absl::StrReplaceAll(text, {{"\r\n", "\n"}, {"\r", "\n"}, {"\ufeff", ""}, {"\x1a", ""}});
}

absl::string_view TrimCell(absl::string_view cell) {
  do {
    cell = absl::StripAsciiWhitespace(cell);
  } while (absl::ConsumePrefix(&cell, "\u00a0") || absl::ConsumeSuffix(&cell, "\u00a0"));
  return cell;
}

// Takes one row off the front of `text`. Nothing if it is too long or a quote is left open.
std::optional<Cells> TakeRow(absl::string_view& text, char separator) {
  Cells cells(1);
  bool quoted = false;
  size_t i = 0;
  for (; i < text.size() && (quoted || text[i] != '\n'); ++i) {
    if (i == kMaxRowBytes) return std::nullopt;
    if (quoted && absl::StartsWith(text.substr(i), "\"\"")) {
      cells.back() += text[i++];
    } else if (text[i] == '"' && (quoted || TrimCell(cells.back()).empty())) {
      quoted = !quoted;
    } else if (text[i] == separator && !quoted) {
      cells.emplace_back();
    } else {
      cells.back() += text[i];
    }
  }
  if (quoted) return std::nullopt;
  text.remove_prefix(std::min(i + 1, text.size()));
  for (std::string& cell : cells) cell = std::string(TrimCell(cell));
  return cells;
}

// "# X (m)" is the column "x". Other units stay in the name, so that they are not misread.
std::string ColumnName(absl::string_view cell) {
  const std::string name = absl::StrReplaceAll(
      absl::AsciiStrToLower(cell),
      {{"#", ""}, {"(m)", ""}, {"[m]", ""}, {"(deg)", ""}, {"[deg]", ""}, {"(\u00b0)", ""}});
  return std::string(TrimCell(name));
}

std::optional<TableHeader> ParseTableHeader(absl::string_view line, char separator) {
  std::optional<Cells> names = TakeRow(line, separator);
  if (!names) return std::nullopt;
  for (std::string& name : *names) name = ColumnName(name);
  const auto find = [&](std::initializer_list<absl::string_view> wanted) -> size_t {
    return std::ranges::find_first_of(*names, wanted) - names->begin();
  };
  for (const auto& [coordinates, x, y] :
       {std::tuple(TableCoordinates::kMapFrame, find({"x", "easting"}), find({"y", "northing"})),
        std::tuple(TableCoordinates::kLonLat, find({"lon", "lng", "long", "longitude"}),
                   find({"lat", "latitude"}))}) {
    if (std::max(x, y) < names->size()) return TableHeader{separator, *names, coordinates, x, y};
  }
  return std::nullopt;
}

// Takes the header, and all before it, off the front of `text`.
absl::StatusOr<TableHeader> TakeTableHeader(absl::string_view& text) {
  for (int i = 0; i < kMaxLinesBeforeHeader; ++i) {
    const absl::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    for (const char separator : {',', ';', '\t', '|'}) {
      if (auto header = ParseTableHeader(line, separator)) return *std::move(header);
    }
  }
  return absl::InvalidArgumentError("no header names the columns x and y, or lat and lon");
}

absl::StatusOr<double> ParseCoordinate(const TableHeader& header, const Cells& cells,
                                       size_t column) {
  const absl::string_view cell = cells[column];
  const auto refuse = [&](absl::string_view reason) {
    return absl::InvalidArgumentError(
        absl::StrFormat("%s is \"%.40s\", %s", header.names[column], absl::CEscape(cell), reason));
  };
  const std::optional<double> value = ParseDecimal(cell);
  if (!value) return refuse("which is not a number");
  // Semicolons go with decimal commas. Otherwise 1,234 may as well be a thousand and more.
  if (header.separator == ',' && cell.size() > 4 && cell.find_first_of(".,") == cell.size() - 4 &&
      absl::StrContains(cell, ',') && std::abs(*value) >= 1 && std::abs(*value) < 1000) {
    return refuse("whose comma may mark decimals or thousands; write it with a decimal point");
  }
  return *value;
}

// An apostrophe keeps a spreadsheet from running text as a formula, and is no part of the text.
std::string WithoutFormulaGuard(const std::string& cell) {
  const bool guarded = absl::StartsWith(cell, "'") && cell.find_first_of("=+-@\t\r") == 1;
  return guarded ? cell.substr(1) : cell;
}

absl::Status VisitRow(const TableHeader& header, Cells cells, const SurveyRowVisitor& visit) {
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  if (cells.empty()) return absl::OkStatus();
  if (cells.size() > header.names.size()) {
    return absl::InvalidArgumentError(
        absl::StrFormat("it has %d values under %d columns; is a decimal comma splitting numbers?",
                        cells.size(), header.names.size()));
  }
  cells.resize(header.names.size());
  // A comment, a spreadsheet's totals, or the header again where two files were joined.
  const bool has_number = ParseDecimal(cells[header.x]) || ParseDecimal(cells[header.y]);
  if ((absl::StartsWith(cells[0], "#") && !has_number) || ColumnName(cells[0]) == "total" ||
      ColumnName(cells[header.x]) == header.names[header.x]) {
    return absl::OkStatus();
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const double x, ParseCoordinate(header, cells, header.x));
  DRIFTLESS_ASSIGN_OR_RETURN(const double y, ParseCoordinate(header, cells, header.y));
  return visit({x, y}, [&](const char* name) {
    const auto column = std::ranges::find(header.names, name);
    return column == header.names.end() ? ""
                                        : WithoutFormulaGuard(cells[column - header.names.begin()]);
  });
}

}  // namespace

absl::StatusOr<TableCoordinates> ReadSurveyTable(absl::string_view bytes,
                                                 const SurveyRowVisitor& visit) {
  const std::string text = DecodeTable(bytes);
  absl::string_view rest = text;
  DRIFTLESS_ASSIGN_OR_RETURN(const TableHeader header, TakeTableHeader(rest));
  while (!rest.empty()) {
    const char* row = rest.data();
    std::optional<Cells> cells = TakeRow(rest, header.separator);
    const absl::Status status =
        cells ? VisitRow(header, *std::move(cells), visit)
              : absl::InvalidArgumentError("a quote is left open, or the row is too long");
    if (!status.ok()) {
      return absl::Status(
          status.code(),
          absl::StrFormat("line %d: %s", 1 + std::count(text.data(), row, '\n'), status.message()));
    }
  }
  return header.coordinates;
}

}  // namespace driftless
