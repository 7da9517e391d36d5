// The ways in which a table states how well a position is known.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "core/table/row.h"

namespace driftless {

// The columns that ReadPositionCovariance will read, for Row::Use. Empty if there are none.
std::vector<Column> UncertaintyColumns(const Row& row);

// Along x and y, or east and north, from the first of these that the row fills: cov_xx and cov_yy,
// sigma, sigma_x and sigma_y, or an accuracy other than zero. The values are not judged.
std::optional<Eigen::Matrix2d> ReadPositionCovariance(Row& row);

}  // namespace driftless
