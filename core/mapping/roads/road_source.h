// The road prior. It refines sessions that something else has put in the absolute frame, and never
// places one. Sessions know nothing of roads, so no road is counted twice.
#pragma once

#include <memory>

#include "core/mapping/biases/bias_map.h"
#include "core/mapping/biases/constraint_source.h"
#include "core/roads/road_network.h"
#include "core/roads/road_options.h"

namespace driftless {

class RoadSource : public ConstraintSource {
 public:
  explicit RoadSource(BiasMap* map);
  ~RoadSource() override;

  // Takes back all that the last layer did. The new one, which may be null, applies from each
  // session's next keyframe on.
  void SetRoads(std::shared_ptr<const RoadNetwork> roads, const RoadOptions& options);

  void Add(const Keyframe& keyframe) override;
  void Search(bool hurried) override;
  void AddTo(CorrectionParts& parts) const override;
  // See RoadErrors::ShiftRisk.
  Eigen::Matrix3d UnmodelledError(AnchorId anchor) const override;
  void Retiring(AnchorId anchor) override;
  void Publish(int64_t first_id, RevisionContent& content) override;
  void EndSession(SessionId session) override;

  // Null if there is no layer.
  std::shared_ptr<const RoadNetwork> network() const;

  void Fields(Archive& archive) override;

 private:
  struct Layer;

  BiasMap* map_;
  std::unique_ptr<Layer> layer_;
};

}  // namespace driftless
