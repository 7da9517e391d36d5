// The column `level`.
#pragma once

#include "core/geometry/vertical.h"
#include "core/table/row.h"

namespace driftless {

// Zero if the row has none. A fault is left in the row's status.
inline int ReadLevel(Row& row) {
  const double level = row.NumberOr(Column::kLevel, 0);
  if (std::abs(level) <= kHighestLevel && level == std::round(level))
    return static_cast<int>(level);
  row.Reject(Column::kLevel, "must be a whole number from -1000 to 1000");
  return 0;
}

}  // namespace driftless
