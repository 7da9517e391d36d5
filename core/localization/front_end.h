// All that runs for one vehicle where its stream is: the session, and while the map is frozen its
// localizer.
//
//   learning:  inputs ──▶ Session ──keyframes──▶ the map's mapper
//   frozen:    inputs ──▶ Session ──keyframes──▶ Localizer ──trajectory, traffic──▶ the map
//
// Not thread-safe. session.h describes the calls that it passes on.
#pragma once

#include <memory>
#include <vector>

#include "core/localization/localizer.h"
#include "core/revision/change_detector.h"
#include "core/session/session.h"

namespace driftless {

class FrontEnd {
 public:
  // What is for the map, since it was last taken.
  struct Output {
    std::vector<Keyframe> keyframes;
    std::vector<SideInput> side_inputs;
    // Poses that will not change again.
    std::vector<TrajectoryPiece> trajectory;
    Traffic traffic;
    std::vector<ScanReport> reports;
  };

  FrontEnd(const SessionInfo& info, StartingFrame frame) : info_(info), session_(info, frame) {}

  // Localizes in `revision` from now on, or with null goes back to the map's mapper. The pose and
  // its covariance carry over. Returns whether anything changed: it does not while the session is
  // repeating a replay log. A replay log cannot span a change, so the caller takes a checkpoint.
  bool Follow(std::shared_ptr<const Revision> revision, const MapOptions& options);
  // Null unless it localizes.
  const Revision* revision() const { return localizer_ ? localizer_->revision().get() : nullptr; }

  absl::StatusOr<Estimate> Process(const Measurement& measurement);
  void Finish();

  bool SkipScan(absl::Time time) { return session_.SkipScan(time); }

  // These two concern the map's mapper, and do nothing while it localizes.
  void Apply(const Correction& correction);
  void Flush();
  // And this does nothing unless it does.
  void Add(const SightedFix& sighted);

  Output TakeOutput();
  // The poses after those of any Output: as they were replied, or at some cost `smoothed`.
  TrajectoryPiece RecentPoses(bool smoothed);

  void Repeat(const ReplayLog& replay_log) { session_.Repeat(replay_log); }
  bool localizing() const { return session_.localizing(); }
  bool repeating() const { return session_.repeating(); }
  int64_t keyframe_count() const { return session_.keyframe_count(); }

  // The localizer is not saved: the next Follow starts another from the session's belief.
  void Fields(Archive& archive) { session_.Fields(archive); }

 private:
  // Passes the session's new keyframes on. Returns whether the session has been corrected.
  bool Route();
  void CloseWindow();
  void LookForChanges(const Keyframe& keyframe, const Correction& correction);
  void Report(const Measurement& measurement, const Estimate& estimate);

  const SessionInfo info_;
  Session session_;
  std::unique_ptr<Localizer> localizer_;
  ChangeDetector change_detector_;
  Output output_;
  // Since the localizer's window began.
  std::vector<TrajectoryPose> replied_;
  absl::Time last_reported_ = absl::InfinitePast();
};

}  // namespace driftless
