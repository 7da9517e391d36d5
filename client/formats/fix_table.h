// Tables of fixes: fixes.csv, and the logs of phones, receivers and RTKLIB.
#pragma once

#include <memory>
#include <string>

#include "client/formats/recording.h"
#include "client/formats/text_file.h"

namespace driftless {

// The columns of RTKLIB's solutions, which Emlid's receivers write without a header.
inline constexpr const char* kRtklibLayout =
    "GPST lat lon height Q ns sdn sde sdu sdne sdeu sdun age ratio";

// Whether a table that may as well be a trajectory is one of fixes.
bool HoldsFixes(Table& table);

absl::StatusOr<std::unique_ptr<Recording>> FixesFromTable(Table table);
absl::StatusOr<std::unique_ptr<Recording>> OpenFixes(const std::string& path, ColumnFlags flags);

}  // namespace driftless
