#include "server/maps/layers.h"

#include "absl/strings/str_format.h"
#include "core/geometry/status.h"
#include "core/revision/edits.h"
#include "core/revision/grid_import.h"

namespace driftless::server {

template <typename Read>
auto Layers::ReadLayer(const Read& read) -> decltype(read(nullptr)) {
  DRIFTLESS_RETURN_IF_ERROR(map_.CheckWritable());
  if (map_.rebuilding) return Rebuilding();
  auto layer = read(map_.status.Get().projection);
  if (!layer.ok() || layer->projection == nullptr) return layer;
  map_.Adopt(layer->projection);
  // A vehicle's fix may have chosen another zone while the layer was being read.
  const std::shared_ptr<const Projection> adopted = map_.status.Get().projection;
  if (adopted == nullptr) {
    return absl::FailedPreconditionError(
        "the layer is geographic, and the map's coordinates are fixed and tied to no coordinate "
        "system; align the map to one first");
  }
  if (adopted->name() != layer->projection->name()) return read(adopted);
  return layer;
}

absl::StatusOr<Layers::Warnings> Layers::LoadLandmarks(std::span<const LayerFile> files) {
  DRIFTLESS_ASSIGN_OR_RETURN(LandmarkLayer layer, ReadLayer([&](const auto& projection) {
                               return ReadLandmarkLayer(files, projection);
                             }));
  if (!makes_revision()) {
    map_.storage.head.surveyed_landmarks = layer.landmarks.size();
    map_.storage.live.Apply(SurveySet{std::move(layer.landmarks), /*match_learnt=*/true});
    rounds_.Solve();
    return std::move(layer.warnings);
  }
  const auto replace = [&](RevisionContent& content) {
    const SurveyMatch match =
        ReplaceSurvey(content, layer.landmarks, FirstSurveyId(map_.storage.head.live.number));
    if (match.in_place) return absl::OkStatus();
    const Pose2& move = match.survey_from_map;
    layer.warnings.push_back(absl::StrFormat(
        "the survey is in other coordinates than the map, and has been brought into the map's. To "
        "give the map the survey's, align it by the motion %.4f,%.4f,%.9f",
        move.x, move.y, move.yaw));
    return absl::OkStatus();
  };
  DRIFTLESS_RETURN_IF_ERROR(
      publisher_.SettleAndFold({.cause = RevisionCause::kLayer, .edit = replace}).status());
  return std::move(layer.warnings);
}

absl::StatusOr<Layers::Warnings> Layers::LoadRoads(std::span<const LayerFile> files,
                                                   RoadProfile profile,
                                                   const RoadOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(RoadLayer layer, ReadLayer([&](const auto& projection) {
                               return ReadRoadLayer(files, profile, projection);
                             }));
  if (!makes_revision()) {
    map_.storage.live.Apply(
        RoadsSet{{layer.network, &layer.network->geometry()}, profile, options, layer.network});
    rounds_.Solve();
    return std::move(layer.warnings);
  }
  const auto replace = [&](RevisionContent& content) {
    if (!content.datum) content.datum.emplace();
    content.roads = layer.network;
    content.road_options = options;
    return absl::OkStatus();
  };
  DRIFTLESS_RETURN_IF_ERROR(
      publisher_.SettleAndFold({.cause = RevisionCause::kLayer, .edit = replace}).status());
  return std::move(layer.warnings);
}

absl::StatusOr<Layers::Warnings> Layers::LoadOccupancy(std::span<const LayerFile> files,
                                                       const OccupancyOptions& options, int level) {
  DRIFTLESS_RETURN_IF_ERROR(map_.CheckWritable());
  DRIFTLESS_ASSIGN_OR_RETURN(OccupancyLayer layer,
                             ReadOccupancyLayer(files, options, map_.status.Get().projection));
  DRIFTLESS_ASSIGN_OR_RETURN(
      RevisionContent imported,
      ContentOfGrid(layer.grid, FirstSurveyId(map_.storage.head.live.number)));
  Move(imported, layer.map_from_grid);
  const auto replace = [&](RevisionContent& content) {
    if (std::ranges::count(content.submaps, level, &PublishedSubmap::level) > 0) {
      layer.warnings.emplace_back(
          "it takes the place of the scans that the map had, and is taken to be in the same "
          "coordinates");
    }
    ReplaceScans(content, std::move(imported), level);
    if (layer.projection) content.coordinate_system = layer.projection->name();
    return absl::OkStatus();
  };
  DRIFTLESS_RETURN_IF_ERROR(
      publisher_.SettleAndFold({.cause = RevisionCause::kImport, .frozen = true, .edit = replace})
          .status());
  return std::move(layer.warnings);
}

}  // namespace driftless::server
