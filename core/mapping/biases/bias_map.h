// The chains of biases and the constraints between them: what every source of evidence works on.
//
// A bias is the correction map_from_local at one point of a session's path. It is held as the
// corrected pose of that point, its anchor, so that errors turn about the vehicle.
//
// Anchors that constraints connect share a frame. Poses in different frames are unrelated.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/geometry/uncertain.h"
#include "core/graph/estimator.h"
#include "core/graph/factor.h"
#include "core/mapping/biases/frames.h"
#include "core/mapping/biases/map_options.h"
#include "core/mapping/biases/pose_graph.h"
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
  // The chain starts again here: `motion` is not used.
  bool detached = false;
  // Its pose (kPose), and the systematic drift in force on the way to it (kPlain).
  VariableId pose{};
  VariableId systematic{};
  // The factor that holds `motion`; none at the start of a chain.
  std::optional<FactorId> link;
  // Made while the map was frozen.
  bool transient = false;
  // See ScanKeyframe::scale_sigma.
  double scan_scale_sigma = 0;

  void Fields(auto& archive) {
    archive(time, local_from_anchor, distance, motion, detached, pose, systematic, link, transient,
            scan_scale_sigma);
  }
};

enum class ConstraintId : int {};
enum class ConstraintKind { kScanMatch, kLandmark, kFix, kSighting, kRoad };

// Factors that stand or fall together.
struct Constraint {
  ConstraintKind kind{};
  // It places its variables in the absolute frame.
  bool absolute = false;
  std::vector<std::shared_ptr<const Factor>> factors;
};

class BiasMap {
 public:
  explicit BiasMap(EstimatorKind estimator = EstimatorKind::kSparse);

  void AddSession(const SessionInfo& info);
  // Anchors come in order within a session.
  void AddAnchor(AnchorId id, const NewAnchor& input, double scan_scale_sigma = 0);

  const SessionInfo& session(SessionId id) const;
  int anchor_count(SessionId id) const;
  const Anchor& anchor(AnchorId id) const;
  // Nothing may be added for later sessions to match against.
  bool frozen() const { return frozen_; }
  // Holds the poses and points of the map's frame still, and makes that frame the absolute one.
  void SetFrozen(bool frozen);

  // The solution as of the last Solve. New anchors start from their predecessor and motion.
  Pose2 Pose(AnchorId id) const;
  Value ValueOf(VariableId id) const;
  // For an index: quicker in a large map, where it may be a little behind. Not for one that has
  // been retired or removed.
  Eigen::Vector2d RoughPosition(VariableId id) const { return graph_.value(id).head<2>(); }
  // Grows whenever a pose has moved by more than a little, or changed its frame.
  int64_t revision() const { return revision_; }
  // Older poses are still within a metre of where they were at that revision.
  std::optional<VariableId> OldestMovedSince(int64_t revision) const;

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
  Eigen::MatrixXd Covariance(std::span<const VariableId> variables);

  // kAbsoluteFrame, or a number that stands for a frame of the anchor's own.
  int64_t Frame(AnchorId id) const;
  // The absolute frame once anything is given in it, and until then that of the first anchor.
  int64_t map_frame() const;
  bool has_several_frames() const {
    return frames_.own_count() + (map_frame() == kAbsoluteFrame) > 1;
  }
  // A layer has been given in the absolute frame.
  void RequireAbsoluteFrame() { absolute_required_ = true; }

  // Before the first constraint between two frames: moves the younger one rigidly so that a_from_b
  // holds. Retracting every constraint between them parts them again.
  void Join(AnchorId a, AnchorId b, const Pose2& a_from_b);
  // The same before a frame's first absolute constraint.
  void Place(AnchorId id, const Pose2& map_from_anchor);
  // Cuts the chain before this anchor, because its motion turned out to be no measure at all.
  void Detach(AnchorId id);
  // Sets a covariance to be added to that of the motion into this anchor, along the axes of the one
  // before. Zero undoes it.
  void Loosen(AnchorId id, const Eigen::Matrix3d& extra);

  // A variable that no remaining factor determines rests at its value, with a wide covariance.
  VariableId AddVariable(VariableKind kind, const Value& initial);
  // Takes its constraints with it. It must not be all that connects two parts of a frame.
  void RemoveVariable(VariableId id);

  // A factor on plain variables alone, which stays for good.
  void AddPrior(std::shared_ptr<const Factor> factor) { graph_.AddFactor(std::move(factor)); }

  // A source verifies a constraint first. One that the solution later contradicts is retracted.
  ConstraintId Add(Constraint constraint);
  void Retract(ConstraintId id);
  // The same, and quicker, where another constraint has already taken this one's place.
  void Supersede(ConstraintId id);
  // False once it has been retracted, or one of its anchors has been retired.
  bool Holds(ConstraintId id) const;
  // The landmark constraints that the solution has contradicted since the last call.
  std::vector<ConstraintId> TakeRejectedLandmarks() { return std::exchange(rejected_, {}); }
  // Scan matches are counted by themselves. Other sources say what they consider a closure.
  void CountClosures(int accepted, int retracted);

