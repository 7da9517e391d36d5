// A mapper's inputs as values. It is a function of them and of its base, so a journal of them can
// build it again, with or without any one session's evidence.
#pragma once

#include <memory>
#include <variant>
#include <vector>

#include "core/mapping/mapper.h"
#include "core/roads/road_network.h"

namespace driftless {

struct SessionEnded {
  SessionId session{};

  void Fields(auto& archive) { archive(session); }
};

struct SurveySet {
  std::vector<Landmark> landmarks;
  bool match_learnt = false;

  void Fields(auto& archive) { archive(landmarks, match_learnt); }
};

struct RoadsSet {
  std::shared_ptr<const RoadGeometry> geometry;
  RoadProfile profile{};
  RoadOptions options;
  // Not stored. If it is at hand, it saves indexing the geometry again.
  std::shared_ptr<const RoadNetwork> network;

  void Fields(auto& archive) { archive(geometry, profile, options); }
};

// Only in journals of format 1.
struct FrozenSet {
  bool frozen = false;

  void Fields(auto& archive) { archive(frozen); }
};

struct Searched {
  bool hurried = false;
  bool optimized = false;

  void Fields(auto& archive) { archive(hurried, optimized); }
};

// The place in this list is stored, so a new kind goes at its end.
using MapEvent = std::variant<Searched, SessionInfo, std::shared_ptr<const Keyframe>, SessionEnded,
                              SurveySet, RoadsSet, FrozenSet>;

void Play(const MapEvent& event, Mapper& mapper);

}  // namespace driftless
