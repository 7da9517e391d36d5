// A survey as the point features of a GIS file, whose attributes are read as a table's columns are.
#pragma once

#include "absl/status/status.h"
#include "core/geo/survey.h"
#include "core/geo/upload.h"

namespace driftless {

// Of a GPX file, only the waypoints are read.
absl::Status ReadSurveyFeatures(Upload& upload, Survey& survey);

}  // namespace driftless
