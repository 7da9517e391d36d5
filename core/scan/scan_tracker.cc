#include "core/scan/scan_tracker.h"

#include <algorithm>
#include <utility>

#include "core/archive/archive.h"
#include "core/scan/arbiter.h"
#include "core/scan/deskewer.h"
#include "core/scan/lidar.h"
#include "core/scan/odometry_aligner.h"
#include "core/scan/standstill.h"
#include "core/scan/step_drift.h"

namespace driftless {
namespace {

// A scan with fewer points holds nothing usable.
constexpr size_t kMinPoints = 8;
// A scan is inserted once its lidar has moved this many cells or radians, or after so many scans.
constexpr double kInsertCells = 1;
constexpr double kInsertTurn = 0.05;
constexpr int kInsertScans = 20;
// A scan that the odometry has placed waits for this many cells, so that the map still shows where
// the vehicle was if the wheels turn out to have spun.
constexpr double kInsertCellsUnmeasured = 3;
constexpr double kAnchorTurn = 0.8;
// The speed in metres a second that a vehicle may have when its first scans come.
constexpr double kMaxStartSpeed = 40;
// A poor match shows another place if this share of the scene has appeared or vanished. With
// odometry, the second share must have done the other. Track is lost after so many scans in a row.
constexpr double kSceneConflict = 0.3;
constexpr double kMutualConflict = 0.1;
constexpr int kStrikesToLoseTrack = 3;
// Stamps that are closer than this share of a sweep are not those of one lidar's true scans.
constexpr double kLeastIntervalPerSweep = 0.75;
constexpr size_t kMaxLidars = 16;
// A roadside sensor offers its map after this many scans, and again each time that so many more
// have fitted it worse than this.
constexpr int kStationFirstScans = 10;
constexpr int kStationChangedScans = 600;
constexpr double kStationFit = 0.7;

}  // namespace

class ScanTracker::Impl {
 public:
  Impl(bool stationary, Polygon footprint)
      : stationary_(stationary), footprint_(std::move(footprint)) {
    map_.Reset(CellSizeFor(0));
  }

  ScanStep Track(absl::Time time, const Scan& scan, const std::optional<Motion>& reported) {
    Lidar& lidar = LidarAt(scan.body_from_sensor);
    ScanStep step;
    Remount(lidar, step);
    step.health.attached_share = Read(scan, lidar);
    if (stationary_) return Watch();

    predictor_.Tick(time);
    odometry_ = aligner_.Advance(predictor_.seconds(), lidar.calibration.clock_offset().value_or(0),
                                 reported);
    unaided_ = unaided_ && !odometry_;
    step.lag = aligner_.Lag();
    const Predictor::Guesses guesses = predictor_.Predict(odometry_);
    lidar.driver.Inspect(time, scan, odometer_ * Blind(guesses).start_from_end, step.health);
    step.health.stale_driver &= usable();

    const Ruling ruling = Locate(guesses, lidar, step.health);
    Follow(ruling, lidar, step);

    step.lost_track = strikes_ == kStrikesToLoseTrack;
    if (step.lost_track || (map_.empty() && usable())) StartOver(scan, lidar);
    step.wants_anchor =
        !std::exchange(started_, true) || step.lost_track || AnchorIsDue(step.health);
    Remember(lidar, step);
    return step;
  }

  void RequestAnchor() { anchor_requested_ = true; }
  Predictor& predictor() { return predictor_; }

  void ForgetSurroundings() {
    if (!abandoned_) abandoned_ = map_.Snapshot();
    scan_.first_sweep.reset();
    map_.Reset(map_.cell());
    map_from_body_ = {};
  }

  std::shared_ptr<const ScanKeyframe> TakeKeyframe(int anchor_index) {
    anchor_requested_ = false;
    since_anchor_ = {};
    if (!inserted_ && !abandoned_) return nullptr;
    auto keyframe = std::make_shared<ScanKeyframe>();
    if (inserted_) *keyframe = map_.AddAnchor(anchor_index, map_from_body_);
    if (unaided_ && !stationary_) keyframe->scale_sigma = LidarDrift().systematic[kScale].sigma;
    if (abandoned_) keyframe->submap = std::exchange(abandoned_, nullptr);
    if (stationary_ && watched_ >= kStationFirstScans) {
      keyframe->submap = map_.Snapshot();
      offered_.Reset(map_.cell(), map_.grid().surfels());
    }
    return keyframe;
  }

  std::shared_ptr<const ScanKeyframe> Finish() const {
    if (stationary_ && watched_ >= kStationFirstScans) return nullptr;
    ScanKeyframe rest{.cell = map_.cell(), .submap = map_.Snapshot()};
    return rest.submap ? std::make_shared<ScanKeyframe>(std::move(rest)) : nullptr;
  }

