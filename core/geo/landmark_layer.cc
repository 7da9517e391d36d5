#include <cpl_string.h>
#include <ogrsf_frmts.h>

#include <algorithm>
#include <cmath>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "core/geo/attributes.h"
#include "core/geo/layers.h"
#include "core/geo/placement.h"
#include "core/geo/survey_table.h"
#include "core/geo/upload.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// Metres. A smaller sigma is raised, since no survey is exact.
constexpr double kMinSurveySigma = 1e-3;
constexpr double kMaxSurveySigma = 1e3;
constexpr size_t kMaxSurveyLabelBytes = 256;

absl::StatusOr<Eigen::Matrix2d> CovarianceFromSigma(const std::string& stated) {
  const double sigma = stated.empty() ? kDefaultSurveySigma : ParseDecimal(stated).value_or(-1);
  if (sigma < 0 || sigma > kMaxSurveySigma) {
    return absl::InvalidArgumentError(
        absl::StrFormat("sigma is \"%.40s\", but must be from 0 to %g metres",
                        absl::CEscape(stated), kMaxSurveySigma));
  }
  const double variance = std::pow(std::max(sigma, kMinSurveySigma), 2);
  return Eigen::Matrix2d(variance * Eigen::Matrix2d::Identity());
}

absl::StatusOr<Eigen::Matrix2d> ReadSurveyCovariance(const Attributes& attributes) {
  if (FirstAttribute(attributes, {"cov_xx", "cov_xy", "cov_yy"}).empty()) {
    return CovarianceFromSigma(attributes("sigma"));
  }
  const auto number = [&](const char* name) {
    return ParseDecimal(attributes(name)).value_or(NAN);
  };
  const double xy = attributes("cov_xy").empty() ? 0 : number("cov_xy");
  Eigen::Matrix2d covariance;
  covariance << number("cov_xx"), xy, xy, number("cov_yy");

  // Printing a flat ellipse to six digits can put its lesser variance this share below zero.
  constexpr double kRounding = 1e-5;
  const double major = MajorSigma(covariance);
  const double lesser_variance = covariance.trace() - major * major;
  if (!covariance.allFinite() || major > kMaxSurveySigma ||
      lesser_variance < -kRounding * major * major) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "cov_xx, cov_xy and cov_yy must be a covariance, with sigmas from 0 to %g metres",
        kMaxSurveySigma));
  }
  covariance.diagonal().array() +=
      std::max(0.0, kMinSurveySigma * kMinSurveySigma - lesser_variance);
  return covariance;
}

absl::Status AddSurveyed(const Eigen::Vector2d& position, const Attributes& attributes,
                         std::vector<Landmark>& landmarks) {
  if (std::ssize(landmarks) == kMaxSurveyedLandmarks) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("a layer may have at most %d landmarks", kMaxSurveyedLandmarks));
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const Eigen::Matrix2d covariance, ReadSurveyCovariance(attributes));
  LandmarkLabel label{attributes("id"), FirstAttribute(attributes, {"category", "class"})};
  for (const std::string* text : {&label.id, &label.category}) {
    if (text->size() > kMaxSurveyLabelBytes || !CPLIsUTF8(text->c_str(), text->size())) {
      return absl::InvalidArgumentError(
          absl::StrFormat("\"%.40s\" must be text in UTF-8, of at most %d bytes",
                          absl::CEscape(*text), kMaxSurveyLabelBytes));
    }
  }
  landmarks.push_back({{position, covariance}, std::move(label)});
  return absl::OkStatus();
}

std::vector<Eigen::Vector2d*> PositionsOf(std::span<Landmark> landmarks) {
  std::vector<Eigen::Vector2d*> positions;
  positions.reserve(landmarks.size());
  for (Landmark& landmark : landmarks) positions.push_back(&landmark.position.mean);
  return positions;
}

absl::Status ReadLandmarkTable(const Upload& upload, LandmarkLayer& layer) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      const TableCoordinates coordinates,
      ReadSurveyTable(upload.bytes(), [&](const Eigen::Vector2d& point, const Attributes& row) {
        return AddSurveyed(point, row, layer.landmarks);
      }));
  const auto positions = PositionsOf(layer.landmarks);
  return coordinates == TableCoordinates::kLonLat
             ? PlaceLonLat(positions, layer.projection)
             : PlacePoints(nullptr, positions, layer.projection);
}

std::vector<const OGRPoint*> PointsOf(const OGRGeometry* geometry) {
  std::vector<const OGRPoint*> points;
  if (geometry == nullptr) return points;
  const OGRwkbGeometryType type = wkbFlatten(geometry->getGeometryType());
  if (type == wkbPoint) points.push_back(geometry->toPoint());
  if (type == wkbMultiPoint) {
    for (const OGRPoint* point : *geometry->toMultiPoint()) points.push_back(point);
  }
  std::erase_if(points, [](const OGRPoint* point) { return point->IsEmpty(); });
  return points;
}

absl::Status ReadLandmarkFeatures(Upload& upload, LandmarkLayer& layer) {
  DRIFTLESS_ASSIGN_OR_RETURN(GDALDataset* const dataset, upload.Open());
  int64_t skipped = 0;
  for (OGRLayer* source : dataset->GetLayers()) {
    const size_t first = layer.landmarks.size();
    for (const auto& feature : *source) {
      const auto points = PointsOf(feature->GetGeometryRef());
      if (points.empty() && ++skipped > kMaxSurveyedLandmarks) {
        return absl::InvalidArgumentError("nearly all of its features are not points");
      }
      for (const OGRPoint* point : points) {
        DRIFTLESS_RETURN_IF_ERROR(
            AddSurveyed({point->getX(), point->getY()}, AttributesOf(*feature), layer.landmarks));
      }
    }
    DRIFTLESS_RETURN_IF_ERROR(upload.CheckRead());
    DRIFTLESS_RETURN_IF_ERROR(PlacePoints(source->GetSpatialRef(),
                                          PositionsOf(std::span(layer.landmarks).subspan(first)),
                                          layer.projection));
  }
  if (skipped > 0) {
    layer.warnings.push_back(absl::StrFormat("features left out as not points: %d", skipped));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<LandmarkLayer> ReadLandmarkLayer(std::span<const LayerFile> files,
                                                std::shared_ptr<const Projection> projection) {
  DRIFTLESS_ASSIGN_OR_RETURN(const auto upload, Upload::Unpack(files));
  LandmarkLayer layer{.projection = std::move(projection)};
  const bool table = std::ranges::any_of(std::array{".csv", ".tsv", ".txt"}, [&](const char* end) {
    return absl::EndsWith(upload->name(), end);
  });
  absl::Status status =
      table ? ReadLandmarkTable(*upload, layer) : ReadLandmarkFeatures(*upload, layer);
  if (layer.landmarks.empty()) status.Update(absl::InvalidArgumentError("it holds no points"));
  if (!status.ok()) return upload->Blame(status);
  return layer;
}

}  // namespace driftless
