// A session numbers its anchors for life, and a mapper that takes it over part way numbers them
// from zero. This translates between the two.
#pragma once

#include <map>
#include <optional>

#include "core/seam/keyframe.h"

namespace driftless {

class AnchorNumbers {
 public:
  // The keyframe as a chain of `chain_length` anchors needs it. After a prior or a gap, the chain
  // starts again, and submaps lose the viewpoints from before then. Empty if the keyframe has
  // nothing to hang from, or only hands over an anchor that the chain has already.
  std::optional<Keyframe> ToChain(Keyframe keyframe, int chain_length);

  // For an anchor since its chain last started again.
  AnchorId ToSession(AnchorId anchor) const {
    return {anchor.session, anchor.index + runs_.at(anchor.session).offset};
  }

  void Fields(auto& archive) { archive(runs_); }

 private:
  // Anchors that are numbered in step, from `first` of the chain on.
  struct Run {
    int first = 0;
    int offset = 0;

    void Fields(auto& archive) { archive(first, offset); }
  };

  std::map<SessionId, Run> runs_;
};

}  // namespace driftless
