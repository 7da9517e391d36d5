// Keeps the bias map from growing when the same ground is driven again. The first few passes of a
// place keep their anchors. A later one's are retired once they have passed a probation, during
// which their constraints can still be retracted.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "core/mapping/biases/bias_map.h"
#include "core/mapping/biases/constraint_source.h"
#include "core/mapping/biases/solution_index.h"

namespace driftless {

class Sparsifier {
 public:
  explicit Sparsifier(BiasMap* map) : map_(map) {}

  void Add(AnchorId anchor);
  void EndSession(SessionId session);

  // Judges the anchors whose probation is over. `sources` hear of each before it is retired.
  void Sparsify(std::span<ConstraintSource* const> sources);

  void Fields(auto& archive) {
    archive(cursors_, added_, added_at_last_round_, has_ending_, kept_, index_);
  }

 private:
  struct Cursor {
    int next = 0;
    // How many anchors the map had been given when the session ended.
    std::optional<int64_t> ended_at;

    void Fields(auto& archive) { archive(next, ended_at); }
  };

  struct Decision {
    AnchorId anchor;
    // Without a host, the pose is in the anchor's frame.
    std::optional<AnchorId> host;
    UncertainPose pose;
  };

  bool HasPassedProbation(AnchorId id, const Cursor& cursor) const;
  // Empty if the anchor is to stay.
  std::optional<Decision> Judge(AnchorId id);
  // The nearest anchor of the oldest pass, if the place has enough passes without this one.
  std::optional<AnchorId> FindHost(AnchorId id, double radius) const;

  BiasMap* map_;
  std::map<SessionId, Cursor> cursors_;
  int64_t added_ = 0;
  int64_t added_at_last_round_ = 0;
  bool has_ending_ = false;

  // Oldest first.
  std::vector<AnchorId> kept_;
  SolutionIndex index_{4};
};

}  // namespace driftless
