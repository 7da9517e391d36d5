// Checks of a table's values against each other, for the units and systems that no heading states.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/table/table.h"

namespace driftless {

// Before the first row: refuses a column without a unit whose angles go beyond a turn, as degrees
// do. One that `may_wind` passes if it gets there step by step, as a heading that is not wrapped.
absl::Status CheckRadians(Table& table, Column column, bool may_wind = false);

// Before the first row: refuses latitudes or longitudes of which most are not on the globe.
absl::Status CheckOnGlobe(Table& table);

// Before the first row: as Table::Sample, for two columns.
std::vector<Eigen::Vector2d> SamplePoints(Table& table, Column x, Column y);

// The side of the box around `points`, if all could be longitude and latitude. Otherwise infinity.
double ExtentAsDegrees(std::span<const Eigen::Vector2d> points);

// Whether the points lie as far apart on a grid, in metres, as they do on the ground. Pairs that
// are not finite are left out. This needs no knowledge of the grid.
bool DistancesAgree(std::span<const Eigen::Vector2d> grid,
                    std::span<const Eigen::Vector2d> lon_lat);

}  // namespace driftless
