// The named values of one feature: an OpenStreetMap way's tags, or a GIS record.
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

// Also those that ogr2ogr packs into `other_tags`. `feature` must outlive the result.
Attributes AttributesOf(const OGRFeature& feature);

// The value under the first of `names` that has one.
std::string FirstAttribute(const Attributes& attributes, std::initializer_list<const char*> names);

// A finite number with a decimal point or comma.
std::optional<double> ParseDecimal(absl::string_view text);

}  // namespace driftless
