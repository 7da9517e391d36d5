// What GDAL does not tell of a DXF drawing.
#pragma once

#include <optional>
#include <set>

#include "absl/strings/string_view.h"

namespace driftless {

struct DxfFacts {
  // In metres, if its header states one.
  std::optional<double> unit;
  // The handles of its dimensions, which GDAL gives as plain lines. They point into the text.
  std::set<absl::string_view> dimensions;
};

DxfFacts ReadDxfFacts(absl::string_view text);

}  // namespace driftless
