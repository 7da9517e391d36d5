// Puts fixes into the bias map, whether a receiver or a sighting made them.
//
// A fix that agrees with the solution becomes a constraint. The others are kept as a rival account
// of where the vehicle is, which wins if it fits the odometry and outlasts the accepted one. That
// is also how sightings first place a vehicle.
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "core/mapping/biases/bias_map.h"
#include "core/mapping/biases/constraint_source.h"

namespace driftless {

class FixSource {
 public:
  // A sighting may be of the wrong vehicle, so one alone places none. Sessions do not follow the
  // offset of sightings.
  enum class Origin { kReceiver, kSightings };

  // Only the newest so many of a session's fixes can be withdrawn.
  static constexpr size_t kMaxWithdrawable = 512;

  struct Record {
    // It carries the fix.
    AnchorId anchor;
    absl::Time time;
    Fix fix;
    // Rises within a session, for those who withdraw fixes.
    int64_t number = 0;

    void Fields(auto& archive) { archive(anchor, time, fix, number); }
  };

  FixSource(BiasMap* map, Origin origin) : map_(map), origin_(origin) {}

  // The next Search judges it.
  void Offer(const Record& record) { receivers_[record.anchor.session].fresh.push_back(record); }
  // Whether the solution could be bent to this fix, even by turning far. The anchor must be placed.
  bool CouldHold(const Record& record);
  // Adds it unjudged.
  void Insist(const Record& record) { Accept(receivers_[record.anchor.session], record); }
  // Takes back the session's fixes from this number on. Returns whether any was in the map.
  bool Withdraw(SessionId session, int64_t number);

  // See ConstraintSource.
  void Search();
  void AddTo(CorrectionParts& parts) const;
  void EndSession(SessionId session) { receivers_.erase(session); }

  void Fields(auto& archive) { archive(receivers_); }

 private:
  // The receiver's offset (core/seam/fix_model.h) as of `time`.
  struct Offset {
    VariableId variable{};
    absl::Time time;
    // Of the last fix with a position.
    Eigen::Matrix2d covariance = Eigen::Matrix2d::Identity();

    void Fields(auto& archive) { archive(variable, time, covariance); }
  };

  // What it takes to withdraw a fix.
  struct Accepted {
    int64_t number = 0;
    ConstraintId constraint{};
    std::optional<Offset> offset_before;

    void Fields(auto& archive) { archive(number, constraint, offset_before); }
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
    std::deque<Accepted> accepted;

    void Fields(auto& archive) {
      archive(fresh, offset, support, on_probation, last_accepted, rivals, contradicted, accepted);
    }
  };

  // The rivals that one rigid placement of the path explains.
  struct Consensus {
    Pose2 map_from_frame;
    std::vector<Record> records;
    bool has_heading = false;
  };

  // Chi-squared of a fix, with the solution's covariance multiplied by `inflation`. An error of
  // heading moves a vehicle along an arc, which only a `round` covariance holds if it is large.
  double Surprise(const Receiver& receiver, const Record& record, double inflation,
                  bool round = false) const;
  // The share of the offset that the fix keeps, time aside.
  static double SharedOffset(const Offset& offset, const Fix& fix);
  void Accept(Receiver& receiver, const Record& record);
  Consensus FindConsensus(const std::deque<Record>& rivals) const;
  void WeighRivals(Receiver& receiver);
  void StartOver(Receiver& receiver, const Consensus& consensus);

  BiasMap* map_;
  Origin origin_;
  std::map<SessionId, Receiver> receivers_;
};

}  // namespace driftless
