#include "core/mapping/roads/road_source.h"

#include <map>
#include <set>

#include "core/archive/archive.h"
#include "core/mapping/roads/road_follower.h"
#include "core/roads/road_level.h"

namespace driftless {

namespace {

// A vehicle that is held to a road may be this many metres beyond its kerb in the map.
constexpr double kRoadLevelSlack = 3;

}  // namespace

struct RoadSource::Layer {
  struct Vehicle {
    RoadConstraints constraints;
    // Null while the session is not in the absolute frame.
    std::unique_ptr<RoadFollower> follower;
    AnchorId latest;
  };

  Vehicle& VehicleOf(SessionId id, BiasMap* map) {
    const auto found = vehicles.find(id);
    if (found != vehicles.end()) return found->second;
    return vehicles.emplace(id, Vehicle{{map, &errors}}).first->second;
  }

  void Follow(Vehicle& vehicle, BiasMap* map, std::optional<AnchorId> start) {
    vehicle.follower =
        MakeRoadFollower(options.method, {map, &field, &errors, &vehicle.constraints}, start);
  }

  std::shared_ptr<const RoadNetwork> network;
  RoadOptions options;
  DistanceField field;
  RoadErrors errors;
  std::map<SessionId, Vehicle> vehicles;
  // Those with keyframes since the last search.
  std::set<SessionId> active;
};

RoadSource::RoadSource(BiasMap* map) : map_(map) {}
RoadSource::~RoadSource() = default;

void RoadSource::SetRoads(std::shared_ptr<const RoadNetwork> roads, const RoadOptions& options) {
  if (layer_) {
    for (auto& [id, vehicle] : layer_->vehicles) {
      vehicle.constraints.Undo(vehicle.constraints.step_count());
    }
    layer_.reset();
  }
  if (roads == nullptr) return;
  const RoadNetwork* network = roads.get();
  layer_ = std::make_unique<Layer>(
      Layer{std::move(roads), options, DistanceField(network), RoadErrors(map_)});
}

Eigen::Matrix3d RoadSource::UnmodelledError(AnchorId anchor) const {
  if (!layer_ || map_->retired().Contains(anchor) || map_->Frame(anchor) != kAbsoluteFrame)
    return Eigen::Matrix3d::Zero();
  return layer_->errors.ShiftRisk(anchor);
}

void RoadSource::Add(const Keyframe& keyframe) {
  const SessionId id = keyframe.anchor.session;
  if (!layer_ || map_->session(id).map_from_station) return;
  Layer::Vehicle& vehicle = layer_->VehicleOf(id, map_);
  vehicle.latest = keyframe.anchor;
  layer_->active.insert(id);
  if (keyframe.new_anchor && keyframe.new_anchor->detached) vehicle.follower.reset();
  if (vehicle.follower) vehicle.follower->Add(keyframe);
  if (keyframe.new_anchor && !keyframe.new_anchor->level && vehicle.follower &&
      layer_->network->has_levels()) {
    int& level = map_->chains().elevation(keyframe.anchor).level;
    level = RoadLevelAt(*layer_->network, map_->Pose(keyframe.anchor), kRoadLevelSlack, level)
                .value_or(level);
  }
}

void RoadSource::Search(bool /*hurried*/) {
  if (!layer_) return;
  for (const SessionId id : std::exchange(layer_->active, {})) {
    Layer::Vehicle& vehicle = layer_->vehicles.at(id);
    if (map_->Frame(vehicle.latest) != kAbsoluteFrame) {
      vehicle.follower.reset();
      vehicle.constraints.UndoUnplaced();
    } else if (vehicle.follower) {
      vehicle.follower->Update();
    } else {
      layer_->Follow(vehicle, map_, vehicle.latest);
    }
  }
}

void RoadSource::AddTo(CorrectionParts& parts) const {
  if (!layer_) return;
  const auto found = layer_->vehicles.find(parts.anchor.session);
  parts.contradicted |= found != layer_->vehicles.end() && found->second.follower &&
                        found->second.follower->Contradicts();
}

void RoadSource::Retiring(AnchorId anchor) {
  if (!layer_) return;
  const auto found = layer_->vehicles.find(anchor.session);
  if (found != layer_->vehicles.end()) found->second.constraints.Retire(anchor);
}

void RoadSource::Publish(int64_t /*first_id*/, RevisionContent& content) {
  if (!layer_) return;
  content.roads = layer_->network;
  content.road_options = layer_->options;
}

void RoadSource::EndSession(SessionId session) {
  if (!layer_) return;
  const auto found = layer_->vehicles.find(session);
  if (found != layer_->vehicles.end()) found->second.follower.reset();
}

std::shared_ptr<const RoadNetwork> RoadSource::network() const {
  return layer_ ? layer_->network : nullptr;
}

void RoadSource::Fields(Archive& archive) {
  std::optional<RoadProfile> profile;
  if (layer_) profile = layer_->network->profile();
  archive(profile);
  if (!profile) return;
  if (archive.reading()) {
    RoadGeometry geometry;
    archive(geometry);
    if (!archive.ok()) return;
    const auto roads = std::make_shared<RoadNetwork>(std::move(geometry), *profile);
    layer_ =
        std::make_unique<Layer>(Layer{roads, {}, DistanceField(roads.get()), RoadErrors(map_, {})});
  } else {
    archive(const_cast<RoadGeometry&>(layer_->network->geometry()));
  }

  // Whether each vehicle has a follower.
  std::map<SessionId, bool> followed;
  for (const auto& [id, vehicle] : layer_->vehicles) followed[id] = vehicle.follower != nullptr;
  archive(layer_->options, layer_->errors, layer_->active, followed);
  for (const auto& [id, has_follower] : followed) {
    Layer::Vehicle& vehicle = layer_->VehicleOf(id, map_);
    archive(vehicle.constraints, vehicle.latest);
    if (has_follower && archive.reading()) layer_->Follow(vehicle, map_, std::nullopt);
    if (has_follower) archive(*vehicle.follower);
  }
}

}  // namespace driftless
