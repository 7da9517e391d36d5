// The high level of LPG-SLAM: keeps the submaps, and ties anchors to the ones that they revisit.
// That closes loops, merges frames, and localizes vehicles in a frozen map.
#pragma once

#include <cstdint>
#include <memory>

#include "core/mapping/biases/bias_map.h"
#include "core/mapping/biases/constraint_source.h"
#include "core/revision/revision.h"
#include "core/scan/occupancy.h"

namespace driftless {

class ScanSource : public ConstraintSource {
 public:
  ScanSource(BiasMap* map, const Revision* base);
  ~ScanSource() override;

  void Add(const Keyframe& keyframe) override;
  // Looks at no more than each session's 16 newest anchors.
  void Search(bool hurried) override;
  void AddTo(CorrectionParts& parts) const override;
  Eigen::Matrix3d UnmodelledError(AnchorId anchor) const override;
  void Publish(int64_t first_id, RevisionContent& content) override;
  void EndSession(SessionId session) override;

  // The submaps in the map's frame, where the solution puts them.
  OccupancyGrid Occupancy(int max_side, double cell_size, std::optional<int> level) const;
  std::vector<PublishedSubmap> Submaps() const;
  int64_t submap_count() const;

  void Fields(Archive& archive) override;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace driftless
