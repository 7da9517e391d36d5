// The landmarks of a survey, as its rows or features are read.
#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/geo/placement.h"
#include "core/landmarks/landmark.h"
#include "core/table/row.h"

namespace driftless {

// The columns that Survey::Add reads, for Row::Use.
std::vector<Column> SurveyColumns(const Row& row);

struct Survey {
  // With the row's id, category and uncertainty. Errors name the row.
  absl::Status Add(const Eigen::Vector2d& position, Row& row);
  // The positions of the landmarks from `first` on.
  std::vector<Eigen::Vector2d*> Positions(size_t first = 0);
  // Unless it is there already, or there are too many.
  void Warn(const std::string& warning);

  Placement placement;
  std::vector<Landmark> landmarks;
  std::vector<std::string> warnings;
};

}  // namespace driftless
