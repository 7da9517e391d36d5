// Gives each session's new motion the noise that its landmarks and beacons have shown it to have.
#pragma once

#include <deque>
#include <map>
#include <vector>

#include "core/mapping/biases/bias_map.h"
#include "core/mapping/biases/constraint_source.h"
#include "core/mapping/odometry/drift_bank.h"

namespace driftless {

class OdometrySource : public ConstraintSource {
 public:
  explicit OdometrySource(BiasMap* map) : map_(map) {}

  // Before the anchor enters the bias map.
  void Restate(AnchorId id, NewAnchor& anchor);

  // What an anchor has measured of a point in its frame, whose estimate does not include this yet.
  // Evidence from before the newest anchor that has had any is passed over.
  void ObservePoint(AnchorId anchor, const UncertainPoint& seen, const Eigen::Vector2d& point);
  void ObserveRange(AnchorId anchor, const Eigen::Vector2d& antenna, const Eigen::Vector2d& beacon,
                    double range, double variance);

  void Add(const Keyframe& keyframe) override;
  // Loosens the latest links that the solution has had to stretch, as when wheels spin. Otherwise
  // it would take the slip for a systematic error, and keep that.
  void Search(bool hurried) override;
  void AddTo(CorrectionParts& /*parts*/) const override {}
  void EndSession(SessionId session) override { learners_.erase(session); }
  void Fields(Archive& archive) override { archive(learners_); }

 private:
  // One of a chain's latest links, with the covariance that its motion stated.
  struct Link {
    int anchor = 0;
    std::optional<FactorId> factor;
    Eigen::Matrix3d stated;
    DriftScales scales;

    void Fields(auto& archive) { archive(anchor, factor, stated, scales); }
  };

  struct Learner {
    DriftBank bank;
    // Where the bank is, and the motions as they were stated from there to the newest anchor.
    int anchor = 0;
    std::deque<Motion> motions;
    bool needs_restart = true;
    // Those of the newest anchor's motion.
    DriftScales scales;
    // Where along the path the newest systematic variable began.
    double systematic_since = 0;
    // A detection's weight is cautious, which makes any odometry look better than it is.
    bool may_narrow = true;
    // The prior of the chain's first systematic variable, once it has been widened.
    SystematicVector prior_sigmas = SystematicVector::Ones();
    std::vector<FactorId> prior;
    std::deque<Link> links;

    void Fields(auto& archive) {
      archive(bank, anchor, motions, needs_restart, scales, systematic_since, may_narrow,
              prior_sigmas, prior, links);
    }
  };

  // The motion that showed the noise to be larger had that noise too.
  void LoosenLinks(AnchorId newest, Learner& learner);
  // These two apply DriftScales::Biases and Steadiness to the chain's systematic errors.
  void WidenPrior(SessionId session, Learner& learner);
  void SteadyHeading(AnchorId id, Learner& learner);
  // Null if its bank is past the anchor.
  Learner* LearnerAt(AnchorId anchor);

  BiasMap* map_;
  std::map<SessionId, Learner> learners_;
};

}  // namespace driftless
