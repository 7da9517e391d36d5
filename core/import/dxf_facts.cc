#include "core/import/dxf_facts.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"

namespace driftless {
namespace {

// By the value of $INSUNITS: inches, feet, millimetres, centimetres, metres and decimetres.
constexpr std::array<std::pair<absl::string_view, double>, 6> kDxfUnits = {
    {{"1", 0.0254}, {"2", 0.3048}, {"4", 0.001}, {"5", 0.01}, {"6", 1}, {"14", 0.1}}};

absl::string_view TakeDxfLine(absl::string_view& text) {
  const absl::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return absl::StripAsciiWhitespace(line);
}

}  // namespace

DxfFacts ReadDxfFacts(absl::string_view text) {
  DxfFacts facts;
  // Lines alternate between a group code and its value. Code 0 begins an entity, 9 a variable of
  // the header, and 5 is an entity's handle.
  for (absl::string_view subject; !text.empty();) {
    const absl::string_view code = TakeDxfLine(text);
    const absl::string_view value = TakeDxfLine(text);
    if (code == "0" || code == "9") {
      subject = value;
    } else if (code == "5" && absl::EndsWith(subject, "DIMENSION") && !value.empty()) {
      facts.dimensions.insert(value);
    } else if (subject == "$INSUNITS") {
      for (const auto& [number, metres] : kDxfUnits) {
        if (value == number) facts.unit = metres;
      }
    }
  }
  return facts;
}

}  // namespace driftless
