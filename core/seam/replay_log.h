// What lets a session that starts again from a checkpoint catch up with its map.
//
// A checkpoint is large and rare, so the map usually has keyframes that are newer. A session's
// keyframes follow from its inputs and from a few side inputs, which are small enough to travel
// with every keyframe. Given both again, the session makes the very same keyframes, and leaves them
// out.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/time/time.h"
#include "core/drift/motion.h"
#include "core/seam/keyframe.h"

namespace driftless {

// Something from outside that bears on the keyframes: a flush, a skipped scan, or else a
// correction.
struct SideInput {
  // The last input before it.
  int64_t after = 0;
  bool flush = false;
  bool observed = false;
  SystematicVector errors = SystematicVector::Zero();
  bool map_is_behind = false;
  bool skips_scan = false;

  void Fields(auto& archive) { archive(after, flush, observed, errors, map_is_behind, skips_scan); }
};

struct ReplayLog {
  // Those since the checkpoint.
  std::vector<SideInput> side_inputs;
  // How many keyframes the map has, and where the last of them ends.
  int64_t keyframes = 0;
  AnchorId anchor;
  int64_t last_sequence = 0;
  absl::Time time;

  void Add(const Keyframe& keyframe) {
    ++keyframes;
    anchor = keyframe.anchor;
    last_sequence = keyframe.last_sequence;
    time = keyframe.time;
  }

  void Fields(auto& archive) { archive(side_inputs, keyframes, anchor, last_sequence, time); }
};

}  // namespace driftless
