#include "core/geo/survey_features.h"

#include <cpl_json.h>
#include <ogrsf_frmts.h>

#include <algorithm>
#include <array>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// Stands for a feature's own id among the indices of its fields.
constexpr int kOwnIdField = -1;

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

// GDAL numbers the features that have no id, and those numbers are no names.
std::string OwnIdOf(const OGRFeature& feature, OGRLayer& layer) {
  if (absl::EqualsIgnoreCase(layer.GetFIDColumn(), "id")) return absl::StrCat(feature.GetFID());
  CPLJSONDocument json;
  if (feature.GetNativeData() == nullptr || !json.LoadMemory(std::string(feature.GetNativeData())))
    return "";
  return json.GetRoot().GetString("id");
}

std::string CellOf(const OGRFeature& feature, OGRLayer& layer, int field) {
  if (field == kOwnIdField) return OwnIdOf(feature, layer);
  if (!feature.IsFieldSetAndNotNull(field)) return "";
  return std::string(absl::StripAsciiWhitespace(feature.GetFieldAsString(field)));
}

// Those that some point fills, less the ones that only say how KML is drawn.
absl::StatusOr<std::vector<int>> FieldsInUse(OGRLayer& layer) {
  constexpr std::array<absl::string_view, 6> kOfDrawing = {
      "tessellate", "extrude", "visibility", "altitudeMode", "drawOrder", "icon"};
  std::set<int> filled;
  int64_t features = 0;
  for (const auto& feature : layer) {
    if (++features > 2 * kMaxSurveyedLandmarks)
      return absl::ResourceExhaustedError(absl::StrCat("a layer may have at most ",
                                                       kMaxSurveyedLandmarks,
                                                       " landmarks, and as many other features"));
    if (PointsOf(feature->GetGeometryRef()).empty()) continue;
    for (int field = kOwnIdField; field < feature->GetFieldCount(); ++field) {
      if (!filled.contains(field) && !CellOf(*feature, layer, field).empty()) filled.insert(field);
    }
  }
  // An attribute of that name goes before the feature's own id.
  const int id_field = layer.FindFieldIndex("id", TRUE);
  std::vector<int> fields(filled.begin(), filled.end());
  std::erase_if(fields, [&](int field) {
    if (field == kOwnIdField) return id_field >= 0 && filled.contains(id_field);
    return std::ranges::count(kOfDrawing, layer.GetLayerDefn()->GetFieldDefn(field)->GetNameRef()) >
           0;
  });
  return fields;
}

// Returns how many of its features are not points.
absl::StatusOr<int64_t> ReadSurveyLayer(OGRLayer& layer, const Upload& upload, Survey& survey) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<int> fields, FieldsInUse(layer));
  std::vector<std::string> cells(fields.size());
  std::ranges::transform(fields, cells.begin(), [&](int field) {
    return field == kOwnIdField ? "id" : layer.GetLayerDefn()->GetFieldDefn(field)->GetNameRef();
  });
  DRIFTLESS_ASSIGN_OR_RETURN(const auto choices,
                             ParseColumnChoices(upload.hints().columns, upload.given_name()));
  Row row(upload.given_name(), Header(cells, choices, upload.given_name()));
  DRIFTLESS_RETURN_IF_ERROR(row.Use(SurveyColumns(row)));

  const size_t first = survey.landmarks.size();
  int64_t number = 0;
  int64_t skipped = 0;
  for (const auto& feature : layer) {
    const std::vector<const OGRPoint*> points = PointsOf(feature->GetGeometryRef());
    skipped += points.empty();
    std::ranges::transform(fields, cells.begin(),
                           [&](int field) { return CellOf(*feature, layer, field); });
    row.SetCells(cells, ++number);
    for (const OGRPoint* point : points)
      DRIFTLESS_RETURN_IF_ERROR(survey.Add({point->getX(), point->getY()}, row));
  }
  DRIFTLESS_RETURN_IF_ERROR(upload.CheckRead());
  for (const std::string& note : row.notes()) survey.Warn(note);
  DRIFTLESS_RETURN_IF_ERROR(survey.placement.Place(layer.GetSpatialRef(), survey.Positions(first)));
  return skipped;
}

}  // namespace

absl::Status ReadSurveyFeatures(Upload& upload, Survey& survey) {
  DRIFTLESS_ASSIGN_OR_RETURN(GDALDataset* const dataset, upload.Open());
  const bool gpx = absl::string_view(dataset->GetDriverName()) == "GPX";
  int64_t skipped = 0;
  for (OGRLayer* layer : dataset->GetLayers()) {
    // GDAL gives the points of tracks and routes again, as layers of their own.
    if (gpx && absl::EndsWith(layer->GetName(), "_points")) continue;
    DRIFTLESS_ASSIGN_OR_RETURN(const int64_t others, ReadSurveyLayer(*layer, upload, survey));
    skipped += others;
  }
  if (skipped > 0) survey.Warn(absl::StrCat("features left out as not points: ", skipped));
  return absl::OkStatus();
}

}  // namespace driftless
