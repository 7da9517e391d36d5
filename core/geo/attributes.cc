#include "core/geo/attributes.h"

#include <ogr_feature.h>

#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/table/text.h"

namespace driftless {
namespace {

std::string FieldOfFeature(const OGRFeature& feature, const char* name) {
  const int index = feature.GetFieldIndex(name);
  if (index < 0 || !feature.IsFieldSetAndNotNull(index)) return "";
  return std::string(absl::StripAsciiWhitespace(feature.GetFieldAsString(index)));
}

// From "key"=>"value","key"=>"value", in which a backslash escapes a quote.
std::string PackedTag(absl::string_view tags, const char* name) {
  const std::string key = absl::StrCat("\"", name, "\"=>\"");
  const size_t at = tags.find(key);
  if (at == absl::string_view::npos) return "";
  std::string value;
  for (size_t i = at + key.size(); i < tags.size() && tags[i] != '"'; ++i) {
    if (tags[i] == '\\' && i + 1 < tags.size()) ++i;
    value += tags[i];
  }
  return value;
}

}  // namespace

Attributes AttributesOf(const OGRFeature& feature) {
  return [&feature, packed = FieldOfFeature(feature, "other_tags")](const char* name) {
    std::string value = FieldOfFeature(feature, name);
    return value.empty() ? PackedTag(packed, name) : value;
  };
}

std::string FirstAttribute(const Attributes& attributes, std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (std::string value = attributes(name); !value.empty()) return value;
  }
  return "";
}

std::optional<double> ParseDecimal(absl::string_view text) {
  const std::optional<double> value = ParseNumber<double>(absl::StrReplaceAll(text, {{",", "."}}));
  return value && std::isfinite(*value) ? value : std::nullopt;
}

}  // namespace driftless
