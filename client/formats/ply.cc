#include "client/formats/ply.h"

#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/formats/point_fields.h"
#include "client/formats/text.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

struct PlyType {
  const char* name;
  const char* sized_name;
  char type;
  uint32_t size;
};

constexpr std::array<PlyType, 8> kPlyTypes = {{{"char", "int8", 'I', 1},
                                               {"uchar", "uint8", 'U', 1},
                                               {"short", "int16", 'I', 2},
                                               {"ushort", "uint16", 'U', 2},
                                               {"int", "int32", 'I', 4},
                                               {"uint", "uint32", 'U', 4},
                                               {"float", "float32", 'F', 4},
                                               {"double", "float64", 'F', 8}}};

struct PlyElement {
  absl::string_view name;
  uint64_t count = 0;
  std::vector<PointField> fields;
  // In words for text, and in bytes otherwise.
  uint64_t width = 0;
  bool has_list = false;
};

struct PlyHeader {
  absl::string_view format;
  std::vector<PlyElement> elements;
  int64_t lines = 0;
};

// False for an unknown type.
bool AddPlyProperty(absl::string_view words, bool text, PlyElement* element) {
  const absl::string_view type = TakeWord(&words);
  element->has_list |= type == "list";
  for (const PlyType& known : kPlyTypes) {
    if (type != known.name && type != known.sized_name) continue;
    element->fields.push_back(
        {std::string{TakeWord(&words)}, known.type, known.size, element->width});
    element->width += text ? 1 : known.size;
    return true;
  }
  return type == "list";
}

absl::StatusOr<PlyHeader> TakePlyHeader(absl::string_view* bytes) {
  PlyHeader header;
  while (!bytes->empty()) {
    const absl::string_view line = TakeLine(bytes);
    ++header.lines;
    absl::string_view words = line;
    const absl::string_view key = TakeWord(&words);
    bool understood = true;
    if (key == "end_header") return header;
    if (key == "format") {
      understood = header.elements.empty();
      header.format = TakeWord(&words);
    } else if (key == "element") {
      const absl::string_view name = TakeWord(&words);
      const std::optional<uint32_t> count = ParseNumber<uint32_t>(TakeWord(&words));
      understood = count.has_value();
      header.elements.push_back({name, count.value_or(0)});
    } else if (key == "property") {
      understood = !header.elements.empty() &&
                   AddPlyProperty(words, header.format == "ascii", &header.elements.back());
    }
    if (!understood)
      return absl::InvalidArgumentError(
          absl::StrCat("line ", header.lines, ": ", Quoted(line), " is not valid in a header"));
  }
  return absl::InvalidArgumentError("it has no end_header, so it is cut short or not a PLY file");
}

}  // namespace

bool IsPly(absl::string_view start) {
  return absl::StripAsciiWhitespace(TakeLine(&start)) == "ply";
}

absl::Status ParsePly(absl::string_view bytes, double stamp, v1::PointCloud* cloud) {
  DRIFTLESS_ASSIGN_OR_RETURN(PlyHeader header, TakePlyHeader(&bytes));
  const bool text = header.format == "ascii";
  const bool big_endian = header.format == "binary_big_endian";
  if (!text && !big_endian && header.format != "binary_little_endian") {
    return absl::InvalidArgumentError(
        absl::StrCat("format ", Quoted(header.format), " is unknown"));
  }
  for (PlyElement& element : header.elements) {
    if (element.has_list && element.count > 0)
      return absl::InvalidArgumentError("it has a list among or before its vertices");
    if (element.name == "vertex") {
      for (PointField& field : element.fields) field.stride = element.width;
      return text ? PackTextPoints(element.fields, bytes, element.count, header.lines + 1, stamp,
                                   cloud)
                  : PackPoints(element.fields, {bytes, element.count, big_endian}, stamp, cloud);
    }
    if (text) {
      for (uint64_t i = 0; i < element.count && !bytes.empty(); ++i, ++header.lines)
        TakeLine(&bytes);
    } else {
      bytes.remove_prefix(std::min<uint64_t>(bytes.size(), element.count * element.width));
    }
  }
  return absl::InvalidArgumentError("it has no vertex element");
}

}  // namespace driftless
