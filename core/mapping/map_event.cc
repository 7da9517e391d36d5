#include "core/mapping/map_event.h"

namespace driftless {
namespace {

struct Player {
  void operator()(const SessionInfo& info) const { map.AddSession(info); }
  void operator()(const std::shared_ptr<const Keyframe>& keyframe) const { map.Add(*keyframe); }
  void operator()(const SessionEnded& ended) const { map.EndSession(ended.session); }
  void operator()(const SurveySet& survey) const { map.SetSurveyedLandmarks(survey.landmarks); }
  void operator()(const FrozenSet& set) const { map.SetFrozen(set.frozen); }

  void operator()(const RoadsSet& roads) const {
    map.SetRoads(roads.network ? roads.network
                               : std::make_shared<RoadNetwork>(*roads.geometry, roads.profile),
                 roads.options);
  }

  void operator()(const Searched& searched) const {
    map.Search(searched.hurried);
    if (searched.optimized) map.Optimize();
  }

  Map& map;
};

}  // namespace

void Play(const MapEvent& event, Map& map) { std::visit(Player{map}, event); }

}  // namespace driftless
