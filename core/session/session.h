// The low level: one run of one vehicle. It answers every input at once, from the latest
// correction and the inputs since. Not thread-safe.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/seam/correction.h"
#include "core/seam/keyframe.h"
#include "core/seam/replay_log.h"
#include "core/seam/session_info.h"
#include "core/session/estimate.h"
#include "core/session/measurement.h"

namespace driftless {

class Archive;

class Session {
 public:
  Session(const SessionInfo& info, StartingFrame frame);
  ~Session();

  // Fails with BadField if the sequence number or the time cannot be right, or if a part makes no
  // sense for this session. The estimate is then as it was. Fails with DataLoss, for good, if
  // the inputs are not those of the replay log that it is repeating.
  absl::StatusOr<Estimate> Process(const Measurement& measurement);

  // Has the next scan, which is due at `time`, left out if the odometry can stand in for it.
  // Returns whether it will be.
  bool SkipScan(absl::Time time);

  // The estimate after the last input, with the corrections since.
  Estimate Latest();

  // Corrections must come in the order in which the map made them. Any may be skipped.
  void Apply(const Correction& correction);

  // Puts all inputs so far into a keyframe, so that a map can catch up with them.
  void Flush();

  // Flushes for the last time.
  void Finish();

  // Turns to another mapper, whose chain starts with a keyframe that holds the present belief.
  // Flush first, for the last one. Keyframes for a localizer are no part of any replay log.
  void Restart(bool localizing);
  bool localizing() const;

  // The keyframes made since the last call, oldest first. The map needs every one.
  std::vector<Keyframe> TakeKeyframes();

  // The side inputs since the last call.
  std::vector<SideInput> TakeSideInputs();

  // For a session that has just been read from a checkpoint. Until it has caught up with
  // `replay_log` it gives no keyframes, and heeds no flush and no correction but the newest.
  void Repeat(const ReplayLog& replay_log);
  bool repeating() const;
  // The keyframes made for the map, repeated ones too.
  int64_t keyframe_count() const;

  // All but the keyframes and side inputs that have not been taken.
  void Fields(Archive& archive);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace driftless
