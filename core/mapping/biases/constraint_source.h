// One kind of evidence. It reads keyframes and adds constraints to the bias map.
#pragma once

#include "core/seam/correction.h"
#include "core/seam/keyframe.h"

namespace driftless {

// With this many vehicles, a further solve within a round costs more than it gains.
inline constexpr size_t kCrowd = 16;

class ConstraintSource {
 public:
  virtual ~ConstraintSource() = default;

  // Called for every keyframe, in order within a session, once its anchor is in the bias map.
  virtual void Add(const Keyframe& keyframe) = 0;

  // Called after each batch of keyframes: the place for searches. The work must be bounded, and
  // must depend on nothing but the calls made so far.
  virtual void Search() {}

  // Whether recent evidence speaks against the session's pose.
  virtual bool Contradicts(SessionId /*session*/) const { return false; }

  // The anchor is redundant, and is about to be retired (see BiasMap::IsRetired).
  virtual void Retiring(AnchorId /*anchor*/) {}

  // No more keyframes will come from this session.
  virtual void EndSession(SessionId /*session*/) {}
};

}  // namespace driftless