  void Fields(Archive& archive) {
    archive(started_, unaided_, scan_.body_from_middle, scan_.last_body_from_middle,
            scan_.first_sweep, predictor_, locator_, drift_, map_, map_from_body_, odometer_,
            lidars_, since_anchor_, inserted_, strikes_, abandoned_, watched_, offered_, arbiter_,
            aligner_, standstill_, anchor_requested_);
  }

 private:
  bool usable() const { return scan_.sweep.points.size() >= kMinPoints; }
  bool Mappable(const ScanHealth& health) const {
    return usable() && strikes_ == 0 && !health.disputed && !health.stale_driver;
  }

  Lidar& LidarAt(const Mount& mount) {
    for (Lidar& lidar : lidars_) {
      if (lidar.mount.rotation == mount.rotation && lidar.mount.translation == mount.translation) {
        return lidar;
      }
    }
    if (lidars_.size() == kMaxLidars) lidars_.pop_back();
    return lidars_.emplace_back(Lidar{mount});
  }

  // The first usable scan sets the cell size, from a reading that reaches as far as any.
  double Read(const Scan& scan, Lidar& lidar) {
    if (map_.empty()) {
      lidar.Read(scan, footprint_, CellSizeFor(INFINITY), scan_.sweep);
      map_.Reset(CellSizeFor(RangeQuantile(scan_.sweep.points, 0.35)));
    }
    return lidar.Read(scan, footprint_, map_.cell(), scan_.sweep);
  }

  // The step to take if the scan says nothing.
  Motion Blind(const Predictor::Guesses& guesses) const {
    if (!started_) return {};
    return odometry_ && !arbiter_.overruled_wheels() ? *odometry_ : guesses.front();
  }

  Eigen::Vector3d WheelVelocity() const {
    return aligner_.Velocity(scan_.sweep.MeanTime(),
                             std::max(predictor_.seconds(), std::abs(scan_.sweep.seconds)));
  }

  // A match gives a later velocity than the odometry can, if the sweep lies after its stamp.
  bool MatchKnowsVelocity(const Lidar& lidar) const {
    if (!odometry_ || arbiter_.doubts_wheels()) return true;
    return predictor_.seconds() > kLeastIntervalPerSweep * std::abs(scan_.sweep.seconds) &&
           lidar.calibration.clock_offset().value_or(0) + scan_.sweep.MeanTime() > 0;
  }

  Ruling Locate(const Predictor::Guesses& guesses, const Lidar& lidar, ScanHealth& health) {
    scan_.Straighten(odometry_ && !arbiter_.doubts_wheels()
                         ? WheelVelocity()
                         : predictor_.Velocity(guesses.front().start_from_end));
    locator_.set_sensor(scan_.sweep.origin);
    if (!odometry_) arbiter_ = {};
    standing_ = false;
    const auto coast = [&] { return arbiter_.Coast(map_from_body_, Blind(guesses), odometry_); };
    if (!usable() || map_.empty() || health.stale_driver) return coast();

    if (odometry_ && !arbiter_.doubts_wheels()) scan_.RedrawFirst(WheelVelocity(), map_);
    const double unknown_travel =
        predictor_.knows_speed() ? 0 : kMaxStartSpeed * predictor_.seconds();
    Location found = locator_.Locate(map_, scan_.points, map_from_body_, guesses, unknown_travel);
    standing_ = odometry_ && standstill_.Apply(map_, scan_, map_from_body_, locator_, found);
    if (locator_.IsPoor(found.match)) {
      if (!lidar.mapped) return coast();
      if (IsAnotherPlace(found.match.map_from_body)) {
        ++strikes_;
        return coast();
      }
    }
    strikes_ = 0;

    Ruling ruling = odometry_ ? arbiter_.Judge(map_, scan_, map_from_body_, found, *odometry_,
                                               predictor_.stretch())
                              : Ruling{.location = found};
    if (ruling.outcome == Ruling::kForWheels) {
      scan_.sweep.Remove(ruling.moving);
      scan_.Straighten(WheelVelocity());
      scan_.first_sweep.reset();
    } else {
      locator_.Accept(found.match);
      if (MatchKnowsVelocity(lidar)) {
        scan_.Refine(predictor_, map_from_body_, map_, locator_, ruling.location);
      }
    }
    health.fit = ruling.location.match.fit;
    return ruling;
  }

