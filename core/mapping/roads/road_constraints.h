// Writes verdicts on roads into the bias map as the factors of road_model.h, and keeps them in
// step as the verdicts change.
#pragma once

#include <deque>
#include <optional>
#include <span>

#include "absl/container/flat_hash_map.h"
#include "core/mapping/biases/bias_map.h"
#include "core/roads/road_hypotheses.h"

namespace driftless {

// The errors of one road layer, as variables that all sessions share. However many vehicles drive
// a road, they cannot know their positions better than the road's own is known.
class RoadErrors {
 public:
  explicit RoadErrors(BiasMap* map);
  // For errors that are in the map already.
  RoadErrors(BiasMap* map, VariableId layer) : map_(map), layer_(layer) {}

  // The layer's shift and the side that traffic keeps, each over its sigma.
  VariableId layer() const { return layer_; }
  // The map's error around `point` over its sigma.
  VariableId CellAt(const Eigen::Vector2d& point);

  // One vehicle without fixes can hardly tell a shifted layer from its own drift. The solution does
  // best to expect a small shift, but the ellipse has to hold the truth for one of three metres
  // too. This is the covariance that such shifts add to the solution's error at an anchor. It
  // vanishes as other evidence fixes the pose or measures the shift.
  Eigen::Matrix3d ShiftRisk(AnchorId anchor) const;

  // What the bias map believes at an anchor.
  RoadBelief BeliefAt(AnchorId anchor) const;

  void Fields(auto& archive) { archive(layer_, cells_); }

 private:
  VariableId AddUnitVariable(int size);

  BiasMap* map_;
  VariableId layer_;
  absl::flat_hash_map<RoadCell, VariableId> cells_;
};

// All that roads have done to one session's chain of biases.
class RoadConstraints {
 public:
  RoadConstraints(BiasMap* map, RoadErrors* errors) : map_(map), errors_(errors) {}

  // The hypotheses have made a step, which ends at `anchor`. `known` is about the covariance of its
  // position without it.
  void AddStep(AnchorId anchor, const Eigen::Matrix2d& known);

  // One verdict for each of the latest steps. A step is constrained only while it is agreed on.
  void Mirror(std::span<const RoadVerdict> verdicts);

  // Whether the odometry is doubted in any of the last `count` steps.
  bool HasSlack(int count) const;

  // Undoes the last `count` steps.
  void Undo(int count);

  // Undoes the latest steps for as long as they have left the absolute frame.
  void UndoUnplaced();

  // Gives up the step that ends at `anchor`, if one does, because the anchor is being retired.
  void Retire(AnchorId anchor);

  // Overrules the motion into `anchor`, and puts it at `pose`.
  void Pin(AnchorId anchor, const UncertainPose& pose);

  int step_count() const { return steps_.size(); }

  void Fields(auto& archive) { archive(steps_); }

 private:
  struct Step {
    AnchorId anchor;
    Eigen::Matrix2d known;
    // As written into the map.
    RoadStep written;
    std::optional<VariableId> offset;
    std::optional<ConstraintId> constraint;

    void Fields(auto& archive) { archive(anchor, known, written, offset, constraint); }
  };

  void Erase(Step& step);
  void WriteSlack(Step& step, const Eigen::Vector2d& slack);
  void WriteMatch(Step& step, const Step* previous, std::optional<RoadMatch> match);

  BiasMap* map_;
  RoadErrors* errors_;
  std::deque<Step> steps_;
};

}  // namespace driftless
