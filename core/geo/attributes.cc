#include "core/geo/attributes.h"

#include <ogr_feature.h>

#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"

namespace driftless {
namespace {

// `digits` without its marks, if they part it into thousands.
std::optional<std::string> Ungrouped(absl::string_view digits) {
  std::string joined;
  for (const absl::string_view group : absl::StrSplit(digits, absl::ByAnyChar(".,' "))) {
    if (!joined.empty() && group.size() != 3) return std::nullopt;
    joined.append(group.data(), group.size());
  }
  return joined;
}

}  // namespace

Attributes AttributesOf(const OGRFeature& feature) {
  return [&feature](const char* name) {
    const int index = feature.GetFieldIndex(name);
    if (index < 0 || !feature.IsFieldSetAndNotNull(index)) return std::string();
    return std::string(absl::StripAsciiWhitespace(feature.GetFieldAsString(index)));
  };
}

std::string FirstAttribute(const Attributes& attributes, std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (std::string value = attributes(name); !value.empty()) return value;
  }
  return "";
}

std::optional<double> ParseDecimal(absl::string_view text) {
  // A typographic minus, and two kinds of no-break space.
  const std::string plain =
      absl::StrReplaceAll(text, {{"\u2212", "-"}, {"\u00a0", " "}, {"\u202f", " "}});
  size_t mark = plain.find_last_of(".,");
  if (mark != std::string::npos && plain.find(plain[mark]) != mark) mark = std::string::npos;
  std::optional<std::string> number = Ungrouped(plain.substr(0, mark));
  if (!number) return std::nullopt;
  if (mark != std::string::npos) number->append(".").append(plain, mark + 1);
  double value = 0;
  if (!absl::SimpleAtod(*number, &value) || !std::isfinite(value)) return std::nullopt;
  return value;
}

}  // namespace driftless
