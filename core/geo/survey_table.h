// A survey as a table of points, with x and y, latitude and longitude, or both.
#pragma once

#include "absl/status/status.h"
#include "core/geo/survey.h"
#include "core/geo/upload.h"

namespace driftless {

bool IsSurveyTable(const Upload& upload);

// Where both sets of coordinates are given, x and y are used only if they agree with the other.
absl::Status ReadSurveyTable(const Upload& upload, Survey& survey);

}  // namespace driftless
