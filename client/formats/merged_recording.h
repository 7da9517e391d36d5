// Several recordings of one vehicle as one.
#pragma once

#include <memory>
#include <vector>

#include "client/formats/recording.h"

namespace driftless {

// Merges by time without reordering any part, and bundles what shares a time into one measurement.
// Where it cannot all be bundled, earlier parts go first. Bad values are bundled too, so a
// session should ask for `keep_good_parts`. Sensors, contents and notes are pooled.
std::unique_ptr<Recording> MergeRecordings(std::vector<std::unique_ptr<Recording>> parts);

}  // namespace driftless
