// Start poses and GNSS. Each vehicle's arbiter says how its fixes and its odometry are to be taken,
// and this keeps the bias map in line with that, also when the arbiter changes its mind.
#pragma once

#include <map>

#include "core/mapping/fixes/fix_history.h"

namespace driftless {

class ReceiverSource : public ConstraintSource {
 public:
  explicit ReceiverSource(BiasMap* map) : map_(map), fixes_(map, FixSource::Origin::kReceiver) {}

  void Add(const Keyframe& keyframe) override;
  void Search(bool hurried) override;
  void AddTo(CorrectionParts& parts) const override;
  void Retiring(AnchorId anchor) override;
  void EndSession(SessionId session) override;

  void Fields(Archive& archive) override {
    fixes_.Fields(archive);
    archive(vehicles_);
  }

 private:
  struct Vehicle {
    FixArbiter arbiter;
    FixHistory history;
    // That of the fixes in the map.
    Eigen::Vector3d calibration = Eigen::Vector3d::Zero();
    bool has_news = false;

    void Fields(auto& archive) { archive(arbiter, history, calibration, has_news); }
  };

  // Fixes that are to enter the map, oldest first.
  struct Change {
    const Vehicle* vehicle = nullptr;
    std::vector<FixSource::Record> records;
    // They are not a small step from the solution, so they stand or fall with the newest.
    bool is_leap = false;
    // The first anchor whose heading may be any.
    std::optional<int> turned_at;
  };

  void Judge(Vehicle& vehicle, AnchorId anchor, const Fix& fix);
  bool CanPlace(const Vehicle& vehicle) const;
  // Takes out of the map what no longer holds, and gives the motions their slack.
  Change Revise(Vehicle& vehicle);
  void Loosen(const FixHistory::Entry& entry, const FixVerdict& verdict);
  // Starts the solver where the arbiter has the anchors from `first` on.
  void Seed(const Change& change, int first);

  BiasMap* map_;
  FixSource fixes_;
  std::map<SessionId, Vehicle> vehicles_;
};

}  // namespace driftless
