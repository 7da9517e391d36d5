#include "core/mapping/map_event.h"

namespace driftless {
namespace {

struct Player {
  void operator()(const SessionInfo& info) const { mapper.AddSession(info); }
  void operator()(const std::shared_ptr<const Keyframe>& keyframe) const { mapper.Add(*keyframe); }
  void operator()(const SessionEnded& ended) const { mapper.EndSession(ended.session); }
  void operator()(const SurveySet& survey) const {
    mapper.SetSurveyedLandmarks(survey.landmarks, survey.match_learnt);
  }
  void operator()(const FrozenSet& set) const { mapper.SetFrozenInPlace(set.frozen); }

  void operator()(const RoadsSet& roads) const {
    mapper.SetRoads(roads.network ? roads.network
                                  : std::make_shared<RoadNetwork>(*roads.geometry, roads.profile),
                    roads.options);
  }

  void operator()(const Searched& searched) const {
    mapper.Search(searched.hurried);
    if (searched.optimized) mapper.Optimize();
  }

  Mapper& mapper;
};

}  // namespace

void Play(const MapEvent& event, Mapper& mapper) { std::visit(Player{mapper}, event); }

}  // namespace driftless
