#include "client/cli/flag_values.h"

#include <Eigen/Geometry>
#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "core/geometry/status.h"

namespace driftless {

absl::StatusOr<std::vector<double>> NumbersOf(absl::string_view flag, const std::string& text,
                                              absl::string_view shape) {
  const auto separators = [](absl::string_view value) {
    std::string kept(value);
    std::erase_if(kept, [](char c) { return c != ',' && c != '='; });
    return kept;
  };
  bool fits = separators(text) == separators(shape);
  std::vector<double> numbers;
  for (const absl::string_view part : absl::StrSplit(text, absl::ByAnyChar(",=")))
    fits &= absl::SimpleAtod(part, &numbers.emplace_back());
  if (fits) return numbers;
  return absl::InvalidArgumentError(absl::StrCat(flag, " takes ", shape, ", not \"", text, "\""));
}

absl::StatusOr<v1::Pose2> PoseOfFlag(absl::string_view flag, const std::string& text) {
  DRIFTLESS_ASSIGN_OR_RETURN(const auto numbers, NumbersOf(flag, text, "X,Y,YAW"));
  v1::Pose2 pose;
  pose.set_x(numbers[0]);
  pose.set_y(numbers[1]);
  pose.set_yaw(numbers[2]);
  return pose;
}

absl::StatusOr<v1::Area> AreaOfFlag(absl::string_view flag, const std::string& text) {
  std::string shape = "X,Y,X,Y";
  while (std::ranges::count(shape, ',') < std::ranges::count(text, ',')) shape += ",X,Y";
  DRIFTLESS_ASSIGN_OR_RETURN(std::vector<double> n, NumbersOf(flag, text, shape));
  if (n.size() == 4) n = {n[0], n[1], n[2], n[1], n[2], n[3], n[0], n[3]};
  v1::Area area;
  for (size_t i = 0; i < n.size(); i += 2) {
    v1::Point2& corner = *area.add_corners();
    corner.set_x(n[i]);
    corner.set_y(n[i + 1]);
  }
  return area;
}

std::string AreaAsFlag(const v1::Area& area) {
  Eigen::AlignedBox2d box;
  for (const v1::Point2& corner : area.corners())
    box.extend(Eigen::Vector2d(corner.x(), corner.y()));
  return absl::StrFormat("%.9g,%.9g,%.9g,%.9g", box.min().x(), box.min().y(), box.max().x(),
                         box.max().y());
}

}  // namespace driftless
