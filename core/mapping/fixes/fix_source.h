// Absolute positions: start poses and GNSS.
//
// A fix that agrees with the solution becomes a constraint. The others are kept as a rival account
// of where the vehicle is, which wins if it fits the odometry and outlasts the accepted one. That
// is also how fixes without a heading first place a vehicle.
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "core/mapping/biases/bias_map.h"
#include "core/mapping/biases/constraint_source.h"

namespace driftless {

class FixSource : public ConstraintSource {
 public:
  // A sighting may be of the wrong vehicle, so one alone places none. Sessions do not follow the
  // offset of sightings.
  enum class Origin { kReceiver, kSightings };

  explicit FixSource(BiasMap* map, Origin origin = Origin::kReceiver)
      : map_(map), origin_(origin) {}

  // A fix that `anchor` carries.
  void Offer(AnchorId anchor, absl::Time time, const Fix& fix) {
    receivers_[anchor.session].fresh.push_back({anchor, time, fix});
  }

  void Add(const Keyframe& keyframe) override;
  void Search(bool hurried) override;
  void AddTo(CorrectionParts& parts) const override;
  void EndSession(SessionId session) override { receivers_.erase(session); }

  void Fields(Archive& archive) override { archive(receivers_); }

 private:
  // The receiver's offset (core/seam/fix_model.h) as of `time`.
  struct Offset {
    VariableId variable{};
    absl::Time time;

    void Fields(auto& archive) { archive(variable, time); }
  };

  struct Record {
    AnchorId anchor;
    absl::Time time;
    Fix fix;

    void Fields(auto& archive) { archive(anchor, time, fix); }
  };

  struct Receiver {
    std::vector<Record> fresh;
    std::optional<Offset> offset;
    // For how long accepted fixes have kept coming, and their constraints while that is short.
    absl::Duration support;
    std::vector<ConstraintId> on_probation;
    std::optional<Record> last_accepted;
    std::deque<Record> rivals;
    bool contradicted = false;

    void Fields(auto& archive) {
      archive(fresh, offset, support, on_probation, last_accepted, rivals, contradicted);
    }
  };

  // The rivals that one rigid placement of the path explains.
  struct Consensus {
    Pose2 map_from_frame;
    std::vector<Record> records;
    bool has_heading = false;
  };

  // Chi-squared of a fix, with the solution's covariance multiplied by `inflation`.
  double Surprise(const Receiver& receiver, const Record& record, double inflation) const;
  void Accept(Receiver& receiver, const Record& record);
  Consensus FindConsensus(const std::deque<Record>& rivals) const;
  void WeighRivals(Receiver& receiver);
  void StartOver(Receiver& receiver, const Consensus& consensus);

  BiasMap* map_;
  Origin origin_;
  std::map<SessionId, Receiver> receivers_;
};

}  // namespace driftless
