#include "core/mapping/map.h"

#include "core/mapping/site.h"

namespace driftless {

Map::Map(const MapOptions& options) : site_(std::make_unique<Site>(options)) {}
Map::~Map() = default;

void Map::AddSession(const SessionInfo& info) { site_->AddSession(info); }
void Map::Add(const Keyframe& keyframe) { site_->Add(keyframe); }
void Map::EndSession(SessionId id) { site_->EndSession(id); }
void Map::Search(bool hurried) { site_->Search(hurried); }
void Map::Optimize() { site_->Optimize(); }
std::vector<Correction> Map::TakeCorrections() { return site_->TakeCorrections(); }
std::optional<Correction> Map::CorrectionFor(SessionId id) { return site_->CorrectionFor(id); }

void Map::SetSurveyedLandmarks(const std::vector<Landmark>& landmarks) {
  site_->SetSurveyedLandmarks(landmarks);
}

void Map::SetRoads(std::shared_ptr<const RoadNetwork> roads, const RoadOptions& options) {
  site_->SetRoads(std::move(roads), options);
}

void Map::SetFrozen(bool frozen) { site_->SetFrozen(frozen); }
void Map::Mute(SessionId id) { site_->Mute(id); }

absl::StatusOr<std::vector<TrajectoryPose>> Map::Trajectory(SessionId id, bool with_covariance) {
  return site_->Trajectory(id, with_covariance);
}

OccupancyGrid Map::Occupancy(int max_side) const { return site_->Occupancy(max_side); }
std::vector<Landmark> Map::Landmarks() { return site_->Landmarks(); }
PoseGraph Map::ToPoseGraph() { return site_->ToPoseGraph(); }
std::shared_ptr<const RoadNetwork> Map::roads() const { return site_->roads(); }
MapStatistics Map::statistics() const { return site_->statistics(); }
void Map::Fields(Archive& archive) { site_->Fields(archive); }

}  // namespace driftless
