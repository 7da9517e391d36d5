#include "client/formats/pcd.h"

#include <map>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/formats/byte_cursor.h"
#include "client/formats/compression.h"
#include "client/formats/point_fields.h"
#include "client/formats/text.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

struct PcdHeader {
  // The words after each keyword.
  std::map<absl::string_view, std::vector<absl::string_view>> entries;
  int64_t lines = 0;

  absl::StatusOr<absl::string_view> Word(absl::string_view key, size_t index = 0) const {
    const auto entry = entries.find(key);
    if (entry != entries.end() && index < entry->second.size()) return entry->second[index];
    return absl::InvalidArgumentError(absl::StrCat("its header has too few values for ", key));
  }

  template <typename T = uint32_t>
  absl::StatusOr<uint64_t> Count(absl::string_view key, size_t index = 0) const {
    DRIFTLESS_ASSIGN_OR_RETURN(const absl::string_view word, Word(key, index));
    if (const std::optional<T> count = ParseNumber<T>(word)) return *count;
    return absl::InvalidArgumentError(
        absl::StrCat(key, " ", Quoted(word), " is not a valid count"));
  }

  absl::StatusOr<uint64_t> Points() const {
    if (entries.contains("POINTS")) return Count("POINTS");
    DRIFTLESS_ASSIGN_OR_RETURN(const uint64_t width, Count("WIDTH"));
    DRIFTLESS_ASSIGN_OR_RETURN(const uint64_t height, Count("HEIGHT"));
    return width * height;
  }
};

absl::StatusOr<PcdHeader> TakePcdHeader(absl::string_view* bytes) {
  constexpr int kMostHeaderLines = 100;
  PcdHeader header;
  while (!header.entries.contains("DATA")) {
    if (bytes->empty() || ++header.lines > kMostHeaderLines) {
      return absl::InvalidArgumentError(
          "it has no DATA line, so it is cut short or not a PCD file");
    }
    absl::string_view line = TakeLine(bytes);
    const absl::string_view key = TakeWord(&line);
    header.entries[key] = absl::StrSplit(line, absl::ByAnyChar(" \t"), absl::SkipEmpty());
  }
  return header;
}

// Offsets and strides count words for text, and bytes otherwise. Compressed data holds all values
// of one field before the next.
absl::StatusOr<std::vector<PointField>> PcdFields(const PcdHeader& header, absl::string_view form,
                                                  uint64_t points) {
  DRIFTLESS_RETURN_IF_ERROR(header.Word("FIELDS").status());
  const bool by_field = form == "binary_compressed";
  std::vector<PointField> fields;
  uint64_t width = 0;
  for (const absl::string_view name : header.entries.at("FIELDS")) {
    const size_t i = fields.size();
    DRIFTLESS_ASSIGN_OR_RETURN(const absl::string_view type, header.Word("TYPE", i));
    DRIFTLESS_ASSIGN_OR_RETURN(const uint64_t size, header.Count<uint8_t>("SIZE", i));
    DRIFTLESS_ASSIGN_OR_RETURN(const uint64_t count, header.entries.contains("COUNT")
                                                         ? header.Count<uint16_t>("COUNT", i)
                                                         : 1);
    // Padding is left out of compressed data.
    const uint64_t span = by_field && name == "_" ? 0 : form == "ascii" ? count : count * size;
    fields.push_back({std::string{name}, type[0], static_cast<uint32_t>(size),
                      by_field ? width * points : width, span});
    width += span;
  }
  if (!by_field) {
    for (PointField& field : fields) field.stride = width;
  }
  return fields;
}

}  // namespace

bool IsPcdLine(absl::string_view line) {
  return absl::StartsWith(line, "# .PCD") || absl::StartsWith(line, "FIELDS ");
}

absl::Status ParsePcd(absl::string_view bytes, double stamp, v1::PointCloud* cloud) {
  DRIFTLESS_ASSIGN_OR_RETURN(const PcdHeader header, TakePcdHeader(&bytes));
  DRIFTLESS_ASSIGN_OR_RETURN(const absl::string_view form, header.Word("DATA"));
  DRIFTLESS_ASSIGN_OR_RETURN(const uint64_t points, header.Points());
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<PointField> fields, PcdFields(header, form, points));
  if (form == "ascii") return PackTextPoints(fields, bytes, points, header.lines + 1, stamp, cloud);
  if (form == "binary") return PackPoints(fields, {bytes, points}, stamp, cloud);
  if (form != "binary_compressed")
    return absl::InvalidArgumentError(absl::StrCat("DATA ", Quoted(form), " is unknown"));

  ByteCursor cursor(bytes);
  const auto packed_size = cursor.Read<uint32_t>();
  const auto size = cursor.Read<uint32_t>();
  const absl::string_view packed = cursor.Take(packed_size);
  if (!cursor.ok()) return absl::InvalidArgumentError("its compressed points are cut short");
  std::string unpacked;
  DRIFTLESS_RETURN_IF_ERROR(Unpack("lzf", packed, size, &unpacked));
  return PackPoints(fields, {unpacked, points}, stamp, cloud);
}

std::string BinaryPcdHeader(absl::string_view fields, size_t size, size_t count) {
  std::string names;
  for (const char field : fields) names += {' ', field};
  const auto each = [&](const auto& word) {
    std::string words;
    for (size_t i = 0; i < fields.size(); ++i) absl::StrAppend(&words, " ", word);
    return words;
  };
  return absl::StrCat("VERSION 0.7\nFIELDS", names, "\nSIZE", each(size), "\nTYPE", each("F"),
                      "\nCOUNT", each(1), "\nWIDTH ", count,
                      "\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS ", count, "\nDATA binary\n");
}

}  // namespace driftless
