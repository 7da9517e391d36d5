// The chains of biases and the constraints between them: what every source of evidence works on.
//
// A bias is the correction map_from_local at one point of a session's path. It is held as the
// corrected pose of that point, its anchor, so that errors turn about the vehicle.
//
// Anchors that constraints connect share a frame. Poses in different frames are unrelated.
//
// Each of the five parts has one job. This class has only the operations that need several.
#pragma once

#include <optional>
#include <span>

#include "core/mapping/biases/retired_anchors.h"
#include "core/seam/correction.h"

namespace driftless {

class BiasMap {
 public:
  explicit BiasMap(EstimatorKind estimator = EstimatorKind::kSparse) : solver_(estimator) {}

  const Solver& solver() const { return solver_; }
  Graph& graph() { return solver_.graph(); }
  Chains& chains() { return chains_; }
  const Chains& chains() const { return chains_; }
  Constraints& constraints() { return constraints_; }
  const Constraints& constraints() const { return constraints_; }
  const Frames& frames() const { return frames_; }
  RetiredAnchors& retired() { return retired_; }
  const RetiredAnchors& retired() const { return retired_; }

  const SessionInfo& session(SessionId id) const { return chains_.session(id); }
  const Anchor& anchor(AnchorId id) const { return chains_.anchor(id); }

  // Anchors come in order within a session. One with a prior is detached. The first that
  // `may_found` the map gives it its frame, and until then the first of all.
  void AddAnchor(AnchorId id, const NewAnchor& input, double scan_scale_sigma = 0,
                 bool may_found = true);
  // A source verifies a constraint first. One that the solution later contradicts is retracted.
  ConstraintId Add(Constraint constraint);

  // Brings the solution up to date, at a cost that follows what has changed.
  void Solve();
  // Optimises everything to convergence.
  void Optimize();

  // The solution as of the last Solve. New anchors start from their predecessor and motion.
  Pose2 Pose(AnchorId id) const { return retired_.Pose(id); }
  Value ValueOf(VariableId id) const;

  // These solve first if anything has changed. Each costs far less than a solve.
  UncertainPose Marginal(AnchorId id);
  // a_from_b, with the anchors' correlation taken into account. They must share a frame.
  UncertainPose Relative(AnchorId a, AnchorId b);
  // The same with the marginals of both, for no more work.
  struct Relation {
    UncertainPose a;
    UncertainPose b;
    UncertainPose a_from_b;
  };
  Relation Relate(AnchorId a, AnchorId b);
  // It revives the retired anchors among them.
  Eigen::MatrixXd Covariance(std::span<const VariableId> variables);

  // kAbsoluteFrame, or a number that stands for a frame of the anchor's own.
  int64_t Frame(AnchorId id) const { return retired_.Frame(id); }
  // The absolute frame once anything is given in it, and until then that of the first anchor.
  int64_t map_frame() const;
  bool has_frame() const { return absolute_required_ || first_anchor_; }
  bool has_several_frames() const {
    return frames_.own_count() + (map_frame() == kAbsoluteFrame) > 1;
  }
  // A layer or a revision has been given in the absolute frame.
  void RequireAbsoluteFrame() { absolute_required_ = true; }

  // Before the first constraint between two frames: moves the younger one rigidly so that a_from_b
  // holds. Retracting every constraint between them parts them again.
  void Join(AnchorId a, AnchorId b, const Pose2& a_from_b);
  // The same before a frame's first absolute constraint.
  void Place(AnchorId id, const Pose2& map_from_anchor);
  // Gives the anchors of a frame other levels, before it is joined to one that has them right.
  void RaiseLevels(int64_t frame, int levels);
  // Cuts the chain before this anchor, because its motion turned out to be no measure at all.
  void Detach(AnchorId id);

  // Nothing may be added for later sessions to match against.
  bool frozen() const { return frozen_; }
  // Holds the poses and points of the map's frame still, and makes that frame the absolute one.
  void SetFrozen(bool frozen);

  void Fields(auto& archive) {
    archive(solver_, chains_, constraints_, frames_, retired_, first_anchor_, absolute_required_,
            frozen_, founded_);
  }

 private:
  Solver solver_;
  Chains chains_{&solver_};
  Constraints constraints_{&solver_.graph()};
  Frames frames_{&solver_, &constraints_};
  RetiredAnchors retired_{&solver_, &chains_, &constraints_, &frames_};

  std::optional<AnchorId> first_anchor_;
  bool absolute_required_ = false;
  bool frozen_ = false;
  bool founded_ = false;
};

}  // namespace driftless