  // The floor, a crowd or a lorry only hides what was there, or uncovers it again. That is no
  // reason to cut a path that the odometry carries.
  bool IsAnotherPlace(const Pose2& map_from_body) const {
    // A scene that has just been found to move is expected to change.
    if (arbiter_.overruled_scans()) return false;
    const auto [appeared, vanished] = map_.Compare(scan_.points, scan_.Look(), map_from_body);
    return std::max(appeared, vanished) > kSceneConflict &&
           (!odometry_ || std::min(appeared, vanished) > kMutualConflict);
  }

  // What was mapped with the old yaw stays, so the body turns in the map. Its heading along the
  // path stays too, as is right if that came from the odometry or a fix. If it came from matching
  // the scans it is out by the whole turn, and the covariance allows for either.
  void Remount(Lidar& lidar, ScanStep& step) {
    const Pose2 turn = lidar.Remount();
    if (turn.yaw == 0) return;
    map_from_body_ = map_from_body_ * turn;
    map_.ForgetViewpoints();
    const Eigen::Vector2d astray = turn.yaw * Perpendicular(odometer_.inverse().position());
    step.motion.covariance.topLeftCorner<2, 2>() = astray * astray.transpose();
    step.motion.covariance(2, 2) = turn.yaw * turn.yaw;
    since_anchor_.Append(step.motion);
  }

  void MoveBy(const Motion& motion, ScanStep& step) {
    map_from_body_ = map_from_body_ * motion.start_from_end;
    odometer_ = odometer_ * motion.start_from_end;
    step.motion.Append(motion);
    since_anchor_.Append(motion);
  }

  void Follow(const Ruling& ruling, Lidar& lidar, ScanStep& step) {
    Motion motion = drift_.Account(map_from_body_, ruling.location, map_.cell(), unaided_);
    ScanHealth& health = step.health;
    health.disputed = ruling.outcome == Ruling::kOpen;
    health.wheel_slip = ruling.outcome == Ruling::kForScans;
    health.moving_scene = ruling.outcome == Ruling::kForWheels;
    if (health.disputed) {
      step.ahead = ruling.to_likelier;
    } else {
      motion.covariance += ruling.to_likelier.covariance;
    }
    MoveBy(motion, step);
    standstill_.Follow(motion.start_from_end, drift_.measured() || health.moving_scene);
    if (started_) LearnVelocity(motion.start_from_end, health);
    Calibrate(motion.start_from_end, ruling, lidar, health);
    lidar.Report(health);
    // An offset that is likely but not yet sure is left in the pose, and owned up to.
    const Eigen::Vector3d doubt = scan_.velocity * lidar.calibration.suspected_offset();
    step.ahead.covariance += doubt * doubt.transpose();
  }

  // A step that takes back what the scans got wrong is no velocity.
  void LearnVelocity(Pose2 step, const ScanHealth& health) {
    if (health.moving_scene && odometry_) {
      step = odometry_->start_from_end;
    } else if (standing_) {
      step = {};
    } else if (scan_.skewed()) {
      step = scan_.StepBetweenMiddles(predictor_, step);
    }
    predictor_.Learn(step, drift_.measured(), RangeQuantile(scan_.points, 0.5),
                     arbiter_.doubts_wheels());
    scan_.last_body_from_middle = scan_.body_from_middle;
  }

  void Calibrate(const Pose2& step, const Ruling& ruling, Lidar& lidar, const ScanHealth& health) {
    const bool by_scan = health.fit && drift_.measured() && !health.moving_scene &&
                         ruling.to_likelier.start_from_end.vector().isZero(0);
    if (odometry_ && by_scan && ruling.outcome == Ruling::kAgreed) {
      aligner_.wheels().Add(step, odometry_->start_from_end, map_.cell());
    } else {
      aligner_.wheels().Interrupt();
    }
    if (!health.fit) return;
    if (odometry_) lidar.mirror.Add(step.yaw, odometry_->start_from_end.yaw);
    if (!health.disputed) lidar.self_filter.Learn(odometer_, map_.cell());
    const Pose2 odometer_from_middle = odometer_ * Travel(scan_.velocity, scan_.sweep.seconds / 2);
    lidar.calibration.Add(scan_.sweep, lidar.stated_seconds,
                          {odometer_from_middle, by_scan, !arbiter_.overruled_wheels()},
                          aligner_.history(), map_.cell());
    aligner_.Revise(lidar.calibration.clock_offset().value_or(0));
  }

  void StartOver(const Scan& scan, Lidar& source) {
    if (!map_.empty()) {
      abandoned_ = map_.Snapshot();
      map_.Reset(map_.cell());
      predictor_ = {};
      Read(scan, source);
      scan_.Straighten(Eigen::Vector3d::Zero());
    }
    map_from_body_ = {};
    strikes_ = 0;
    arbiter_ = {};
    for (Lidar& lidar : lidars_) {
      lidar.mapped = false;
      lidar.calibration.Interrupt();
    }
  }

