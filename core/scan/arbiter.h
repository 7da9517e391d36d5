// Scans against wheels. A towed cart fools the scans and wet grass fools the wheels, so neither is
// preferred. Beside the pose that the scans give, the arbiter keeps the one that the odometry leads
// to. When they part, it asks the scene.
//
// Wheels that are wrong have no reason to be confirmed by anything in sight, while scans that are
// wrong have followed something that moves. So a few fixtures that bear the wheels out outweigh a
// larger thing that does not. Until one side has won, both are kept and nothing is mapped.
#pragma once

#include <optional>
#include <vector>

#include "core/scan/deskewer.h"
#include "core/scan/locator.h"

namespace driftless {

struct Ruling {
  enum Outcome { kAgreed, kOpen, kForScans, kForWheels };

  Outcome outcome = kAgreed;
  // Where to go on tracking from.
  Location location;
  // From there to the likelier pose, which differs only while the dispute is open. The covariance
  // allows for the other pose being the true one.
  Motion to_likelier;
  // After a ruling for the wheels: the points that misled the scans.
  std::vector<bool> moving;
};

class Arbiter {
 public:
  // `by_scans` is where the points alone put the vehicle, and `odometry` the wheels' step from
  // `map_from_last`. `stretch` is that step's duration over the one before.
  Ruling Judge(const LocalMap& map, const Deskewer& scan, const Pose2& map_from_last,
               const Location& by_scans, const Motion& odometry, double stretch);

  // While this holds, the scans must be matched without the odometry's help, or they would only
  // echo it.
  bool doubts_wheels() const { return dispute_ || overruled_wheels(); }
  // Whether the other side has won of late.
  bool overruled_wheels() const;
  bool overruled_scans() const;

  // Follows a `step` that no scan has checked. An open dispute stays so.
  Ruling Coast(const Pose2& map_from_last, const Motion& step,
               const std::optional<Motion>& odometry);

  void Fields(auto& archive) {
    archive(body_from_wheels_, last_scan_step_, last_wheel_step_, usual_jolt_, record_, dispute_);
  }

 private:
  struct Dispute {
    // The log-odds for the wheels, from how far apart the two began.
    double odds = 0;
    // Since then: the scans' motion, and each side's largest jolt.
    Pose2 travel;
    double scan_jolt = 0;
    double wheel_jolt = 0;
    Motion to_likelier;

    void Fields(auto& archive) { archive(odds, travel, scan_jolt, wheel_jolt, to_likelier); }
  };

  // The wheels' side of a dispute.
  struct Case {
    Location location;
    std::vector<bool> moving;
    // The log-odds for it that the scene gives.
    double odds = 0;
  };

  Case Hear(const LocalMap& map, const Points& points, const View& view, const Pose2& by_scans,
            const UncertainPose& by_wheels);
  void Agree(const Pose2& by_scans, const UncertainPose& by_wheels, const Pose2& wheel_step,
             double cell);

  Matcher matcher_;
  // Where the odometry has led since the two last agreed, from the tracked pose.
  UncertainPose body_from_wheels_;
  Pose2 last_scan_step_;
  Pose2 last_wheel_step_;
  // A jolt is the metres by which a step differs from the one before. This is its running mean.
  double usual_jolt_ = 0;
  // The log-odds for the wheels that recent rulings give.
  double record_ = 0;
  std::optional<Dispute> dispute_;
};

}  // namespace driftless
