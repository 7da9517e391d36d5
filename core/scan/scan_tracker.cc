#include "core/scan/scan_tracker.h"

#include <algorithm>
#include <utility>

#include "core/archive/archive.h"
#include "core/scan/beam_reader.h"
#include "core/scan/cloud_reader.h"
#include "core/scan/local_map.h"
#include "core/scan/locator.h"
#include "core/scan/predictor.h"
#include "core/scan/step_drift.h"

namespace driftless {
namespace {

// A scan with fewer points holds nothing usable.
constexpr size_t kMinPoints = 8;
// A scan is inserted once its lidar has moved this many cells or radians, or after so many scans.
constexpr double kInsertCells = 1;
constexpr double kInsertTurn = 0.05;
constexpr int kInsertScans = 20;
constexpr double kAnchorTurn = 0.8;
// The speed in metres a second that a vehicle may have when its first scans come.
constexpr double kMaxStartSpeed = 40;
// A poor match with this much conflict is a different scene. So many in a row mean a different
// place.
constexpr double kSceneConflict = 0.3;
constexpr int kStrikesToLoseTrack = 3;
// The sweep is straightened again if the match changes its skew by this many cells.
constexpr double kReskewCells = 0.1;
constexpr size_t kMaxLidars = 16;
// A roadside sensor offers its map after this many scans, and again each time that so many more
// have fitted it worse than this.
constexpr int kStationFirstScans = 10;
constexpr int kStationChangedScans = 600;
constexpr double kStationFit = 0.7;

}  // namespace

class ScanTracker::Impl {
 public:
  explicit Impl(bool stationary) : stationary_(stationary) { map_.Reset(CellSizeFor(0)); }

  ScanStep Track(absl::Time time, const Scan& scan, const std::optional<Motion>& odometry) {
    Read(scan);
    if (stationary_) return Watch();
    unaided_ = unaided_ && !odometry;
    const Predictor::Guesses guesses = predictor_.Predict(time, odometry);
    Lidar& lidar = LidarAt(scan.body_from_sensor);
    Straighten(guesses.front().start_from_end);

    Location location = Locate(guesses, lidar);
    ScanStep step{drift_.Account(map_from_body_, location, map_.cell(), unaided_)};
    if (started_) Learn(step.motion.start_from_end);
    map_from_body_ = location.match.map_from_body;
    since_anchor_.Append(step.motion);

    step.lost_track = strikes_ == kStrikesToLoseTrack;
    if (step.lost_track || (map_.empty() && usable())) StartOver(scan);
    step.wants_anchor = !std::exchange(started_, true) || step.lost_track || AnchorIsDue();
    Remember(lidar, step);
    return step;
  }

  std::shared_ptr<const ScanKeyframe> TakeKeyframe(int anchor_index) {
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
    archive(started_, unaided_, body_from_middle_, last_body_from_middle_, first_sweep_, predictor_,
            locator_, drift_, map_, map_from_body_, odometer_, lidars_, since_anchor_, inserted_,
            strikes_, abandoned_, watched_, offered_);
  }

 private:
  // A session's lidars are told apart by their mounts.
  struct Lidar {
    Mount mount;
    // Since one of its scans was last inserted.
    Pose2 inserted_from_odometer;
    int scans = kInsertScans;
    bool mapped = false;

    void Fields(auto& archive) { archive(mount, inserted_from_odometer, scans, mapped); }
  };

  bool usable() const { return sweep_.points.size() >= kMinPoints; }

  void ReadAt(const Scan& scan, float cell) {
    if (const auto* beams = std::get_if<RangeScan>(&scan.data)) {
      beam_reader_.Read(*beams, scan.body_from_sensor, cell, sweep_);
    } else {
      cloud_reader_.Read(std::get<PointCloud>(scan.data), scan.body_from_sensor, cell, sweep_);
    }
  }

