// Sightings of one vehicle by another, or by a roadside sensor. Each waits until the path of the
// vehicle seen has reached its time, and then ties the two chains of biases together.
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/graph/factors.h"
#include "core/mapping/biases/constraint_source.h"
#include "core/mapping/biases/trajectories.h"

namespace driftless {

// For this long after a sighting, a vehicle makes its anchors ready for more.
inline constexpr absl::Duration kObservedFor = absl::Seconds(10);

class SightingSource : public ConstraintSource {
 public:
  SightingSource(BiasMap* map, const Trajectories* trajectories)
      : map_(map), trajectories_(trajectories) {}

  void Add(const Keyframe& keyframe) override;
  void Search(bool hurried) override;
  void AddTo(CorrectionParts& parts) const override;
  void EndSession(SessionId session) override;

  void Fields(Archive& archive) override { archive(participants_, sessions_of_, waiting_, pairs_); }

 private:
  struct Report {
    AnchorId observer;
    Sighting sighting;

    void Fields(auto& archive) { archive(observer, sighting); }
  };

  // A report, with the pose of the vehicle that it is of.
  struct Association {
    Report report;
    AnchoredPose target;

    void Fields(auto& archive) { archive(report, target); }
  };

  // What one session has seen of another.
  struct PairHistory {
    // Where the last sighting that became a constraint had the vehicle, by the solution.
    std::optional<Eigen::Vector2d> last_view;
    // By both together, at that time.
    double travelled = 0;
    // Sightings that the solution does not explain, because the frames differ or one side is wrong.
    std::deque<Association> unexplained;

    void Fields(auto& archive) { archive(last_view, travelled, unexplained); }
  };

  struct Participant {
    absl::Time clock;
    std::optional<absl::Time> last_sighted;
    bool open = true;
    bool contradicted = false;

    void Fields(auto& archive) { archive(clock, last_sighted, open, contradicted); }
  };

  // Returns false if the report should wait for paths that have yet to arrive.
  bool Resolve(const Report& report, std::vector<Association>& accepted);
  bool Fits(const Association& association) const;
  void Accept(const Association& association);
  CarriedEnds EndsOf(const Association& association) const;
  void Doubt(const Association& association);

  BiasMap* map_;
  const Trajectories* trajectories_;
  std::map<SessionId, Participant> participants_;
  std::multimap<std::string, SessionId> sessions_of_;
  std::deque<Report> waiting_;
  std::map<std::pair<SessionId, SessionId>, PairHistory> pairs_;
};

}  // namespace driftless