  // A retired anchor has left the graph. Every call still works on it, but a new constraint or a
  // joint covariance brings it back for good.
  bool IsRetired(AnchorId id) const { return retired_.contains(anchor(id).pose); }
  bool HasAbsoluteEvidence(AnchorId id) const;
  // Retires an anchor so that it follows `host`, which inherits its relative constraints in
  // summary.
  void Fold(AnchorId id, AnchorId host, const UncertainPose& host_from_anchor);
  // Retires an anchor where it stands. Its constraints are lost.
  void Shed(AnchorId id, const UncertainPose& map_from_anchor);

  // Brings the solution up to date, at a cost that follows what has changed.
  void Solve();
  // Optimises everything to convergence.
  void Optimize();

  struct Counts {
    int64_t anchors = 0;
    int64_t constraints = 0;
    int64_t closures_accepted = 0;
    int64_t closures_retracted = 0;

    void Fields(auto& archive) {
      archive(anchors, constraints, closures_accepted, closures_retracted);
    }
  };
  Counts counts() const;

  // The server is short of time, so searches that can wait or be left out should be.
  bool hurried() const { return hurried_; }
  void SetHurried(bool hurried) { hurried_ = hurried; }

  // As of the last Solve.
  PoseGraph ToPoseGraph() const;

  void Fields(Archive& archive);

 private:
  struct Chain {
    SessionInfo info;
    std::vector<Anchor> anchors;
    // Where along the path the newest systematic variable began.
    double systematic_since = 0;

    void Fields(auto& archive) { archive(info, anchors, systematic_since); }
  };

  struct Held {
    ConstraintKind kind{};
    bool absolute = false;
    std::vector<FactorId> factors;

    void Fields(auto& archive) { archive(kind, absolute, factors); }
  };

  // A pose in the frame of its host, or without one in `frame`.
  struct Retirement {
    std::optional<AnchorId> host;
    UncertainPose pose;
    int64_t frame = 0;

    void Fields(auto& archive) { archive(host, pose, frame); }
  };

  // All that retired anchors knew of one pose or point, in the frame of their host.
  struct Summary {
    Pose2 mean;
    Eigen::Matrix3d information;
    FactorId factor{};

    void Fields(auto& archive) { archive(mean, information, factor); }
  };

  // A path of factors between two poses or points, or without `to` from one to absolute evidence.
  struct Tie {
    VariableId from{};
    std::optional<VariableId> to;

    void Fields(auto& archive) { archive(from, to); }
  };

  // See Estimator::CatchUp.
  const Value& Current(VariableId id) const;
  void Evaluate(const Factor& factor, Value& residual, Jacobian& jacobian) const;
  void CatchUpAll() const;
  VariableId SystematicFor(Chain& chain, double distance);
  void Link(AnchorId id, const Eigen::Matrix3d& extra);
  const Retirement* RetirementOf(AnchorId id) const;
  bool IsAbsolute(FactorId factor) const;
  void Summarize(VariableId host, VariableId other, Eigen::Matrix3d information,
                 Eigen::Vector3d pull);
  void Retire(AnchorId id, const Retirement& retirement);
  // Marginalises a receiver's offset, if it has lost its last fix.
  void BridgeOffset(VariableId offset);
  void Revive(VariableId pose);
  void RetractWorst(std::span<const FactorId> outliers);
  void NoteMoves();
  void Revise(VariableId oldest_moved);

  // Whether frames may part without this constraint.
  bool Connects(const Held& held) const;
  void DoubtTies(const Held& held);
  bool HoldsNearby(const Tie& tie) const;
  // Reconnects, unless all that was in doubt can be seen to hold.
  void CheckFrames();
  // Finds the frames afresh, at a cost that grows with the map.
  void Reconnect();

  Graph graph_;
  std::unique_ptr<Estimator> estimator_;
  bool dense_ = false;
  Frames frames_{&graph_};
  bool frames_stale_ = false;
  // The frames stay as they are if these hold.
  std::vector<Tie> doubted_ties_;
  bool absolute_required_ = false;
  bool frozen_ = false;
  bool hurried_ = false;
  std::vector<VariableId> fixed_;

  std::map<SessionId, Chain> chains_;
  std::optional<AnchorId> first_anchor_;
  std::map<ConstraintId, Held> constraints_;
  absl::flat_hash_map<FactorId, ConstraintId> constraint_of_;
  int next_constraint_ = 0;
  std::vector<ConstraintId> rejected_;

  absl::flat_hash_map<VariableId, std::pair<AnchorId, Retirement>> retired_;
  absl::flat_hash_map<std::pair<VariableId, VariableId>, Summary> summaries_;

  int64_t revision_ = 0;
  // Each with the oldest pose that moved in it or in any later one. Both numbers rise.
  std::vector<std::pair<int64_t, VariableId>> revisions_;
  Counts counts_;
};

}  // namespace driftless
