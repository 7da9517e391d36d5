// Puts a vehicle where a hint says that it is. The hint starts a new chain, and holds it in the
// map's frame only until other evidence does, so that it cannot pull at the map.
#pragma once

#include <map>

#include "core/mapping/biases/bias_map.h"
#include "core/mapping/biases/constraint_source.h"

namespace driftless {

class HintSource : public ConstraintSource {
 public:
  explicit HintSource(BiasMap* map) : map_(map) {}

  void Add(const Keyframe& keyframe) override;
  // Must come after the other sources' searches.
  void Search(bool hurried) override;
  void AddTo(CorrectionParts& /*parts*/) const override {}
  void EndSession(SessionId session) override { hints_.erase(session); }
  void Fields(Archive& archive) override;

 private:
  struct Hint {
    AnchorId anchor;
    UncertainPose map_from_anchor;
    ConstraintId constraint{};
    // The number of the graph's factors when it was last tried without the hint.
    int64_t tried_at = 0;

    void Fields(auto& archive) { archive(anchor, map_from_anchor, constraint, tried_at); }
  };

  ConstraintId Hold(AnchorId anchor, const UncertainPose& map_from_anchor);
  bool HasNewEvidence(const Hint& hint) const;
  // Returns whether the chain stays in place without the hint, which is then as good as gone.
  bool TryToRelease(Hint& hint);

  BiasMap* map_;
  std::map<SessionId, Hint> hints_;
};

}  // namespace driftless
