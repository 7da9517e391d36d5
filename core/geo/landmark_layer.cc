#include "core/geo/layers.h"
#include "core/geo/survey_features.h"
#include "core/geo/survey_table.h"
#include "core/geometry/status.h"

namespace driftless {

absl::StatusOr<LandmarkLayer> ReadLandmarkLayer(std::span<const LayerFile> files,
                                                std::shared_ptr<const Projection> projection) {
  DRIFTLESS_ASSIGN_OR_RETURN(const auto upload, Upload::Unpack(files));
  Survey survey;
  DRIFTLESS_ASSIGN_OR_RETURN(
      survey.placement, Placement::For(std::move(projection), upload->hints().coordinate_system));
  absl::Status status = IsSurveyTable(*upload) ? ReadSurveyTable(*upload, survey)
                                               : ReadSurveyFeatures(*upload, survey);
  if (survey.landmarks.empty()) status.Update(absl::InvalidArgumentError("it holds no points"));
  if (!status.ok()) return upload->Blame(status);
  for (const std::string& note : survey.placement.notes()) survey.Warn(note);
  return LandmarkLayer{std::move(survey.landmarks), survey.placement.projection(),
                       std::move(survey.warnings)};
}

}  // namespace driftless
