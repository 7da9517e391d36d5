// Holds one session to the roads, by either method.
#pragma once

#include <memory>
#include <optional>

#include "core/mapping/biases/bias_map.h"
#include "core/mapping/roads/road_constraints.h"
#include "core/roads/distance_field.h"
#include "core/roads/road_options.h"

namespace driftless {

// What every follower of one session works with. All of it outlives the follower.
struct RoadContext {
  BiasMap* map = nullptr;
  DistanceField* field = nullptr;
  RoadErrors* errors = nullptr;
  RoadConstraints* constraints = nullptr;
};

// It lasts for one unbroken stretch of a session in the absolute frame.
class RoadFollower {
 public:
  virtual ~RoadFollower() = default;

  // Each keyframe after the one that it started from.
  virtual void Add(const Keyframe& keyframe) = 0;

  // Brings the bias map up to date with the keyframes so far.
  virtual void Update() {}

  // Whether the roads put the vehicle where the bias map does not.
  virtual bool Contradicts() const { return false; }

  virtual void Fields(Archive& archive) = 0;
};

// `start` is in the absolute frame. Without one, the follower is only fit to be read into.
std::unique_ptr<RoadFollower> MakeRoadFollower(RoadMethod method, const RoadContext& context,
                                               std::optional<AnchorId> start);

}  // namespace driftless
