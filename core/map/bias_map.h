// The chains of biases and the constraints between them: what every source of evidence works on.
//
// A bias is the correction map_from_local at one point of a session's path. It is held as the
// corrected pose of that point, its anchor, so that errors turn about the vehicle.
//
// Anchors that constraints connect share a frame. Poses in different frames are unrelated.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/geometry/uncertain.h"
#include "core/graph/factor.h"
#include "core/seam/correction.h"
#include "core/seam/keyframe.h"
#include "core/seam/session_info.h"

namespace driftless {

struct Anchor {
  absl::Time time;
  Pose2 local_from_anchor;
  // Metres travelled since the session began.
  double distance = 0;
  // From the previous anchor.
  Motion motion;
  // Its pose (kPose), and the systematic drift in force on the way to it (kPlain).
  VariableId pose{};
  VariableId systematic{};
};

enum class ConstraintId : int {};
enum class ConstraintKind { kScanMatch, kLandmark, kLandmarkMatch, kFix, kSighting, kRoad };

// Factors that stand or fall together.
struct Constraint {
  ConstraintKind kind{};
  // Dropping this session retracts the constraint.
  SessionId session{};
  // It places its variables in the absolute frame.
  bool absolute = false;
  std::vector<std::shared_ptr<const Factor>> factors;
};

class BiasMap {
 public:
  const SessionInfo& session(SessionId id) const;
  int anchor_count(SessionId id) const;
  const Anchor& anchor(AnchorId id) const;
  // Nothing may be added for later sessions to match against.
  bool frozen() const;

  // The solution as of the last Solve. New anchors start from their predecessor and motion.
  Pose2 Pose(AnchorId id) const;
  Value ValueOf(VariableId id) const;
  // Grows whenever the solution has moved by more than a little: the time to rebuild an index.
  int64_t revision() const;

  // These solve first if anything has changed. Each costs far less than a solve.
  UncertainPose Marginal(AnchorId id);
  // a_from_b, with the anchors' correlation taken into account. They must share a frame.
  UncertainPose Relative(AnchorId a, AnchorId b);
  Eigen::MatrixXd Covariance(std::span<const VariableId> variables);

  // kAbsoluteFrame, or a number that stands for a frame of the anchor's own.
  int64_t Frame(AnchorId id) const;
  int64_t map_frame() const;

  // Before the first constraint between two frames: moves the younger one rigidly so that a_from_b
  // holds. Retracting every constraint between them parts them again.
  void Join(AnchorId a, AnchorId b, const Pose2& a_from_b);
  // The same before a frame's first absolute constraint.
  void Place(AnchorId id, const Pose2& map_from_anchor);
  // Cuts the chain before this anchor, because its motion turned out to be no measure at all.
  void Detach(AnchorId id);
  // Multiplies the covariance of the motion that leads to this anchor by `factor`.
  void Loosen(AnchorId id, double factor);

  // A variable that no remaining factor determines rests at its value, with a wide covariance.
  VariableId AddVariable(VariableKind kind, const Value& initial);

  // A source verifies a constraint first. One that the solution later contradicts is retracted.
  ConstraintId Add(Constraint constraint);
  // A robust relative pose between two anchors.
  ConstraintId AddRelativePose(ConstraintKind kind, AnchorId a, AnchorId b,
                               const UncertainPose& a_from_b);
  void Retract(ConstraintId id);
  bool Holds(ConstraintId id) const;

  void Solve();
};

}  // namespace driftless