  // The first usable scan sets the cell size, from a reading that reaches as far as any.
  void Read(const Scan& scan) {
    if (map_.empty()) {
      ReadAt(scan, CellSizeFor(INFINITY));
      map_.Reset(CellSizeFor(RangeQuantile(sweep_.points, 0.35)));
    }
    ReadAt(scan, map_.cell());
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

  // De-skews the sweep as if the vehicle went on as it did over `step`.
  void Straighten(const Pose2& step) {
    const Eigen::Vector3d velocity = predictor_.Velocity(step);
    sweep_.Deskew(velocity, points_);
    body_from_middle_ = Travel(velocity, sweep_.MeanTime());
  }

  // A wrong velocity shifts the matched pose at the scan's time, but not that in the middle of the
  // sweep. Velocities taken from the former would feed their errors back and oscillate.
  Pose2 StepBetweenMiddles(const Pose2& step) const {
    return Travel(predictor_.Velocity(last_body_from_middle_.inverse() * step * body_from_middle_),
                  predictor_.seconds());
  }

  void Learn(const Pose2& step) {
    const bool skewed = sweep_.MeanTime() != 0;
    predictor_.Learn(skewed ? StepBetweenMiddles(step) : step, drift_.measured(),
                     RangeQuantile(points_, 0.5), map_.cell() / 4);
    last_body_from_middle_ = body_from_middle_;
  }

  Location Locate(const Predictor::Guesses& guesses, const Lidar& lidar) {
    const Motion guess = started_ ? guesses.front() : Motion{};
    Location coasted{{map_from_body_ * guess.start_from_end}, guess};
    if (!usable() || map_.empty()) return coasted;

    const double unknown_travel =
        predictor_.knows_speed() ? 0 : kMaxStartSpeed * predictor_.seconds();
    Location location = locator_.Locate(map_, points_, map_from_body_, guesses, unknown_travel);
    if (locator_.IsPoor(location.match)) {
      if (!lidar.mapped) return coasted;
      if (map_.Conflict(points_, Look(), location.match.map_from_body) > kSceneConflict) {
        ++strikes_;
        return coasted;
      }
    }
    strikes_ = 0;
    locator_.Accept(location.match);
    if (first_sweep_) StraightenFirstSweep(location);
    if (sweep_.MeanTime() != 0) Reskew(location);
    return location;
  }

  // The velocity during the first sweep is known only once the second has been matched.
  void StraightenFirstSweep(Location& location) {
    const Sweep first = *std::exchange(first_sweep_, std::nullopt);
    const Pose2 step = StepBetweenMiddles(location.match.map_from_body);
    const Eigen::Vector3d velocity = predictor_.Velocity(step);
    first.Deskew(velocity, points_);
    map_.Redraw(points_, View::Of(first.origin, points_, first.open));
    last_body_from_middle_ = Travel(velocity, first.MeanTime());
    Straighten(step);
    location.match.map_from_body = step;
    locator_.Polish(map_, points_, {}, location);
  }

  void Reskew(Location& location) {
    const Pose2 before = body_from_middle_;
    Straighten(StepBetweenMiddles(map_from_body_.inverse() * location.match.map_from_body));
    const Pose2 shift = before * body_from_middle_.inverse();
    if (Separation(shift, {}, RangeQuantile(points_, 0.5)) > kReskewCells * map_.cell()) {
      locator_.Polish(map_, points_, shift, location);
    } else {
      location.match.map_from_body = location.match.map_from_body * shift;
    }
  }

  View Look() const { return View::Of(sweep_.origin, points_, sweep_.open); }

  void StartOver(const Scan& scan) {
    if (!map_.empty()) {
      abandoned_ = map_.Snapshot();
      map_.Reset(map_.cell());
      predictor_ = {};
      Read(scan);
      Straighten({});
    }
    map_from_body_ = {};
    strikes_ = 0;
    for (Lidar& lidar : lidars_) lidar = {lidar.mount};
  }

  // An anchor waits for a scan that can be put in the map, but not for ever.
  bool AnchorIsDue() const {
    const double due = std::max(since_anchor_.distance / (kAnchorCells * map_.cell()),
                                std::abs(since_anchor_.start_from_end.yaw) / kAnchorTurn);
    return due >= (usable() && strikes_ == 0 ? 1 : 2);
  }

  void Remember(Lidar& lidar, const ScanStep& step) {
    odometer_ = odometer_ * step.motion.start_from_end;
    const Pose2 moved = lidar.inserted_from_odometer * odometer_;
    const bool due = ++lidar.scans >= kInsertScans || std::abs(moved.yaw) > kInsertTurn ||
                     moved.position().norm() > kInsertCells * map_.cell();
    inserted_ = (due || step.wants_anchor) && usable() && strikes_ == 0;
    if (inserted_) {
      first_sweep_.reset();
      if (map_.empty() && !predictor_.knows_speed() && sweep_.MeanTime() != 0)
        first_sweep_ = sweep_;
      map_.Insert(points_, Look(), map_from_body_);
      lidar = {lidar.mount, odometer_.inverse(), 0, true};
    } else if (map_from_body_.position().norm() > 2 * kRangeCells * map_.cell()) {
      // The vehicle has coasted out of sight of its map.
      first_sweep_.reset();
      if (!abandoned_) abandoned_ = map_.Snapshot();
      map_.Reset(map_.cell());
      map_from_body_ = {};
    }
  }

  ScanStep Watch() {
    inserted_ = usable();
    if (!inserted_) return {.wants_anchor = !std::exchange(started_, true)};
    points_ = sweep_.points;
    map_.Insert(points_, Look(), {});
    if (watched_ <= kStationFirstScans) ++watched_;
    if (watched_ > kStationFirstScans) {
      const UncertainPose fixed{{}, 1e-12 * Eigen::Matrix3d::Identity()};
      const bool changed = Matcher().Refine(offered_, points_, fixed).fit < kStationFit;
      strikes_ = changed ? strikes_ + 1 : 0;
    }
    const bool offers = watched_ == kStationFirstScans || strikes_ == kStationChangedScans;
    if (offers) strikes_ = 0;
    return {.wants_anchor = !std::exchange(started_, true) || offers};
  }

  const bool stationary_;
  bool started_ = false;
  bool unaided_ = true;

  BeamReader beam_reader_;
  CloudReader cloud_reader_;
  Sweep sweep_;
  // The sweep, de-skewed.
  Points points_;
  Pose2 body_from_middle_;
  Pose2 last_body_from_middle_;
  // Kept while it is all that the map holds, if it could not be de-skewed.
  std::optional<Sweep> first_sweep_;

  Predictor predictor_;
  Locator locator_;
  StepDrift drift_;
  LocalMap map_;
  Pose2 map_from_body_;
  // All steps so far, end to end.
  Pose2 odometer_;
  std::vector<Lidar> lidars_;
  Motion since_anchor_;
  // Whether the latest scan is in the map.
  bool inserted_ = false;
  int strikes_ = 0;
  // The submap that was in progress when track was lost.
  std::shared_ptr<const Submap> abandoned_;

  int watched_ = 0;
  SurfelGrid offered_;
};

ScanTracker::ScanTracker(bool stationary) : impl_(std::make_unique<Impl>(stationary)) {}
ScanTracker::~ScanTracker() = default;

ScanStep ScanTracker::Track(absl::Time time, const Scan& scan,
                            const std::optional<Motion>& odometry) {
  return impl_->Track(time, scan, odometry);
}

std::shared_ptr<const ScanKeyframe> ScanTracker::TakeKeyframe(int anchor_index) {
  return impl_->TakeKeyframe(anchor_index);
}

std::shared_ptr<const ScanKeyframe> ScanTracker::Finish() { return impl_->Finish(); }

void ScanTracker::Fields(Archive& archive) { impl_->Fields(archive); }

}  // namespace driftless
