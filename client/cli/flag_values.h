// Flags whose values are several numbers.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "driftless/v1/map.pb.h"

namespace driftless {

// The numbers of a flag's value, which has the form `shape`, such as "X,Y=X,Y".
absl::StatusOr<std::vector<double>> NumbersOf(absl::string_view flag, const std::string& text,
                                              absl::string_view shape);

// X,Y,YAW.
absl::StatusOr<v1::Pose2> PoseOfFlag(absl::string_view flag, const std::string& text);

// X,Y,X,Y for opposite corners of a rectangle, or the three or more corners of a polygon.
absl::StatusOr<v1::Area> AreaOfFlag(absl::string_view flag, const std::string& text);
// The rectangle that holds `area`, as the above takes it.
std::string AreaAsFlag(const v1::Area& area);

}  // namespace driftless
