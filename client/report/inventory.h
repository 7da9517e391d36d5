// An account, for people, of all that a recording holds.
#pragma once

#include <ostream>

#include "client/formats/recording.h"

namespace driftless {

// Reads `recording` to its end. If it breaks off, accounts for what came before and returns the
// error.
absl::Status WriteInventory(Recording& recording, std::ostream& out);

}  // namespace driftless
