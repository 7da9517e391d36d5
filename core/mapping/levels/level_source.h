// Gives each anchor its height and its level.
//
// Heights follow the session's own, and are corrected by altitudes and by earlier passes. A change
// of height alone is no change of level, or a town on a hill would have dozens. The level changes
// when the vehicle says so, when it has climbed to a place that is mapped on another level, or when
// it has climbed until it is right above a place of its own level. Going down is the same.
#pragma once

#include <map>
#include <set>
#include <span>
#include <vector>

#include "core/mapping/biases/constraint_source.h"
#include "core/mapping/biases/solution_index.h"
#include "core/revision/revision.h"

namespace driftless {

class LevelSource : public ConstraintSource {
 public:
  LevelSource(BiasMap* map, const Revision* base) : map_(map), base_(base) {}

  // Must be called before any other source's.
  void Add(const Keyframe& keyframe) override;
  void Search(bool /*hurried*/) override {}
  void AddTo(CorrectionParts& /*parts*/) const override {}
  void Publish(int64_t first_id, RevisionContent& content) override;
  void EndSession(SessionId session) override { climbers_.erase(session); }
  void Fields(Archive& archive) override {
    archive(climbers_, spots_, index_, visited_, surveyed_);
  }

  void SetSurvey(std::span<const Landmark> landmarks);
  // Those that have been mapped or surveyed.
  std::set<int> Levels() const;

 private:
  static constexpr double kIndexCell = 10;

  struct Climber {
    // The first anchor whose height has followed from the last.
    int first = 0;
    // The running mean of the slope.
    double slope = 0;
    // Along the path: the last altitude, and the last spot height.
    std::optional<double> altitude_at;
    std::optional<double> spot_at;

    void Fields(auto& archive) { archive(first, slope, altitude_at, spot_at); }
  };
  // A spot height near the vehicle.
  struct Neighbour {
    Footing footing;
    double variance = 0;
    double distance = 0;
    // The metres by which the vehicle is higher.
    double above = 0;
    // The vehicle has only just left it.
    bool is_recent = false;
  };

  Elevation Continue(AnchorId id, const NewAnchor& anchor, Climber& climber) const;
  void MeasureClimb(AnchorId id, const Climber& climber, Elevation& elevation) const;
  void Observe(AnchorId id, const Fix& fix, Climber& climber);
  std::vector<Neighbour> Neighbours(AnchorId id);
  void ChooseLevel(AnchorId id, const Climber& climber, std::span<const Neighbour> neighbours);
  // Returns whether an earlier pass has been here, on this level.
  bool Tie(AnchorId id, const Climber& climber, std::span<const Neighbour> neighbours);
  // Moves the heights of the chain's anchors up to `last`.
  void Shift(AnchorId last, const Climber& climber, double metres, double variance);

  BiasMap* map_;
  const Revision* base_;
  std::map<SessionId, Climber> climbers_;
  // The anchors that serve as spot heights.
  std::vector<AnchorId> spots_;
  SolutionIndex index_{kIndexCell};
  std::set<int> visited_;
  std::set<int> surveyed_;
};

}  // namespace driftless
