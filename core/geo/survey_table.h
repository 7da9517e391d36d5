// A table of points in CSV, as people and spreadsheets save it: in UTF-8 or UTF-16, with commas,
// semicolons, tabs or bars, and perhaps with a title, comments and empty rows.
#pragma once

#include <Eigen/Core>
#include <functional>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/geo/attributes.h"

namespace driftless {

enum class TableCoordinates { kMapFrame, kLonLat };

using SurveyRowVisitor = std::function<absl::Status(const Eigen::Vector2d&, const Attributes&)>;

// Visits each row with its x and y, or longitude and latitude, and returns which they were.
// An error, the visitor's included, names the line.
absl::StatusOr<TableCoordinates> ReadSurveyTable(absl::string_view bytes,
                                                 const SurveyRowVisitor& visit);

}  // namespace driftless