  // An anchor waits for a scan that can be put in the map, but not for ever.
  bool AnchorIsDue(const ScanHealth& health) const {
    const double due = std::max(since_anchor_.distance / (kAnchorCells * map_.cell()),
                                std::abs(since_anchor_.start_from_end.yaw) / kAnchorTurn);
    return Mappable(health) ? due >= 1 || anchor_requested_ : due >= 2;
  }

  void Remember(Lidar& lidar, const ScanStep& step) {
    const Pose2 moved = lidar.inserted_from_odometer * odometer_;
    const double cells = drift_.measured() || !odometry_ ? kInsertCells : kInsertCellsUnmeasured;
    const bool due = ++lidar.scans >= kInsertScans || !lidar.mapped ||
                     std::abs(moved.yaw) > kInsertTurn ||
                     moved.position().norm() > cells * map_.cell();
    inserted_ = (due || step.wants_anchor) && Mappable(step.health);
    if (inserted_) {
      scan_.first_sweep.reset();
      if (map_.empty() && !predictor_.knows_speed() && scan_.skewed()) {
        scan_.first_sweep = scan_.sweep;
      }
      map_.Insert(scan_.points, scan_.Look(), map_from_body_, &lidar - lidars_.data());
      lidar.inserted_from_odometer = odometer_.inverse();
      lidar.scans = 0;
      lidar.mapped = true;
    } else if (map_from_body_.position().norm() > 2 * kRangeCells * map_.cell()) {
      // The vehicle has coasted out of sight of its map.
      ForgetSurroundings();
    }
  }

  ScanStep Watch() {
    inserted_ = usable();
    if (!inserted_) return {.wants_anchor = !std::exchange(started_, true)};
    scan_.points = scan_.sweep.points;
    map_.Insert(scan_.points, scan_.Look(), {});
    if (watched_ <= kStationFirstScans) ++watched_;
    if (watched_ > kStationFirstScans) {
      const UncertainPose fixed{{}, 1e-12 * Eigen::Matrix3d::Identity()};
      const bool changed = Matcher().Refine(offered_, scan_.points, fixed).fit < kStationFit;
      strikes_ = changed ? strikes_ + 1 : 0;
    }
    const bool offers = watched_ == kStationFirstScans || strikes_ == kStationChangedScans;
    if (offers) strikes_ = 0;
    return {.wants_anchor = !std::exchange(started_, true) || offers};
  }

  const bool stationary_;
  const Polygon footprint_;
  bool started_ = false;
  bool unaided_ = true;

  // The scan in hand, and the odometry since the one before.
  Deskewer scan_;
  std::optional<Motion> odometry_;
  // Whether the scene has shown the vehicle not to have left, whatever the match said.
  bool standing_ = false;

  OdometryAligner aligner_;
  Predictor predictor_;
  Locator locator_;
  StandstillCheck standstill_;
  Arbiter arbiter_;
  StepDrift drift_;
  LocalMap map_;
  Pose2 map_from_body_;
  // All steps so far, end to end.
  Pose2 odometer_;
  std::vector<Lidar> lidars_;
  Motion since_anchor_;
  bool anchor_requested_ = false;
  // Whether the latest scan is in the map.
  bool inserted_ = false;
  int strikes_ = 0;
  // The submap that was in progress when track was lost.
  std::shared_ptr<const Submap> abandoned_;

  int watched_ = 0;
  SurfelGrid offered_;
};

ScanTracker::ScanTracker(bool stationary, Polygon footprint)
    : impl_(std::make_unique<Impl>(stationary, std::move(footprint))) {}
ScanTracker::~ScanTracker() = default;

ScanStep ScanTracker::Track(absl::Time time, const Scan& scan,
                            const std::optional<Motion>& odometry) {
  return impl_->Track(time, scan, odometry);
}

Motion ScanTracker::Steer(double seconds, double turn, double bias_sigma) {
  return impl_->predictor().Steer(seconds, turn, bias_sigma);
}

void ScanTracker::ForgetSurroundings() {
  impl_->ForgetSurroundings();
  impl_->RequestAnchor();
}

void ScanTracker::RequestAnchor() { impl_->RequestAnchor(); }

std::shared_ptr<const ScanKeyframe> ScanTracker::TakeKeyframe(int anchor_index) {
  return impl_->TakeKeyframe(anchor_index);
}

std::shared_ptr<const ScanKeyframe> ScanTracker::Finish() { return impl_->Finish(); }

void ScanTracker::Fields(Archive& archive) { impl_->Fields(archive); }

}  // namespace driftless
