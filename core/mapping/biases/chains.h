// Each session's chain of anchors, linked by its motion and its systematic drift.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "core/mapping/biases/solver.h"
#include "core/seam/keyframe.h"
#include "core/seam/session_info.h"

namespace driftless {

// Two anchors of one session belong to different passes of a place if this many metres of path lie
// between them.
inline constexpr double kPassLength = 30;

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
  Elevation elevation;

  void Fields(auto& archive) {
    archive(time, local_from_anchor, distance, motion, detached, pose, systematic, link, transient,
            scan_scale_sigma, elevation);
  }
};

class Chains {
 public:
  explicit Chains(Solver* solver) : solver_(solver), graph_(&solver->graph()) {}

  void AddSession(const SessionInfo& info) { chains_[info.id].info = info; }
  // Gives `anchor` its distance and variables, and links it unless it starts a chain. Anchors come
  // in order within a session. `previous` is the pose of the one before, if there is one. A `prior`
  // gives the pose its value and the systematic drift its distribution.
  const Anchor& Append(AnchorId id, Anchor anchor, const std::optional<Pose2>& previous,
                       const std::optional<AnchorPrior>& prior);

  // Sets a covariance to be added to that of the motion into this anchor, along the axes of the one
  // before. Zero undoes it.
  void Loosen(AnchorId id, const Eigen::Matrix3d& extra);
  // Removes the link into this anchor for good. False if there was none.
  bool Cut(AnchorId id);
  // The anchor's pose is leaving the graph, and takes the links on both sides with it.
  void ForgetLinks(AnchorId id);

  bool Has(SessionId id) const { return chains_.contains(id); }
  // In order of id.
  std::vector<SessionId> Sessions() const;
  const SessionInfo& session(SessionId id) const { return chains_.at(id).info; }
  int anchor_count(SessionId id) const { return chains_.at(id).anchors.size(); }
  const Anchor& anchor(AnchorId id) const { return chains_.at(id.session).anchors[id.index]; }
  Elevation& elevation(AnchorId id) { return chains_.at(id.session).anchors[id.index].elevation; }
  // Whether what is seen from `here` may be matched with what was seen from `there`.
  bool ShareLevel(AnchorId here, AnchorId there) const {
    return IsSameLevel(anchor(here).elevation,
                       Footing::Of(anchor(there).elevation, here.session == there.session));
  }
  // Of the anchors that are not transient.
  int64_t size() const { return size_; }

  void Fields(auto& archive) { archive(chains_, size_); }

 private:
  struct Chain {
    SessionInfo info;
    std::vector<Anchor> anchors;
    // Where along the path the newest systematic variable began.
    double systematic_since = 0;

    void Fields(auto& archive) { archive(info, anchors, systematic_since); }
  };

  VariableId SystematicFor(Chain& chain, double distance);
  VariableId SystematicFrom(const AnchorPrior& prior);
  void Link(AnchorId id, const Eigen::Matrix3d& extra);

  const Solver* solver_;
  Graph* graph_;
  std::map<SessionId, Chain> chains_;
  int64_t size_ = 0;
};

}  // namespace driftless
