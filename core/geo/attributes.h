// The named values of one feature: a table's row, an OpenStreetMap way's tags, or a GIS record.
#pragma once

#include <functional>
#include <initializer_list>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"

class OGRFeature;

namespace driftless {

// From a lower-case name to its value, which is empty if there is none.
using Attributes = std::function<std::string(const char*)>;

// `feature` must outlive the result.
Attributes AttributesOf(const OGRFeature& feature);

// The value under the first of `names` that has one.
std::string FirstAttribute(const Attributes& attributes, std::initializer_list<const char*> names);

// A finite number with a decimal point or comma, and perhaps with grouped thousands. A lone mark
// is the decimal one.
std::optional<double> ParseDecimal(absl::string_view text);

}  // namespace driftless
