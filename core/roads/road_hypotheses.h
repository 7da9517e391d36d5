// Which roads one vehicle has been on: a bank of Gaussians, each with its own account of the last
// few hundred metres. Rivals survive junctions and parallel streets until the path tells them
// apart, so a verdict on a step can change while the step is remembered.
#pragma once

#include <deque>
#include <vector>

#include "core/drift/motion.h"
#include "core/roads/distance_field.h"
#include "core/roads/road_belief.h"
#include "core/roads/road_habits.h"

namespace driftless {

// What the hypotheses together say of one step.
struct RoadVerdict {
  // The road is the likeliest hypothesis's. The slack and the offset's terms are expected values.
  RoadStep step;
  // The probability of that road, or zero if there is none.
  double agreement = 0;
  // The probability that the odometry did worse than its model.
  double doubt = 0;
};

class RoadHypotheses {
 public:
  static constexpr int kMaxHypotheses = 48;
  static constexpr int kRememberedSteps = 40;

  // `field` must outlive this object.
  RoadHypotheses(DistanceField* field, const DriftModel& drift, const RoadBelief& start);

  // Metres of travel that make a step.
  double step_distance() const { return habits_.step_distance(); }

  // Unless the odometry `may_fail`, it is taken to drift as its model says.
  void Step(const Motion& motion, double seconds, bool may_fail);

  // Takes in a belief about the pose that rests on more than roads.
  void Heed(const UncertainPose& pose);

  // For each remembered step, oldest first.
  std::vector<RoadVerdict> Verdicts() const;

  UncertainPose likeliest_pose() const { return hypotheses_.front().belief.pose(); }

  // The probability of the hypotheses whose positions lie far outside the ellipse of `pose`.
  double Dissent(const UncertainPose& pose) const;

  void Fields(auto& archive) { archive(drift_, recent_turn_, hypotheses_, history_); }

 private:
  struct Hypothesis {
    RoadBelief belief;
    RoadFit fit = RoadFit::kOff;
    DriftState drift = DriftState::kNominal;
    double weight = 1;
    // It has blamed the odometry, and no road has borne that out yet.
    bool adrift = false;
    // Its place in the last of `history_`.
    int node = 0;

    void Fields(auto& archive) { archive(belief, fit, drift, weight, adrift, node); }
  };
  struct Node {
    RoadStep step;
    int parent = 0;

    void Fields(auto& archive) { archive(step, parent); }
  };
  // A hypothesis one step on, before the cost of updating its belief is paid.
  struct Branch {
    int parent = 0;
    RoadFit fit{};
    DriftState drift{};
    RoadStep step;
    double weight = 0;
  };

  void AddBranches(int parent, const RoadsNearby& nearby, const Stride& stride,
                   std::vector<Branch>& branches) const;
  void KeepLikeliest(std::vector<Branch>& branches);
  void Normalize();

  DistanceField* field_;
  RoadHabits habits_;
  DriftModel drift_;
  // As in Stride. A vehicle is as likely to start on a road as if it had just turned a corner.
  double recent_turn_ = 4;
  // Likeliest first. The weights sum to one.
  std::vector<Hypothesis> hypotheses_;
  std::deque<std::vector<Node>> history_;
};

}  // namespace driftless
