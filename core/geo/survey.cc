#include "core/geo/survey.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/geo/layers.h"
#include "core/geometry/status.h"
#include "core/table/level.h"
#include "core/table/text.h"
#include "core/table/uncertainty.h"

namespace driftless {
namespace {

// Metres. A smaller sigma is raised, since no survey is exact.
constexpr double kMinSurveySigma = 1e-3;
constexpr double kMaxSurveySigma = 1e3;
constexpr size_t kMaxSurveyLabelBytes = 256;
constexpr size_t kMaxSurveyWarnings = 100;

absl::StatusOr<Eigen::Matrix2d> ReadSurveyCovariance(Row& row) {
  const std::optional<Eigen::Matrix2d> stated = ReadPositionCovariance(row);
  DRIFTLESS_RETURN_IF_ERROR(row.status());
  if (!stated) {
    static_assert(kDefaultSurveySigma == 0.1);
    row.Note("points that state no accuracy get a sigma of 0.1 m");
    return Eigen::Matrix2d(VarianceOf(kDefaultSurveySigma) * Eigen::Matrix2d::Identity());
  }
  // Printing a flat ellipse to six digits can put its lesser variance this share below zero.
  constexpr double kRounding = 1e-5;
  Eigen::Matrix2d covariance = *stated;
  const double major = MajorSigma(covariance);
  const double lesser_variance = covariance.trace() - major * major;
  if (!covariance.allFinite() || !(major <= kMaxSurveySigma) ||
      lesser_variance < -kRounding * major * major) {
    return row.Error(absl::StrFormat(
        "%s from 0 to %g metres",
        row.Filled(Column::kCovXx) ? "cov_xx, cov_xy and cov_yy must be a covariance, with sigmas"
                                   : "a sigma must be",
        kMaxSurveySigma));
  }
  covariance.diagonal().array() += std::max(0.0, VarianceOf(kMinSurveySigma) - lesser_variance);
  return covariance;
}

}  // namespace

std::vector<Column> SurveyColumns(const Row& row) {
  std::vector<Column> columns = UncertaintyColumns(row);
  columns.insert(columns.end(), {Column::kId, Column::kCategory, Column::kLevel});
  return columns;
}

absl::Status Survey::Add(const Eigen::Vector2d& position, Row& row) {
  if (std::ssize(landmarks) == kMaxSurveyedLandmarks) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("a layer may have at most %d landmarks", kMaxSurveyedLandmarks));
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const Eigen::Matrix2d covariance, ReadSurveyCovariance(row));
  LandmarkLabel label{row.Text(Column::kId), row.Text(Column::kCategory)};
  label.level = ReadLevel(row);
  for (const std::string* text : {&label.id, &label.category}) {
    if (text->size() > kMaxSurveyLabelBytes || !IsUtf8(*text) || HasUnicodeControl(*text)) {
      return row.Error(absl::StrFormat(
          "%s must be text in UTF-8, of at most %d bytes and without C1 or bidirectional controls",
          Quoted(*text), kMaxSurveyLabelBytes));
    }
  }
  landmarks.push_back({{position, covariance}, std::move(label)});
  return absl::OkStatus();
}

std::vector<Eigen::Vector2d*> Survey::Positions(size_t first) {
  std::vector<Eigen::Vector2d*> positions;
  for (size_t i = first; i < landmarks.size(); ++i)
    positions.push_back(&landmarks[i].position.mean);
  return positions;
}

void Survey::Warn(const std::string& warning) {
  if (warnings.size() < kMaxSurveyWarnings &&
      std::ranges::find(warnings, warning) == warnings.end())
    warnings.push_back(warning);
}

}  // namespace driftless
