// A radio beacon is a landmark with an id, to which only the distance is measured.
#pragma once

#include <string_view>

namespace driftless {

// The category of one that a map has learnt. A survey may give its own any category, or none.
inline constexpr std::string_view kBeaconCategory = "beacon";

}  // namespace driftless
